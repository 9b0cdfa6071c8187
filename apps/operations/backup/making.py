"""Making a backup while the portal runs."""

import hashlib
import os
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any
from zipfile import ZIP_DEFLATED, ZipFile

import msgspec
from django.core.files.storage import default_storage
from django.db import connection
from django.db.migrations.loader import MigrationLoader
from django.db.models import Max
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from apps.operations.backup import manifest, tables
from apps.operations.backup.manifest import Manifest, Table
from apps.operations.stored import named_files
from apps.operations.verification import journals
from apps.tenants.errors import Refusal
from apps.tenants.files import DELETING_FILES
from apps.tenants.locks import exclusively
from apps.tenants.models import Organisation
from apps.tenants.scope import within


@contextmanager
def _snapshot() -> Iterator[None]:
    """All reads see one moment and hold up no writer, as Django's own transaction would on SQLite."""
    mode = "ISOLATION LEVEL REPEATABLE READ, READ ONLY" if connection.vendor == "postgresql" else "DEFERRED"
    with connection.cursor() as cursor:
        cursor.execute(f"BEGIN {mode}")
        try:
            yield
        finally:
            cursor.execute("ROLLBACK")


def _put(archive: ZipFile, name: str, pieces: Iterable[bytes]) -> tuple[int, str]:
    """Returns the number of pieces and their SHA-256."""
    digest, count = hashlib.sha256(), 0
    with archive.open(name, "w", force_zip64=True) as entry:
        for piece in pieces:
            entry.write(piece)
            digest.update(piece)
            count += 1
    return count, digest.hexdigest()


def _heads(models: Mapping[str, tables.Model]) -> Iterator[dict[str, Any]]:
    for label in sorted(journals().keys() & models.keys()):
        entries = models[label]._base_manager
        for organisation, number in entries.values_list("organisation__slug").annotate(Max("number")):
            digest = entries.values_list("digest", flat=True).get(organisation__slug=organisation, number=number)
            yield {"journal": label, "organisation": organisation, "number": number, "digest": digest}


@contextmanager
def _keeping_files() -> Iterator[None]:
    with ExitStack() as locks:
        for organisation in Organisation.objects.only("time_zone").order_by("pk"):
            with within(organisation):
                locks.enter_context(exclusively(DELETING_FILES, wait=True))
        yield


def _fill(archive: ZipFile, loader: MigrationLoader) -> tuple[Manifest, list[str]]:
    applied = sorted(loader.applied_migrations)
    models = tables.models_after(loader, applied)
    with _snapshot():
        made = Manifest(manifest.FORMAT, timezone.now().isoformat(), applied, {}, {}, list(_heads(models)))
        for label, model in models.items():
            columns = [str(field.column) for field in tables.fields_of(model)]
            made.tables[label] = Table(columns, *_put(archive, manifest.table_entry(label), tables.read(model)))
        names = named_files(models.values())
    # Files never change, so they need no snapshot.
    missing = []
    for name in sorted(names):
        try:
            stored = default_storage.open(name)
        except FileNotFoundError:
            missing.append(name)
            continue
        with stored:
            made.files[name] = _put(archive, manifest.file_entry(name), stored.chunks())[1]
    archive.writestr(manifest.NAME, msgspec.json.encode(made))
    return made, missing


def back_up(path: Path) -> tuple[Manifest, list[str]]:
    """The file appears whole or not at all, readable by its owner alone. Also returns the stored files not found."""
    if path.exists():
        raise Refusal(_("%(path)s exists already. Choose another name."), path=path)
    loader = MigrationLoader(connection)
    if not loader.applied_migrations:
        raise Refusal(_("The database is empty: there is nothing to back up. Check SVOD_DATA and DATABASE_URL."))
    with tempfile.NamedTemporaryFile(dir=path.parent, prefix=f"{path.name}.", suffix=".part", delete=False) as draft:
        try:
            with _keeping_files(), ZipFile(draft, "w", ZIP_DEFLATED, compresslevel=1) as archive:
                result = _fill(archive, loader)
            draft.flush()
            os.fsync(draft.fileno())
            Path(draft.name).replace(path)
        finally:
            Path(draft.name).unlink(missing_ok=True)
    return result
