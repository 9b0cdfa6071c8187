"""A portfolio's value, margins and status (§§3, 12, 20; app. 1 §§1-3, 14), in plain decimals.

This is the reference. `fast` gives the same figures for a whole book at once.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from decimal import ROUND_HALF_UP, Context, Decimal
from enum import StrEnum

from apps.brokers.rules.assets import Asset, Conditions, Contract, Prices, Treatment, lacking, treatment, unit_price
from apps.brokers.rules.positions import Position
from apps.brokers.rules.rates import ZERO, Category, Pair, RuleSet

KOPECK = Decimal("0.01")
ROUNDING = Context(prec=99, rounding=ROUND_HALF_UP)


class Status(StrEnum):
    """Worst first. Stored results hold a status as its place in this list."""

    CLOSE = "close"
    DEFICIT = "deficit"
    UNKNOWN = "unknown"
    NOTICE = "notice"
    OK = "ok"


class NotCalculated(Exception):
    """`gaps` maps an asset to the input that it lacks."""

    def __init__(self, gaps: Mapping[str, str]) -> None:
        super().__init__(gaps)
        self.gaps = gaps


@dataclass(frozen=True, slots=True)
class Risk:
    """R⁺ and R⁻ of one asset, and the set in which they net."""

    fall: Decimal
    rise: Decimal
    group: str = ""


@dataclass(frozen=True, slots=True)
class Holding:
    """A planned position with its price in roubles. Only a position that counts as zero may lack the price."""

    asset: Asset
    treatment: Treatment
    quantity: Decimal
    price: Decimal | None
    blocked: Decimal = ZERO

    @property
    def counted(self) -> bool:
        """App. 1 §3: a positive position off the liquid list counts as zero."""
        return self.treatment.liquid or self.quantity < 0

    @property
    def value(self) -> Decimal:
        return self.quantity * self.price if self.counted and self.price else ZERO

    @property
    def blocked_value(self) -> Decimal:
        return self.blocked * self.price if self.counted and self.price else ZERO

    def risk(self, rate: Pair) -> Risk:
        """App. 1 §14."""
        value = self.value
        return Risk(max(value * rate.down, ZERO), max(-value * rate.up, ZERO), self.treatment.group)


@dataclass(frozen=True, slots=True)
class Figures:
    """S, M0, Mx and the blocked assets, in roubles."""

    value: Decimal
    initial: Decimal
    minimum: Decimal
    blocked: Decimal = ZERO

    @property
    def npr1(self) -> Decimal:
        return self.value - self.initial - self.blocked

    @property
    def npr2(self) -> Decimal:
        return self.value - self.minimum

    @property
    def adequacy(self) -> Decimal | None:
        """УДС. It has no value when the two margins are equal."""
        return self.npr2 / (self.initial - self.minimum) if self.initial != self.minimum else None

    def free(self, rule_set: RuleSet) -> Decimal:
        """What stands between the portfolio and a notice."""
        return self.npr1 if rule_set is RuleSet.NPR else self.value - self.initial

    def rounded(self) -> "Figures":
        return Figures(money(self.value), money(self.initial), money(self.minimum), money(self.blocked))


def money(amount: Decimal) -> Decimal:
    return ROUNDING.plus(ROUNDING.quantize(amount, KOPECK))  # `plus` turns −0.00 into 0.00.


def holdings(
    positions: Mapping[str, Position], contract: Contract, conditions: Conditions, prices: Prices
) -> list[Holding]:
    found = []
    for code, position in positions.items():
        asset = conditions.asset(code)
        treated = treatment(asset, contract, conditions)
        found.append(Holding(asset, treated, position.quantity, unit_price(asset, prices), position.blocked))
    return found


def require_prices(held: Iterable[Holding], prices: Prices) -> None:
    gaps = {each.asset.code: lacking(each.asset, prices) for each in held if each.counted and each.price is None}
    if gaps:
        raise NotCalculated(gaps)


def margin(risks: Iterable[Risk]) -> Decimal:
    """App. 1 §14: the larger risk of each lone asset, and the larger sum of each set."""
    total = ZERO
    falls: dict[str, Decimal] = defaultdict(Decimal)
    rises: dict[str, Decimal] = defaultdict(Decimal)
    for risk in risks:
        if risk.group:
            falls[risk.group] += risk.fall
            rises[risk.group] += risk.rise
        else:
            total += max(risk.fall, risk.rise)
    return total + sum(max(falls[group], rises[group]) for group in falls)


def exact_figures(held: list[Holding]) -> Figures:
    return Figures(
        value=sum((each.value for each in held), ZERO),
        initial=margin(each.risk(each.treatment.rates.initial) for each in held),
        minimum=margin(each.risk(each.treatment.rates.minimum) for each in held),
        blocked=sum((each.blocked_value for each in held), ZERO),
    )


def figures(positions: Mapping[str, Position], contract: Contract, conditions: Conditions, prices: Prices) -> Figures:
    """The published figures, rounded once. Raises `NotCalculated` if a position that counts has no price."""
    held = holdings(positions, contract, conditions, prices)
    require_prices(held, prices)
    return exact_figures(held).rounded()


def status(found: Figures, category: Category, rule_set: RuleSet) -> Status:
    """§§12 and 20, on rounded figures."""
    if found.value < 0 and found.minimum == 0:
        return Status.DEFICIT
    if found.value < found.minimum and category is not Category.SPECIAL:
        return Status.CLOSE
    return Status.NOTICE if found.free(rule_set) < 0 else Status.OK
