"""A security's day: opening (§3), closing (§4), weighted average (§6) and settlement (§7) prices."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from fractions import Fraction

import numpy as np

from apps.exchange.prices.rules import current, market
from apps.exchange.prices.rules.current import NO_PRICE
from apps.exchange.prices.rules.market import LookBack, MarketPrice
from apps.exchange.prices.rules.tape import NO_ORDER, SCALE, Mode, Quotes, Session, Tape, Trades, rounded, scaled
from apps.tenants.numbers import round_half_up


@dataclass(frozen=True)
class Start:
    """What a security brings to a day. The close and the look-back are already restated for that day's split."""

    decimals: int
    unit_value: Fraction | None
    previous_close: Decimal | None = None
    look_back: LookBack = ()

    @property
    def last(self) -> int:
        return NO_PRICE if self.previous_close is None else scaled(self.previous_close)


@dataclass(frozen=True)
class Totals:
    """Sums that add up over days into the weighted average of any period."""

    trades: int
    volume: int
    amount: int


@dataclass(frozen=True)
class Day:
    minutes: current.Series
    first_current: int | None
    last_current: int | None
    open: int | None
    close: int | None
    vwap: int | None
    market: MarketPrice
    totals: Totals
    value: Fraction | None
    bid: int | None
    ask: int | None
    look_back: LookBack


def unit_value(face: Decimal | None, rate: Decimal | Fraction | None, *, is_bond: bool) -> Fraction | None:
    """Roubles for one security at a price of 1. A bond's price is per cent of its face value, without interest."""
    if rate is None:
        return None
    if not is_bond:
        return Fraction(rate)
    return Fraction(face) / 100 * Fraction(rate) if face else None


def after_splits(close: Decimal, ratios: Iterable[Fraction], decimals: int) -> Decimal:
    """§4.7: on the date of each split or consolidation, the previous close is divided by its ratio and rounded."""
    for ratio in ratios:
        close = round_half_up(Fraction(close) / ratio, decimals)
    return close


def weighted_average(trades: Trades, decimals: int) -> int | None:
    """§6.2."""
    return rounded(trades.amount, trades.volume, decimals) if trades else None


def period_average(parts: Iterable[tuple[Totals, Fraction]], decimals: int) -> Decimal | None:
    """§6.2 over several days, each with the number of the last day's securities that one of its own has become."""
    amount, volume = 0, Fraction(0)
    for totals, ratio in parts:
        amount += totals.amount
        volume += totals.volume * ratio
    return round_half_up(Fraction(amount, SCALE) / volume, decimals) if volume else None


def auction_or_current(auction: Trades, current_price: int | None, decimals: int) -> int | None:
    """§§3.2-3.3 and 4.3-4.4. An auction has one price; should its trades differ, their weighted average stands."""
    return weighted_average(auction, decimals) if auction else current_price


def minute_prices(tape: Tape, start: Start, session: Session, until: int | None = None) -> current.Series:
    """§2, for the whole session or for its minutes up to `until`."""
    moments = session.minutes()
    if until is not None:
        moments = moments[moments <= until]
    if not tape:
        price, branch = current.current_price(NO_PRICE, False, None, start.last)
        return current.Series([price] * len(moments), [branch] * len(moments), [price] * len(moments))
    trades = tape.for_current_price(session)
    return current.current_prices(trades, tape.quotes, moments, session, start.last, start.decimals)


def closing_book(quotes: Quotes, session: Session) -> tuple[int | None, int | None]:
    """The best bid and ask at the end of the main session."""
    (bid,), (ask,) = current.books(quotes, np.array([session.main.end]), session)
    return None if bid == NO_ORDER else bid, None if ask == NO_ORDER else ask


def close_day(day: date, tape: Tape, start: Start, session: Session) -> Day:
    """Every price of one security for one day. The settlement price is the close (§7.2)."""
    minutes = minute_prices(tape, start, session)
    first = next((price for price in minutes.price if price != NO_PRICE), None)
    last = None if first is None else minutes.price[-1]
    counted = tape.for_weighted_average()
    totals = Totals(len(counted), counted.volume, counted.amount)
    look_back = list(start.look_back)
    if todays := tape.for_market_price(session):
        look_back.append(market.DayTrades(day, todays, start.unit_value))
    bid, ask = closing_book(tape.quotes, session)
    return Day(
        minutes=minutes,
        first_current=first,
        last_current=last,
        open=auction_or_current(tape.auction(Mode.OPENING_AUCTION, session), first, start.decimals),
        close=auction_or_current(tape.auction(Mode.CLOSING_AUCTION, session), last, start.decimals),
        vwap=weighted_average(counted, start.decimals),
        market=market.market_price(look_back, day, start.decimals),
        totals=totals,
        value=market.DayTrades(day, counted, start.unit_value).value if counted else Fraction(0),
        bid=bid,
        ask=ask,
        look_back=market.worth_keeping(look_back),
    )
