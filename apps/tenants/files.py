"""Stored files. Each is written once under a fresh name and counts only when a committed row names it."""

import uuid
from typing import IO, Any

from django.core.files import File
from django.core.files.base import ContentFile
from django.core.files.storage import default_storage
from django.db import models, transaction
from django.http import HttpResponse
from django.utils.http import content_disposition_header
from django_scopes import ScopeError

from apps.tenants.locks import exclusively
from apps.tenants.scope import current_organisation, within

#: A backup holds this lock, so that no file goes while the rows that it copies still name it.
DELETING_FILES = "deleting-files"
CONTENT_TYPES = {
    "csv": "text/csv; charset=utf-8",
    "json": "application/json",
    "pdf": "application/pdf",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
}


class StoredFileField(models.CharField):
    """The name that `save_file` gave. Backups and the sweep of unused files find files through these fields."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **{"max_length": 200, **kwargs})


def save_file(folder: str, suffix: str, content: bytes | IO[bytes]) -> str:
    name = f"{current_organisation().pk}/{folder}/{uuid.uuid4().hex}{suffix}"
    return default_storage.save(name, ContentFile(content) if isinstance(content, bytes) else File(content))


def open_file(name: str) -> IO[bytes]:
    if not name.startswith(f"{current_organisation().pk}/"):
        raise ScopeError("This file belongs to another organisation.")
    return default_storage.open(name, "rb")


def read_file(name: str) -> bytes:
    with open_file(name) as stored:
        return stored.read()


def discard_file(name: str) -> None:
    """Delete a file once the transaction that stops naming it commits. During a backup it is left to the sweep."""
    organisation = current_organisation()

    def delete() -> None:
        with within(organisation), exclusively(DELETING_FILES, wait=False) as got:
            if got:
                default_storage.delete(name)

    transaction.on_commit(delete, robust=True)


def content_type_of(filename: str) -> str:
    return CONTENT_TYPES.get(filename.rpartition(".")[2].lower(), "application/octet-stream")


def download(filename: str, content: bytes) -> HttpResponse:
    response = HttpResponse(content, content_type=content_type_of(filename))
    safe = "".join(letter if letter.isprintable() and letter not in "/\\" else "_" for letter in filename)
    response["Content-Disposition"] = content_disposition_header(True, safe) or ""
    return response
