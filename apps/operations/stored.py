"""Stored files as the rows name them, and as the storage holds them."""

from collections.abc import Iterable, Iterator

from django.core.files.storage import default_storage
from django.db.models import Model

from apps.tenants.files import StoredFileField


def named_files(models: Iterable[type[Model]]) -> set[str]:
    """What the rows of these models name. For today's models, that is the rows in scope."""
    return {
        name
        for model in models
        for field in model._meta.local_fields
        if isinstance(field, StoredFileField)
        for name in model._default_manager.values_list(field.name, flat=True).iterator()
        if name
    }


def held_files(folder: str) -> Iterator[str]:
    try:
        folders, files = default_storage.listdir(folder)
    except FileNotFoundError:
        return
    yield from (f"{folder}/{name}" for name in files)
    for name in folders:
        yield from held_files(f"{folder}/{name}")
