"""Tapes and minute prices as the rows of a list. They stay in Arrow until a page of them is shown."""

from collections.abc import Mapping
from datetime import date
from functools import cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from apps.exchange.prices import minutes, parquet
from apps.exchange.prices.rules.current import NO_PRICE, Branch
from apps.exchange.prices.rules.tape import Mode, unscaled
from apps.exchange.prices.tape import tables
from apps.tabular.reporting import ArrowRows, Row
from apps.tenants.errors import Refusal

MOST_MINUTES = 10_000_000
PRICE_COLUMNS = ("price", "bid", "ask")


def _named(codes: pa.ChunkedArray, names: type[Mode] | type[Branch]) -> pa.Array:
    words = {int(each): each.name.lower() for each in names}
    dictionary = pa.array([words.get(code, "") for code in range(max(words) + 1)])
    return pa.DictionaryArray.from_arrays(tables.array(codes), dictionary)


def _as_rows(table: pa.Table, decimals: Mapping[str, int]) -> ArrowRows:
    zone, exact = timezone.get_current_timezone(), cache(unscaled)

    def convert(part: pa.Table) -> list[Row]:
        rows = part.to_pylist()
        for row in rows:
            row["time"] = row["time"].replace(tzinfo=zone)
            places = row["decimals"] if "decimals" in row else decimals[row["ticker"]]
            row |= {name: exact(row[name], places) for name in PRICE_COLUMNS if row.get(name) is not None}
        return rows

    return ArrowRows(table, convert)


def _in_time(table: pa.Table) -> pa.Table:
    return table.take(np.argsort(tables.array(table["time"]), kind="stable"))


def tape_rows(table: pa.Table, decimals: Mapping[str, int]) -> ArrowRows:
    if "mode" in table.column_names:
        table = tables.with_column(table, "mode", _named(table["mode"], Mode))
    return _as_rows(table, decimals)


def minute_rows(first: date, last: date, ticker: str = "", *, latest_only: bool = False) -> ArrowRows | list[Row]:
    parts: list[pa.Table] = []
    for source in minutes.sources(first, last).values():
        table = parquet.read(source.minutes_file)
        wanted = tables.array(table["price"]) != NO_PRICE
        if ticker:
            wanted &= tables.among(table["ticker"], [ticker])
        if latest_only and len(table):
            wanted &= tables.array(pc.equal(table["time"], pc.max(table["time"])))
        parts.append(_in_time(table.filter(wanted)))
        if sum(map(len, parts)) > MOST_MINUTES:
            raise Refusal(_("This period has too many minute prices to list. Choose a shorter one, or one security."))
    if not parts:
        return []
    table = pa.concat_tables(parts)
    return _as_rows(tables.with_column(table, "branch", _named(table["branch"], Branch)), {})
