"""A day's tape is the rows of its segments, less those that they withdraw. A batch only ever adds a segment."""

from collections.abc import Collection, Iterable, Sequence
from datetime import date

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from django.db.models import F, QuerySet, Sum

from apps.exchange.prices import parquet
from apps.exchange.prices.models import Segment
from apps.exchange.prices.rules.tape import Integers
from apps.exchange.prices.tape import tables

SCHEMAS = {Segment.Kind.TRADES: tables.TRADES, Segment.Kind.QUOTES: tables.QUOTES}
ORDERING_COLUMNS = {"row", "ticker", "time", "trade"}
# A live feed makes thousands of small segments; merging them in tiers keeps a day to a few dozen files.
MERGE_COUNT = 16
MERGE_BELOW_ROWS = 100_000


def current() -> QuerySet[Segment]:
    return Segment.objects.filter(is_merged=False).order_by("next_row", "pk")


def of_day(kind: str, day: date) -> list[Segment]:
    return list(current().filter(kind=kind, day=day))


def days_with_rows(segments: QuerySet[Segment]) -> list[date]:
    counts = segments.order_by("day").values("day").annotate(left=Sum(F("rows") - F("withdrawn")))
    return list(counts.filter(left__gt=0).values_list("day", flat=True))


def _withdrawn(segments: Iterable[Segment]) -> Integers:
    parts = [tables.array(parquet.read(each.withdrawn_file)["row"]) for each in segments if each.withdrawn]
    return np.concatenate(parts) if parts else np.empty(0, dtype=np.int64)


def read(
    kind: str,
    segments: Sequence[Segment],
    tickers: Collection[str] | None = None,
    columns: Collection[str] | None = None,
    *,
    only: Sequence[Segment] | None = None,
) -> pa.Table:
    """The tape that these segments make, in order; with `only`, just what is left of the rows of those."""
    schema = SCHEMAS[Segment.Kind(kind)]
    names = [name for name in schema.names if columns is None or name in columns or name in ORDERING_COLUMNS]
    wanted = None if tickers is None else sorted(tickers)
    withdrawn = _withdrawn(segments)
    parts = []
    for segment in segments if only is None else only:
        if segment.rows and (wanted is None or not set(wanted).isdisjoint(segment.tickers)):
            part = parquet.read(segment.file, names, wanted)
            if wanted is not None:
                part = part.filter(tables.among(part["ticker"], wanted))
            if len(withdrawn):
                part = part.filter(np.isin(tables.array(part["row"]), withdrawn, invert=True))
            parts.append(part)
    return tables.joined(parts) if parts else schema.empty_table().select(names)


def append(kind: str, day: date, earlier: Sequence[Segment], rows: pa.Table, withdraw: Integers) -> None:
    first_row = max((segment.next_row for segment in earlier), default=0)
    rows = tables.with_column(rows, "row", np.arange(first_row, first_row + len(rows)))
    segments = [*earlier, _write(kind, day, tables.in_order(rows), withdraw, first_row + len(rows), tier=0)]
    while len(latest := segments[-MERGE_COUNT:]) == MERGE_COUNT and _may_merge(latest):
        Segment.objects.filter(pk__in=[segment.pk for segment in latest]).update(is_merged=True)
        rows = tables.joined([parquet.read(segment.file) for segment in latest])
        segments[-MERGE_COUNT:] = [
            _write(kind, day, rows, _withdrawn(latest), latest[-1].next_row, latest[-1].tier + 1)
        ]


def _may_merge(segments: Sequence[Segment]) -> bool:
    return all(segment.rows < MERGE_BELOW_ROWS and segment.tier == segments[-1].tier for segment in segments)


def _write(kind: str, day: date, rows: pa.Table, withdraw: Integers, next_row: int, tier: int) -> Segment:
    folder = f"{kind}/{day}"
    segment = Segment(kind=kind, day=day, rows=len(rows), withdrawn=len(withdraw), next_row=next_row, tier=tier)
    segment.file = parquet.save(folder, rows)
    if len(withdraw):
        segment.withdrawn_file = parquet.save(folder, pa.table({"row": withdraw}))
    if len(rows):
        time = tables.time_of_day(rows)
        segment.tickers = tables.distinct(rows["ticker"])
        segment.first_time, segment.last_time = int(time.min()), int(time.max())
    if kind == Segment.Kind.TRADES:
        segment.has_text_numbers = not pa.types.is_integer(rows["trade"].type)
        if not segment.has_text_numbers:
            segment.first_number, segment.last_number = pc.min_max(rows["trade"]).as_py().values()
    segment.save()
    return segment
