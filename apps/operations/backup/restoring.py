"""Restoring a backup into an empty installation. Until the rows are committed, it can be tried again."""

import hashlib
from pathlib import Path
from zipfile import ZipFile

from django.conf import settings
from django.core.files import File
from django.core.files.storage import default_storage
from django.core.management.color import no_style
from django.db import DatabaseError, connection, transaction
from django.db.migrations.executor import MigrationExecutor
from django.utils.translation import gettext_lazy as _

from apps.operations import serving
from apps.operations.backup import manifest as manifests
from apps.operations.backup import tables
from apps.operations.backup.manifest import Damaged, Manifest, file_entry, table_entry
from apps.tenants.errors import Refusal


def _check_sums(archive: ZipFile, manifest: Manifest) -> None:
    sums = {table_entry(label): table.sha256 for label, table in manifest.tables.items()}
    sums |= {file_entry(name): sha256 for name, sha256 in manifest.files.items()}
    for name, expected in sums.items():
        with archive.open(name) as entry:
            if hashlib.file_digest(entry, "sha256").hexdigest() != expected:  # type: ignore[call-overload]
                raise Damaged(name)


def _lay_out_schema(manifest: Manifest) -> dict[str, tables.Model]:
    """Bring the database to the backup's migrations, which may be older than today's."""
    executor = MigrationExecutor(connection)
    loader, wanted = executor.loader, set(manifest.migrations)
    models, present = tables.models_after(loader, wanted), tables.models_after(loader, loader.applied_migrations)
    if any(model._base_manager.exists() for model in present.values()):
        raise Refusal(_("This installation has data. Restore into a new SVOD_DATA folder or a new database."))
    if set(loader.applied_migrations) - wanted:
        raise Refusal(_("The backup is from an older Svod. Restore it into a database that was never migrated."))
    plan = executor.migration_plan(loader.graph.leaf_nodes())
    executor.migrate(sorted(wanted), [step for step in plan if (step[0].app_label, step[0].name) in wanted])
    return models


def _restore_files(archive: ZipFile, manifest: Manifest) -> None:
    for name in manifest.files:
        # An interrupted restore may have left a part of it.
        default_storage.delete(name)
        with archive.open(file_entry(name)) as entry:
            default_storage.save(name, File(entry))


@transaction.atomic
def _restore_rows(archive: ZipFile, manifest: Manifest, models: dict[str, tables.Model]) -> None:
    if differing := sorted(models.keys() ^ manifest.tables.keys()):
        raise Damaged(differing[0])
    for label, table in manifest.tables.items():
        if set(table.columns) != {field.column for field in tables.fields_of(models[label])}:
            raise Damaged(label)
        try:
            with archive.open(table_entry(label)) as lines:
                tables.write(models[label], table.columns, lines)
        except DatabaseError as error:
            raise Refusal(_("The database refused a row of %(table)s: %(why)s"), table=label, why=error) from error
    with connection.cursor() as cursor:
        for statement in connection.ops.sequence_reset_sql(no_style(), list(models.values())):
            cursor.execute(statement)
    if settings.PRODUCTION and models["tenants.organisation"]._base_manager.filter(is_demo=True).exists():
        raise Refusal(_("The demo's passwords are public, so it does not run in production."))


def restore(path: Path) -> Manifest:
    with manifests.opened(path) as (archive, manifest):
        _check_sums(archive, manifest)
        models = _lay_out_schema(manifest)
        _restore_files(archive, manifest)
        _restore_rows(archive, manifest, models)
    serving.migrate()
    with connection.cursor() as cursor:
        cursor.execute("ANALYZE" if connection.vendor == "postgresql" else "PRAGMA wal_checkpoint(TRUNCATE)")
    return manifest
