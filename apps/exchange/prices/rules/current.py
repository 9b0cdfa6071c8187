"""The current price (§2), and the variant of it that indices use."""

from dataclasses import dataclass
from enum import IntEnum
from functools import cache

import numpy as np

from apps.exchange.prices.rules.tape import (
    MINUTE,
    NO_ORDER,
    Integers,
    Quotes,
    Session,
    Trades,
    products,
    rounded,
    summable,
)

WINDOW = 10 * MINUTE
NO_PRICE = -1


class Branch(IntEnum):
    """Why a current price is what it is. The numbers are stored in files."""

    NONE = 0
    TRADES = 1
    EARLIER_TRADES = 2
    MID = 3
    BID = 4
    ASK = 5
    LAST = 6


@dataclass(frozen=True)
class Series:
    """A value for each minute; `NO_PRICE` until there has been one."""

    price: list[int]
    branch: list[Branch]
    index_price: list[int]


def quoted_price(bid: int, ask: int, last: int, decimals: int) -> tuple[int, Branch] | None:
    """§2.4: the mid of a two-sided book, a lone bid above the last price, or a lone ask below it."""
    if bid != NO_ORDER and ask != NO_ORDER:
        return rounded(bid + ask, 2, decimals), Branch.MID
    if last == NO_PRICE:
        return None
    if bid != NO_ORDER and bid > last:
        return rounded(bid, 1, decimals), Branch.BID
    if ask != NO_ORDER and ask < last:
        return rounded(ask, 1, decimals), Branch.ASK
    return None


def current_price(
    average: int, traded_this_minute: bool, quoted: tuple[int, Branch] | None, last: int
) -> tuple[int, Branch]:
    """§§2.3-2.5. `average` is that of the last ten minutes, or `NO_PRICE` if they had no trade."""
    if traded_this_minute:
        return average, Branch.TRADES
    if quoted is None:
        return last, Branch.NONE if last == NO_PRICE else Branch.LAST
    if average != NO_PRICE:
        # §2.4 needs ten minutes without trades and §2.5 a book without a price, so §2.3 stands.
        return average, Branch.EARLIER_TRADES
    return quoted


def count_before(time: Integers, moments: Integers, session: Session) -> Integers:
    """How many rows precede each moment. A row stamped exactly at the close belongs to the last minute."""
    return np.searchsorted(time, moments + (moments == session.main.end))


def window(trades: Trades, moment: int, session: Session, length: int = WINDOW) -> Trades:
    """§2.3: the trades of the ten minutes, or of another length of time, before a moment."""
    first, last = count_before(trades.time, np.array([moment - length, moment]), session)
    return trades[first:last]


def books(quotes: Quotes, moments: Integers, session: Session) -> tuple[list[int], list[int]]:
    """The best bid and ask at each moment. The book starts the day empty."""
    seen = count_before(quotes.time, moments, session)
    return np.append(NO_ORDER, quotes.bid)[seen].tolist(), np.append(NO_ORDER, quotes.ask)[seen].tolist()


def averages(trades: Trades, moments: Integers, session: Session, decimals: int) -> list[int]:
    """§2.3: the weighted average of the ten minutes before each moment, or `NO_PRICE`."""
    first, last = (count_before(trades.time, edge, session) for edge in (moments - WINDOW, moments))
    amounts = np.append(0, products(trades.price, trades.quantity).cumsum())
    volumes = np.append(0, summable(trades.quantity).cumsum())
    average = cache(lambda amount, volume: rounded(amount, volume, decimals) if volume else NO_PRICE)
    return list(map(average, (amounts[last] - amounts[first]).tolist(), (volumes[last] - volumes[first]).tolist()))


def current_prices(
    trades: Trades, quotes: Quotes, moments: Integers, session: Session, previous_close: int, decimals: int
) -> Series:
    """§2.2: a price for every minute, starting from the previous close.

    The index methodology's price ignores the book: it moves only in a minute that had a trade.
    """
    traded = count_before(trades.time, moments, session) > count_before(trades.time, moments - MINUTE, session)
    minutes = zip(
        averages(trades, moments, session, decimals), traded.tolist(), *books(quotes, moments, session), strict=True
    )

    @cache  # most minutes repeat the one before
    def next_price(average: int, traded_this_minute: bool, bid: int, ask: int, last: int) -> tuple[int, Branch]:
        return current_price(average, traded_this_minute, quoted_price(bid, ask, last, decimals), last)

    series = Series([], [], [])
    last = index_price = previous_close
    for average, traded_this_minute, bid, ask in minutes:
        last, branch = next_price(average, traded_this_minute, bid, ask, last)
        if traded_this_minute:
            index_price = average
        series.price.append(last)
        series.branch.append(branch)
        series.index_price.append(index_price)
    return series
