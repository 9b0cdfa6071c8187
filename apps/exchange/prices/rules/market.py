"""The market price (§5)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from enum import StrEnum
from fractions import Fraction
from math import ceil

import numpy as np

from apps.exchange.prices.rules.tape import SCALE, Trades, products, rounded

ENOUGH_TRADES = 10
ENOUGH_ROUBLES = 500_000
LOOK_BACK_DAYS = 90


class Rule(StrEnum):
    DAY = "day"
    LAST_10 = "last_10"
    LAST_500K = "last_500k"


class Gap(StrEnum):
    """Why there is no market price."""

    TOO_LITTLE = "too_little"
    NO_VALUE = "no_value"


@dataclass(frozen=True)
class DayTrades:
    """The latest of a day's trades that count (§5.2).

    `unit_value` is roubles for one security at a price of 1, or None if that day's rate or face value is missing.
    `ratio` is how many of today's securities one of that day's has become (§4.7).
    """

    day: date
    trades: Trades
    unit_value: Fraction | None
    ratio: Fraction = Fraction(1)

    @property
    def value(self) -> Fraction | None:
        return None if self.unit_value is None else Fraction(self.trades.amount, SCALE) * self.unit_value


LookBack = Sequence[DayTrades]


@dataclass(frozen=True)
class MarketPrice:
    """`used` are the trades averaged; without a price, those that were looked at."""

    price: int | None
    rule: Rule | Gap
    used: LookBack


def count(days: LookBack) -> int:
    return sum(len(day.trades) for day in days)


def value(days: LookBack) -> Fraction | None:
    total = Fraction(0)
    for day in days:
        if (worth := day.value) is None:
            return None
        total += worth
    return total


def last_trades(days: LookBack, wanted: int) -> LookBack:
    taken: list[DayTrades] = []
    for day in reversed(days):
        if wanted <= 0:
            break
        taken.append(replace(day, trades=day.trades.last(wanted)))
        wanted -= len(day.trades)
    return taken[::-1]


def trades_to_reach_enough(days: LookBack) -> int:
    """How many trades, counting back, it takes to reach 500,000 roubles; the one that reaches it counts whole.

    The count also stops at a trade whose value is unknown, and when the trades run out.
    """
    taken, lacking = 0, Fraction(ENOUGH_ROUBLES)
    for day in reversed(days):
        if day.unit_value is None:
            return taken + 1
        running = products(day.trades.price, day.trades.quantity)[::-1].cumsum()
        needed = ceil(lacking * SCALE / day.unit_value)
        if int(running[-1]) >= needed:
            return taken + int(np.searchsorted(running, needed)) + 1
        taken += len(running)
        lacking -= Fraction(int(running[-1]), SCALE) * day.unit_value
    return taken


def average(days: LookBack, decimals: int) -> int:
    """The weighted average in today's securities: a split divides a price and multiplies a quantity alike."""
    volume = sum((day.trades.volume * day.ratio for day in days), Fraction(0))
    return rounded(sum(day.trades.amount for day in days) * volume.denominator, volume.numerator, decimals)


def market_price(days: LookBack, today: date, decimals: int) -> MarketPrice:
    """§5.3. `days` are those of the last 90 trading days that had trades, earliest first, today included."""
    todays = [day for day in days if day.day == today]
    attempts: list[tuple[Rule, LookBack]] = []
    if count(todays) >= ENOUGH_TRADES:
        attempts.append((Rule.DAY, todays))
    elif count(days) >= ENOUGH_TRADES:
        attempts.append((Rule.LAST_10, last_trades(days, ENOUGH_TRADES)))
    attempts.append((Rule.LAST_500K, last_trades(days, trades_to_reach_enough(days))))
    for rule, used in attempts:
        worth = value(used)
        if worth is None:
            return MarketPrice(None, Gap.NO_VALUE, used)
        if worth >= ENOUGH_ROUBLES:
            return MarketPrice(average(used, decimals), rule, used)
    return MarketPrice(None, Gap.TOO_LITTLE, days)


def worth_keeping(days: LookBack) -> LookBack:
    """The only trades that a later day's market price can reach, so that old tapes need not be read again."""
    return last_trades(days, max(ENOUGH_TRADES, trades_to_reach_enough(days)))


def carried_forward(days: LookBack, first_day: date, ratio: Fraction) -> LookBack:
    """An earlier look-back, less the days that have left the 90, and restated for the splits since."""
    return [replace(day, ratio=day.ratio * ratio) for day in days if day.day >= first_day]
