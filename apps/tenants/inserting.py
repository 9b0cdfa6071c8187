"""Inserting many rows without the ORM's cost for each value."""

from collections.abc import Iterable, Sequence
from functools import cache, partial
from typing import Any, TypeVar

from django.db import connection, connections
from django.db.models import DateTimeField

from apps.tenants.models import ExactField, Owned
from apps.tenants.scope import current_organisation

M = TypeVar("M", bound=Owned)


def insert(model: type[Owned], columns: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Add rows to the current organisation. Decimals come as text, and times as the database adapts them."""
    owner, quote = current_organisation().pk, connection.ops.quote_name
    target = f"{quote(model._meta.db_table)} (organisation_id, {', '.join(map(quote, columns))})"
    owned = [(owner, *row) for row in rows]
    with connection.cursor() as cursor:
        if connection.vendor == "postgresql":
            with connection.wrap_database_errors, cursor.copy(f"COPY {target} FROM STDIN") as copy:
                for row in owned:
                    copy.write_row(row)
        else:
            cursor.executemany(f"INSERT INTO {target} VALUES (%s{', %s' * len(columns)})", owned)


def insert_objects(model: type[M], rows: Sequence[M]) -> None:
    """`bulk_create` without its cost for each value, for plain fields, decimals and times. It sets no ids."""
    fields = [field for field in model._meta.concrete_fields if field.name not in ("id", "organisation")]
    columns = [[getattr(row, field.attname) for row in rows] for field in fields]
    for field, values in zip(fields, columns, strict=True):
        if isinstance(field, DateTimeField | ExactField):
            prepare = partial(field.get_db_prep_value, connection=connections["default"])
            # Equal decimals may differ in their digits, so only times are remembered.
            values[:] = map(cache(prepare) if isinstance(field, DateTimeField) else prepare, values)
    insert(model, [str(field.column) for field in fields], zip(*columns, strict=True))
