"""A backup's layout: `manifest.json`, `tables/APP.MODEL.jsonl` with a JSON array a row, and `files/NAME`."""

import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from zipfile import BadZipFile, ZipFile

import msgspec
from django.utils.translation import gettext_lazy as _

from apps.tenants.errors import Refusal

FORMAT = 1
NAME = "manifest.json"


class Versioned(msgspec.Struct):
    format: int


class Table(msgspec.Struct):
    columns: list[str]
    rows: int
    sha256: str


class Manifest(Versioned):
    made_at: str
    #: The schema that the rows have: every applied migration, as app and name.
    migrations: list[tuple[str, str]]
    tables: dict[str, Table]
    #: Each stored file's SHA-256.
    files: dict[str, str]
    #: The last entry of each journal, for `svod verify --against`.
    heads: list[dict[str, Any]]


def table_entry(label: str) -> str:
    return f"tables/{label}.jsonl"


def file_entry(name: str) -> str:
    return f"files/{name}"


class Damaged(Refusal):
    def __init__(self, why: object) -> None:
        super().__init__(_("This is not a Svod backup, or it is damaged: %(why)s"), why=why)


@contextmanager
def opened(path: Path) -> Iterator[tuple[ZipFile, Manifest]]:
    try:
        with ZipFile(path) as archive:
            if NAME not in archive.namelist():
                raise Damaged(NAME)
            text = archive.read(NAME)
            if (found := msgspec.json.decode(text, type=Versioned).format) != FORMAT:
                raise Refusal(_("The backup has format %(format)s, which needs a newer Svod."), format=found)
            manifest = msgspec.json.decode(text, type=Manifest)
            entries = {*map(table_entry, manifest.tables), *map(file_entry, manifest.files)}
            if absent := entries - set(archive.namelist()):
                raise Damaged(min(absent))
            yield archive, manifest
    except (BadZipFile, EOFError, zlib.error, msgspec.DecodeError) as error:
        raise Damaged(error) from error
