"""Made-up trades and quotes. Floats are fine here: a price becomes exact when it is put on the tape."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from apps.exchange.prices.fiction.listing import CLIENTS, INDEX, MEMBERS, Listed
from apps.exchange.prices.rules.tape import SCALE, Integers, Mode
from apps.exchange.prices.tape import tables

SECONDS_A_DAY = 8 * 3600
RAMPERS = (501, 502)
PUMPER = 666
MODES = {Mode.BOOK: 0.94, Mode.NEGOTIATED: 0.03, Mode.REPO: 0.02, Mode.DARK: 0.01}
CLIENT_CODES = pa.array(f"C{number:03}" for number in range(max(CLIENTS, PUMPER) + 1))
MEMBER_CODES = pa.array(f"M{number + 1:02}" for number in range(MEMBERS))

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Stretch:
    """Some of one security's trading. Times are seconds since 1970 on the exchange's clock."""

    security: Listed
    time: Integers
    price: Floats
    roubles: Floats
    mode: Integers
    buyer: Integers
    seller: Integers
    quote_time: Integers
    mid: Floats


def seconds(moment: datetime) -> int:
    return int(np.datetime64(moment.replace(tzinfo=None), "s").astype(np.int64))


def trade(
    random: np.random.Generator, security: Listed, span: range, prices: tuple[float, float], count: int | None = None
) -> Stretch:
    """Trading that wanders from one price to another over a span of seconds."""
    if count is None:
        count = random.poisson(security.trades_a_day * min(len(span) / SECONDS_A_DAY, 1))
    knots = np.linspace(span[0], span[-1], min(len(span) // 1200 + 2, 24))
    wander = np.append(0, random.normal(0, security.noise / 6, len(knots) - 1).cumsum())
    path = np.linspace(*prices, len(knots)) * (1 + wander - np.linspace(0, wander[-1], len(knots)))
    time = np.sort(random.integers(span.start, span.stop, count))
    buyer = random.integers(0, security.clients, count)
    quoted = len(knots) if random.random() < security.quoted else 0
    return Stretch(
        security,
        time,
        price=np.interp(time, knots, path) * (1 + random.choice([-0.5, 0.5], count) * security.spread),
        roubles=security.roubles_a_trade * random.lognormal(-0.18, 0.6, count),
        mode=random.choice(list(MODES), count, p=list(MODES.values())),
        buyer=buyer + 1,
        seller=(buyer + random.integers(1, security.clients, count)) % security.clients + 1,
        quote_time=knots[:quoted].astype(np.int64),
        mid=path[:quoted],
    )


def in_the_book(stretch: Stretch) -> Stretch:
    return replace(stretch, mode=np.full(len(stretch.time), Mode.BOOK))


def ramped(stretch: Stretch) -> Stretch:
    """Two clients pass the security back and forth, and nobody else trades."""
    turn = np.arange(len(stretch.time)) % 2
    return replace(in_the_book(stretch), buyer=np.take(RAMPERS, turn), seller=np.take(RAMPERS, 1 - turn))


def pumped(stretch: Stretch) -> Stretch:
    """One client makes every third purchase, larger than the others and far above them."""
    his = np.arange(len(stretch.time)) % 3 == 1
    return replace(
        in_the_book(stretch),
        price=np.where(his, stretch.price * 1.2, stretch.price),
        roubles=np.where(his, 2.5, 1) * stretch.security.roubles_a_trade,
        buyer=np.where(his, PUMPER, stretch.buyer),
    )


def index_row(day: date, start: float, end: float) -> dict[str, object]:
    """The mean is near the close: one halfway through the move would leave no share correlated enough to cover it."""
    figures = {"open": start, "close": end, "vwap": (start + 9 * end) / 10}
    return {"date": day, "ticker": INDEX, **{name: f"{figure:.2f}" for name, figure in figures.items()}}


def _kopecks(prices: Floats) -> Integers:
    return np.maximum(np.rint(prices * 100), 1).astype(np.int64) * (SCALE // 100)


def _tickers(stretches: Sequence[Stretch], counts: list[int]) -> pa.Array:
    return tables.coded(pa.array(part.security.ticker for part in stretches)).take(
        np.repeat(range(len(counts)), counts)
    )


def trades_table(stretches: Sequence[Stretch], first_number: int = 0) -> pa.Table:
    """Numbered by the second of the day, so that the batches of a live feed never share a number."""
    counts = [len(part.time) for part in stretches]
    time, price, roubles, mode, buyer, seller = (
        np.concatenate([getattr(part, name) for part in stretches])
        for name in ("time", "price", "roubles", "mode", "buyer", "seller")
    )
    unit_value = np.repeat([part.security.unit_value for part in stretches], counts)
    columns = {
        "ticker": _tickers(stretches, counts),
        "time": time * 1_000_000,
        "price": _kopecks(price),
        "quantity": np.ceil(roubles / price / unit_value).astype(np.int64),
        "mode": mode,
    }
    for side, client in (("buyer", buyer), ("seller", seller)):
        columns[side] = pa.DictionaryArray.from_arrays(client, CLIENT_CODES)
        columns[f"{side}_member"] = pa.DictionaryArray.from_arrays(client % MEMBERS, MEMBER_CODES)
    order = np.argsort(time, kind="stable")
    time = time[order]
    numbers = time * 1000 + first_number + np.arange(len(time)) - np.searchsorted(time, time)
    return tables.conform(pa.table(columns).take(order).append_column("trade", pa.array(numbers)), tables.TRADES)


def quotes_table(stretches: Sequence[Stretch]) -> pa.Table:
    counts = [len(part.mid) for part in stretches]
    mid = np.concatenate([part.mid for part in stretches])
    half = np.maximum(mid * np.repeat([part.security.spread for part in stretches], counts) / 2, 0.01)
    columns = {
        "ticker": _tickers(stretches, counts),
        "time": np.concatenate([part.quote_time for part in stretches]) * 1_000_000,
        "bid": _kopecks(mid - half),
        "ask": _kopecks(mid + half),
    }
    return tables.conform(pa.table(columns), tables.QUOTES)
