"""A day's current prices as a file: a row for each security and minute."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from functools import cache, cached_property

import numpy as np
import pyarrow as pa

from apps.exchange.prices import parquet, schedule
from apps.exchange.prices.inputs import Inputs
from apps.exchange.prices.models import Calculation, LivePrices
from apps.exchange.prices.rules.current import NO_PRICE, Series
from apps.exchange.prices.rules.tape import unscaled
from apps.exchange.prices.tape import tables


def save(inputs: Inputs, prices: Mapping[str, Series | None]) -> str:
    priced = {ticker: series for ticker, series in prices.items() if series and series.price[-1] != NO_PRICE}
    count = max((len(series.price) for series in priced.values()), default=0)
    times = inputs.trading.session.minutes()[:count] + tables.midnight(inputs.day)
    security = np.repeat(np.arange(len(priced), dtype=np.int32), count)
    columns = {
        "ticker": pa.DictionaryArray.from_arrays(security, pa.array(list(priced), pa.string())),
        "time": pa.array(np.tile(times, len(priced)), tables.TIME),
        "decimals": np.array([inputs.securities[ticker].decimals for ticker in priced], dtype=np.int8)[security],
    }
    for name, kind in (("price", np.int64), ("index_price", np.int64), ("branch", np.int8)):
        columns[name] = np.array([getattr(series, name) for series in priced.values()], dtype=kind).ravel()
    return parquet.save(f"prices/{inputs.day}", pa.table(columns))


def sources(first: date, last: date) -> dict[date, Calculation | LivePrices]:
    """Each day's latest closed version, or else its latest live minute."""
    live = LivePrices.objects.filter(day__range=(first, last)).order_by("pk")
    closed = Calculation.objects.filter(is_latest=True, day__range=(first, last))
    found: dict[date, Calculation | LivePrices] = {each.day: each for each in live}
    found |= {each.day: each for each in closed}
    return dict(sorted(found.items()))


@dataclass(frozen=True)
class Minutes:
    day: date
    file: str

    @cached_property
    def _by_ticker(self) -> dict[str, pa.Table]:
        return tables.by_ticker(parquet.read(self.file))

    @cached_property
    def times(self) -> list[datetime]:
        rows = next(iter(self._by_ticker.values()), None)
        return [] if rows is None else [schedule.moment(self.day, time) for time in tables.time_of_day(rows).tolist()]

    def _prices(self, ticker: str, column: str) -> list[Decimal | None]:
        rows = self._by_ticker.get(ticker)
        if rows is None:
            return [None] * len(self.times)
        decimals, exact = rows["decimals"][0].as_py(), cache(unscaled)
        return [None if price == NO_PRICE else exact(price, decimals) for price in tables.array(rows[column]).tolist()]

    def current_prices(self, ticker: str) -> list[Decimal | None]:
        return self._prices(ticker, "price")

    def index_prices(self, ticker: str) -> list[Decimal | None]:
        """The index methodology's variant, which ignores quotes."""
        return self._prices(ticker, "index_price")
