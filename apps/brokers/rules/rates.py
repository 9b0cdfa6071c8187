"""Risk rates (app. 1 §§16-21). A rate is a fraction: `down` is for a fall in price, `up` for a rise."""

from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal
from enum import StrEnum
from functools import lru_cache

ZERO, ONE = Decimal(0), Decimal(1)


class RuleSet(StrEnum):
    ORDER = "13-71"
    NPR = "npr"


class Category(StrEnum):
    """§28, and the entry level of today's practice."""

    ENTRY = "entry"
    STANDARD = "standard"
    ELEVATED = "elevated"
    SPECIAL = "special"


@dataclass(frozen=True, slots=True)
class Pair:
    down: Decimal
    up: Decimal


@dataclass(frozen=True, slots=True)
class Rates:
    initial: Pair
    minimum: Pair


@dataclass(frozen=True, slots=True)
class ClearingRate:
    """What one clearing house publishes, for a horizon of `days` trading days."""

    rate: Pair
    days: int = 2
    source: str = ""


@dataclass(frozen=True, slots=True)
class BrokerRate:
    """Rates that the broker sets itself. Without `minimum`, that follows from `initial`."""

    initial: Pair
    minimum: Pair | None = None


NO_RISK = Rates(Pair(ZERO, ZERO), Pair(ZERO, ZERO))
WHOLE = Pair(ONE, ONE)


@lru_cache(maxsize=65536)
def compound(rate: Pair, power: Decimal) -> Pair:
    """The shape that every formula of §§17-19 shares: 1 − (1 − r)^power and (1 + r)^power − 1."""
    return Pair(ONE - (ONE - rate.down) ** power, (ONE + rate.up) ** power - ONE)


def largest(pairs: Iterable[Pair]) -> Pair:
    downs, ups = zip(*((pair.down, pair.up) for pair in pairs), strict=True)
    return Pair(max(downs), max(ups))


def two_day(published: Iterable[ClearingRate]) -> Pair:
    """App. 1 §17: D2, each house's rate scaled to two days, and then the largest in each direction."""
    return largest(compound(each.rate, (Decimal(2) / each.days).sqrt()) for each in published)


def initial_rates(d2: Pair, category: Category) -> Pair:
    """App. 1 §§16 and 18. The text gives no rates for special risk, so it takes D2."""
    if category in (Category.ELEVATED, Category.SPECIAL):
        return d2
    d1 = compound(d2, Decimal(2))
    return compound(d1, Decimal("1.4")) if category is Category.ENTRY else d1


def minimum_rates(initial: Pair, rule_set: RuleSet) -> Pair:
    """App. 1 §19. Under `npr` the minimum margin is half the initial one, so each rate is halved."""
    if rule_set is RuleSet.NPR:
        return Pair(initial.down / 2, initial.up / 2)
    return Pair(ONE - (ONE - initial.down).sqrt(), (ONE + initial.up).sqrt() - ONE)


def with_minimum(rate: BrokerRate, rule_set: RuleSet) -> Rates:
    if rate.minimum is None or rule_set is RuleSet.NPR:
        return Rates(rate.initial, minimum_rates(rate.initial, rule_set))
    return Rates(rate.initial, rate.minimum)


def raised(rates: Rates, higher: BrokerRate, rule_set: RuleSet) -> Rates:
    """App. 1 §21: the broker's own rate counts only where it is higher."""
    own = with_minimum(higher, rule_set)
    return Rates(largest([rates.initial, own.initial]), largest([rates.minimum, own.minimum]))
