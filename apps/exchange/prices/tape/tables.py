"""The columns of a tape, and its order: by ticker, then time, then trade number, then arrival."""

from collections.abc import Sequence
from datetime import date, timedelta
from itertools import pairwise
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

CODE = pa.dictionary(pa.int32(), pa.string())
# The exchange's own clock, with no zone.
TIME = pa.timestamp("us")
EPOCH = date(1970, 1, 1)
DAY = 86_400_000_000
PARTIES = ("buyer", "seller", "buyer_member", "seller_member")

# `row` numbers a day's rows as they arrive; a later file withdraws a row by that number.
TRADES = pa.schema(
    [
        ("row", pa.int64()),
        ("ticker", CODE),
        ("time", TIME),
        ("trade", pa.int64()),
        ("price", pa.int64()),
        ("quantity", pa.int64()),
        ("mode", pa.int8()),
        ("board", CODE),
        *((name, CODE) for name in PARTIES),
    ]
)
QUOTES = pa.schema([("row", pa.int64()), ("ticker", CODE), ("time", TIME), ("bid", pa.int64()), ("ask", pa.int64())])


def array(column: pa.ChunkedArray | pa.Array, missing: int = 0) -> NDArray[Any]:
    """Whole numbers, flags or times (as microseconds) for numpy."""
    if pa.types.is_timestamp(column.type):
        column = column.cast(pa.int64())
    if column.null_count:
        column = column.fill_null(pa.scalar(missing).cast(column.type))
    return np.asarray(column)


def coded(column: pa.ChunkedArray | pa.Array) -> pa.DictionaryArray:
    """Text as one array of codes into one dictionary."""
    if not pa.types.is_dictionary(column.type):
        column = column.cast(pa.string()).dictionary_encode()
    column = column.cast(CODE)
    return column.combine_chunks() if isinstance(column, pa.ChunkedArray) else column


def among(column: pa.ChunkedArray, values: Sequence[str]) -> NDArray[np.bool_]:
    codes = coded(column)
    wanted = array(pc.is_in(codes.dictionary, pa.array(values, pa.string())))
    return np.append(wanted, False)[array(codes.indices, missing=-1)]


def distinct(column: pa.ChunkedArray) -> list[str]:
    codes = coded(column)
    return sorted(codes.dictionary.take(codes.indices.unique().drop_null()).to_pylist())


def conform(table: pa.Table, schema: pa.Schema) -> pa.Table:
    """The schema's columns, empty where the table lacks one. Trade numbers that are not all digits stay text."""
    columns = {}
    for field in schema:
        if field.name not in table.column_names:
            columns[field.name] = pa.nulls(len(table), field.type)
        elif field.type == CODE:
            columns[field.name] = coded(table[field.name])
        else:
            columns[field.name] = table[field.name] if field.name == "trade" else table[field.name].cast(field.type)
    return pa.table(columns)


def with_column(table: pa.Table, name: str, values: Any) -> pa.Table:
    values = pa.array(values) if isinstance(values, np.ndarray) else values
    if name in table.column_names:
        return table.set_column(table.column_names.index(name), name, values)
    return table.append_column(name, values)


def alike(tables: Sequence[pa.Table]) -> list[pa.Table]:
    """The same tables with one type of trade number: text, if any of them has it as text."""
    if len({table.schema for table in tables}) <= 1:
        return list(tables)
    return [with_column(table, "trade", table["trade"].cast(pa.string())) for table in tables]


def joined(tables: Sequence[pa.Table]) -> pa.Table:
    return tables[0] if len(tables) == 1 else in_order(pa.concat_tables(alike(tables)))


def in_order(table: pa.Table) -> pa.Table:
    if not len(table):
        return table
    table = table.unify_dictionaries().combine_chunks()
    tickers = coded(table["ticker"])
    # The narrowest type lets numpy use its radix sort.
    ranks = array(pc.rank(tickers.dictionary)).astype(np.min_scalar_type(len(tickers.dictionary)))
    security = ranks[array(tickers.indices)]
    order = np.argsort(security, kind="stable")
    time = array(table["time"])
    numbered = "trade" in table.column_names and pa.types.is_integer(table["trade"].type)
    number = array(table["trade"]) if numbered else np.zeros(len(table), dtype=np.int8)
    if not _ascending(time, number):
        for first, last in pairwise([0, *np.bincount(security).cumsum()]):
            rows = order[first:last]
            if not _ascending(time[rows], number[rows]):
                order[first:last] = rows[np.lexsort((number[rows], time[rows]))]
    return table.take(order)


def _ascending(time: NDArray[Any], number: NDArray[Any]) -> bool:
    return bool(((time[1:] > time[:-1]) | ((time[1:] == time[:-1]) & (number[1:] >= number[:-1]))).all())


def runs(keys: NDArray[Any]) -> list[slice]:
    """The stretches of equal keys."""
    changes = np.flatnonzero(keys[1:] != keys[:-1]) + 1
    return [slice(first, last) for first, last in pairwise([0, *changes.tolist(), len(keys)]) if last]


def ticker_runs(table: pa.Table) -> dict[str, slice]:
    tickers = coded(table["ticker"])
    names, codes = tickers.dictionary.to_pylist(), array(tickers.indices)
    return {names[codes[run.start]]: run for run in runs(codes)}


def by_ticker(table: pa.Table) -> dict[str, pa.Table]:
    """A tape cut into its securities, without copying."""
    return {ticker: table[run] for ticker, run in ticker_runs(table).items()}


def time_of_day(table: pa.Table) -> NDArray[np.int64]:
    return array(table["time"]) % DAY


def midnight(day: date) -> int:
    return (day - EPOCH).days * DAY


def by_day(table: pa.Table) -> dict[date, pa.Table]:
    """Rows keep their order within a day."""
    days = array(table["time"]) // DAY
    if (days[1:] < days[:-1]).any():
        order = np.argsort(days, kind="stable")
        table, days = table.take(order), days[order]
    return {day_of(int(days[run.start]) * DAY): table[run] for run in runs(days)}


def day_of(time: int) -> date:
    return EPOCH + timedelta(days=time // DAY)
