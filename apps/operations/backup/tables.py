"""Rows out of and into a table, whatever its model.

The models are those that the migrations describe: they match the database even when the code is newer, and
they know no scope, no automatic time and no ban on writing.
"""

import base64
import json
from collections.abc import Collection, Iterable, Iterator
from datetime import timedelta
from decimal import Decimal
from itertools import islice
from typing import Any

from django.db import connection, models
from django.db.migrations.loader import MigrationLoader
from django.db.models.functions import Cast
from django.utils.duration import duration_iso_string
from django.utils.translation import gettext_lazy as _

from apps.tenants.errors import Refusal

Model = type[models.Model]
#: Made again by `migrate` or by use. Leaving sessions out logs everybody out.
LEFT_OUT = ("auth", "contenttypes", "sessions", "operations")


def models_after(loader: MigrationLoader, migrations: Collection[tuple[str, str]]) -> dict[str, Model]:
    if unknown := sorted(set(migrations) - set(loader.disk_migrations)):
        raise Refusal(_("The data is from a newer Svod: it has the migration %(name)s."), name=".".join(unknown[0]))
    state = loader.project_state(sorted(key for key in migrations if key in loader.graph.nodes))
    found = state.apps.get_models(include_auto_created=True)
    return {model._meta.label_lower: model for model in found if model._meta.app_label not in LEFT_OUT}


def fields_of(model: Model) -> list[models.Field]:
    return [field for field in model._meta.local_fields if field.concrete and not field.generated]


def _as_json(value: Any) -> str:
    if isinstance(value, bytes | memoryview):
        return base64.b64encode(value).decode()
    if isinstance(value, timedelta):
        return duration_iso_string(value)
    return format(value, "f") if isinstance(value, Decimal) else str(value)


def read(model: Model) -> Iterator[bytes]:
    """A line for each row. JSON columns are taken as their text, which keeps SQL's NULL apart from JSON's."""
    columns = [
        Cast(field.attname, models.TextField()) if isinstance(field, models.JSONField) else models.F(field.attname)
        for field in fields_of(model)
    ]
    encode = json.JSONEncoder(default=_as_json, ensure_ascii=False, separators=(",", ":")).encode
    for row in model._base_manager.order_by("pk").values_list(*columns).iterator():
        yield encode(row).encode() + b"\n"


def _for_database(field: models.Field, value: Any) -> Any:
    if value is None or isinstance(field, models.JSONField):
        return value
    if isinstance(field, models.BinaryField):
        return base64.b64decode(value)
    return field.get_db_prep_save(field.to_python(value), connection)


def write(model: Model, columns: list[str], lines: Iterable[bytes]) -> None:
    by_column = {field.column: field for field in fields_of(model)}
    fields = [by_column[column] for column in columns]
    rows = ([_for_database(*pair) for pair in zip(fields, json.loads(line), strict=True)] for line in lines)
    quote = connection.ops.quote_name
    target = f"{quote(model._meta.db_table)} ({', '.join(map(quote, columns))})"
    with connection.cursor() as cursor, connection.wrap_database_errors:
        if connection.vendor == "postgresql":
            with cursor.copy(f"COPY {target} FROM STDIN") as copy:
                for row in rows:
                    copy.write_row(row)
        else:
            while some := list(islice(rows, 1000)):
                cursor.executemany(f"INSERT INTO {target} VALUES ({', '.join(['%s'] * len(columns))})", some)
