"""Reading and writing many rows. The ORM takes 40 s to insert a million."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from functools import cache, partial
from itertools import islice
from typing import Any, TypeVar

from django.db import connection, connections, transaction
from django.db.models import DateTimeField, QuerySet
from django.db.models.expressions import RawSQL

from apps.tenants.models import ExactField, Owned
from apps.tenants.scope import current_organisation

T = TypeVar("T")
M = TypeVar("M", bound=Owned)
PART = 10_000


def parts(items: Iterable[T]) -> Iterator[list[T]]:
    """Lists short enough for `IN (…)`."""
    source = iter(items)
    while part := list(islice(source, PART)):
        yield part


def listed(values: Sequence[Any]) -> RawSQL | list[Any]:
    """For `__in`. The ORM would inspect each value of a plain list, which takes longer than the query."""
    return RawSQL(", ".join(["%s"] * len(values)), values) if values else []


def among(rows: QuerySet[Any, T], field: str, values: Iterable[Any]) -> Iterator[T]:
    for part in parts(values):
        yield from rows.filter(**{f"{field}__in": listed(part)})


def stored_time(moment: datetime) -> Any:
    return connection.ops.adapt_datetimefield_value(moment)


def insert(model: type[Owned], columns: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Add rows to the current organisation. Decimals come as text, and times through `stored_time`."""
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
            prepared = cache(partial(field.get_db_prep_save, connection=connections["default"]))
            values[:] = map(prepared, values)
    insert(model, [str(field.column) for field in fields], zip(*columns, strict=True))


def update_statistics(rows: int, *models: type[Owned]) -> None:
    """After a large load. Until it has statistics, a database may scan a million portfolios to find a hundred."""

    def analyse() -> None:
        with connection.cursor() as cursor:
            for model in models:
                cursor.execute(f"ANALYZE {connection.ops.quote_name(model._meta.db_table)}")

    if rows >= PART:
        transaction.on_commit(analyse, robust=True)
