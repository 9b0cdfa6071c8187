"""The few trades that later market prices can reach. Each closed day hands them on, so no old tape is read again."""

from collections.abc import Collection, Mapping
from fractions import Fraction

import numpy as np
import pyarrow as pa

from apps.exchange.prices import parquet
from apps.exchange.prices.rules.market import DayTrades, LookBack
from apps.exchange.prices.rules.tape import Trades

TRADE_COLUMNS = ("time", "price", "quantity", "row")


def as_table(look_backs: Mapping[str, LookBack]) -> pa.Table:
    """A row for each security and day, with its trades as lists."""
    days = [(ticker, day) for ticker, look_back in look_backs.items() for day in look_back]
    offsets = np.cumsum([0, *(len(day.trades) for _ticker, day in days)])
    columns = {
        "ticker": pa.array([ticker for ticker, _day in days], pa.string()),
        "day": pa.array([day.day for _ticker, day in days], pa.date32()),
        "unit_value": pa.array([str(day.unit_value or "") for _ticker, day in days], pa.string()),
        "ratio": pa.array([str(day.ratio) for _ticker, day in days], pa.string()),
    }
    for name in TRADE_COLUMNS:
        values = np.concatenate([np.empty(0, dtype=np.int64), *(getattr(day.trades, name) for _ticker, day in days)])
        columns[name] = pa.LargeListArray.from_arrays(offsets, values)
    return pa.table(columns)


def read(name: str, tickers: Collection[str]) -> dict[str, list[DayTrades]]:
    if not name or not len(table := parquet.read(name)):
        return {}
    lists = [table[column].combine_chunks() for column in TRADE_COLUMNS]
    trades, offsets = Trades(*(column.values.to_numpy() for column in lists)), lists[0].offsets.to_pylist()
    found: dict[str, list[DayTrades]] = {}
    for place, row in enumerate(table.drop_columns(TRADE_COLUMNS).to_pylist()):
        if row["ticker"] in tickers:
            unit_value = Fraction(row["unit_value"]) if row["unit_value"] else None
            day = DayTrades(row["day"], trades[offsets[place] : offsets[place + 1]], unit_value, Fraction(row["ratio"]))
            found.setdefault(row["ticker"], []).append(day)
    return found
