"""Closing positions (§§16-19): when it is allowed, how far it goes, and at what prices."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime, timedelta
from decimal import Decimal
from enum import StrEnum

from apps.brokers.rules.adjusted import Side
from apps.brokers.rules.margin import KOPECK, Figures
from apps.brokers.rules.rates import ZERO, Category, RuleSet

PRICE_WINDOW = timedelta(minutes=15)


@dataclass(frozen=True, slots=True)
class Target:
    """The value must exceed the initial (or the minimum) margin by `excess`."""

    excess: Decimal
    over_minimum: bool = False
    less_blocked: bool = False

    def gap(self, found: Figures) -> Decimal:
        """Negative while the target is not reached."""
        level = found.minimum if self.over_minimum else found.initial
        return found.value - level - (found.blocked if self.less_blocked else ZERO) - self.excess


def target(agreed: Decimal, category: Category, rule_set: RuleSet) -> Target:
    """§16: above the initial margin by the agreed amount. Under `npr`: НПР1 ≥ 0, or for elevated risk НПР2 ≥ 0."""
    if rule_set is RuleSet.ORDER:
        return Target(max(agreed, KOPECK))
    elevated = category is Category.ELEVATED
    return Target(agreed, over_minimum=elevated, less_blocked=not elevated)


class Outcome(StrEnum):
    CLOSED = "closed"
    LAPSED = "lapsed"
    EXHAUSTED = "exhausted"


def outcome(found: Figures, category: Category, goal: Target, begun: bool) -> Outcome | None:
    """How a duty to close ends, if it does. §12: a recovery before closing ends it. §16: once begun, it goes on."""
    if begun and goal.gap(found) >= 0:
        return Outcome.CLOSED
    if found.minimum == 0:
        return Outcome.EXHAUSTED if begun or found.value < 0 else Outcome.LAPSED
    if category is Category.SPECIAL or (found.value > found.minimum and not begun):
        return Outcome.LAPSED
    return None


def may_force(found: Figures, contract_allows: bool) -> bool:
    """§19."""
    return found.value <= found.minimum or contract_allows


class PriceGround(StrEnum):
    """How a closing trade stands with §§17-18."""

    ANONYMOUS = "anonymous"
    IN_RANGE = "in-range"
    NOT_TRADED = "not-traded"
    OUT_OF_RANGE = "out-of-range"
    NO_RANGE = "no-range"


def price_window(time: datetime, halted_since: datetime | None) -> tuple[datetime, datetime]:
    """§18(1-2): the last 15 minutes, or those before the halt."""
    end = halted_since or time
    return end - PRICE_WINDOW, end


def price_ground(side: Side, price: Decimal, on_book: bool, admitted: bool, recent: Iterable[Decimal]) -> PriceGround:
    """§§17-18. `recent` are the prices of the anonymous trades in `price_window`."""
    if on_book:
        return PriceGround.ANONYMOUS
    if not admitted:
        return PriceGround.NOT_TRADED
    prices = list(recent)
    if not prices:
        return PriceGround.NO_RANGE
    within = price <= max(prices) if side is Side.BUY else price >= min(prices)
    return PriceGround.IN_RANGE if within else PriceGround.OUT_OF_RANGE
