"""Reading and updating many rows."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from itertools import islice
from typing import Any, TypeVar

from django.db import connection, transaction
from django.db.models import QuerySet
from django.db.models.expressions import RawSQL

from apps.tenants.models import Owned

T = TypeVar("T")
PART = 10_000


def parts(items: Iterable[T]) -> Iterator[list[T]]:
    """Lists short enough for `IN (…)`."""
    source = iter(items)
    while part := list(islice(source, PART)):
        yield part


def listed(values: Sequence[Any]) -> RawSQL | list[Any]:
    """For `__in`. The ORM would inspect each value of a plain list, which takes longer than the query."""
    if not values:
        return []
    if all(type(value) is int for value in values):  # psycopg takes as long again over each placeholder
        return RawSQL(", ".join(map(str, values)), ())
    return RawSQL(", ".join(["%s"] * len(values)), values)


def among(rows: QuerySet[Any, T], field: str, values: Iterable[Any]) -> Iterator[T]:
    for part in parts(values):
        yield from rows.filter(**{f"{field}__in": listed(part)})


def stored_time(moment: datetime) -> Any:
    return connection.ops.adapt_datetimefield_value(moment)


def update_statistics(rows: int, *models: type[Owned]) -> None:
    """After a large load. Until it has statistics, a database may scan a million portfolios to find a hundred."""

    def analyse() -> None:
        with connection.cursor() as cursor:
            for model in models:
                cursor.execute(f"ANALYZE {connection.ops.quote_name(model._meta.db_table)}")

    if rows >= PART:
        transaction.on_commit(analyse, robust=True)
