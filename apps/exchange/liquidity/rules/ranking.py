"""§§3-8: each security's final weight among its kind, and whether that makes it illiquid."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from enum import StrEnum
from fractions import Fraction

#: §8.
COEFFICIENTS = {"trades": 5, "clients": 5, "active_days": 4, "value": 2, "members": 1, "bid_days": 1, "ask_days": 1}
#: §6: a day is active when it has more trades than this.
ACTIVE_DAY_TRADES = 10
# §5.
LEAST_WEIGHT = 10
HIGH_WEIGHT = 20
TRADES_FLOOR = 100


@dataclass(frozen=True)
class Day:
    """A security's day, over all its sessions and without repo."""

    trades: int
    value: Fraction
    had_bid: bool
    had_ask: bool


@dataclass(frozen=True)
class Measures:
    """§6. `value` is in roubles."""

    trades: int
    clients: int
    active_days: int
    value: Fraction
    members: int
    bid_days: int
    ask_days: int


class Verdict(StrEnum):
    UNDER_10 = "under_10"
    MIDDLE_ACTIVE = "middle_active"
    MIDDLE_LOW_VALUE = "middle_low_value"
    MIDDLE_FEW_TRADES = "middle_few_trades"
    HIGH_LOW_VALUE = "high_low_value"
    HIGH_FEW_TRADES = "high_few_trades"
    LIQUID = "liquid"

    @property
    def is_illiquid(self) -> bool:
        return self in (Verdict.MIDDLE_ACTIVE, Verdict.HIGH_LOW_VALUE, Verdict.HIGH_FEW_TRADES)


@dataclass(frozen=True)
class Share:
    """One measure's part in a weight. `per_cent` is of the largest among the kind."""

    measure: str
    own: Fraction
    largest: Fraction
    per_cent: Fraction
    points: Fraction


def measure(days: Iterable[Day], clients: int, members: int) -> Measures:
    """§7.1: totals for the quarter. Clients and members are counted once however often they traded."""
    days = list(days)
    return Measures(
        trades=sum(day.trades for day in days),
        clients=clients,
        active_days=sum(day.trades > ACTIVE_DAY_TRADES for day in days),
        value=sum((day.value for day in days), Fraction(0)),
        members=members,
        bid_days=sum(day.had_bid for day in days),
        ask_days=sum(day.had_ask for day in days),
    )


def largest_of(kind: Iterable[Measures]) -> Measures:
    """§7.2: what counts as 100 % of each measure."""
    kind = list(kind)
    return Measures(**{name: max(getattr(each, name) for each in kind) for name in COEFFICIENTS})


def shares(own: Measures, largest: Measures) -> list[Share]:
    """§§6, 7.2, 8: the points add up to the final weight. A measure that is zero for the whole kind adds nothing."""
    found = []
    for name, coefficient in COEFFICIENTS.items():
        mine, most = Fraction(getattr(own, name)), Fraction(getattr(largest, name))
        per_cent = 100 * mine / most if most else Fraction(0)
        found.append(Share(name, mine, most, per_cent, per_cent * coefficient / sum(COEFFICIENTS.values())))
    return found


def weights(measures: Mapping[str, Measures], kinds: Mapping[str, str]) -> dict[str, Fraction]:
    """§§3, 6: final weights in per cent, each kind of security ranked apart from the others."""
    largest = {
        kind: largest_of(each for ticker, each in measures.items() if kinds[ticker] == kind)
        for kind in {kinds[ticker] for ticker in measures}
    }
    return {
        ticker: sum((share.points for share in shares(own, largest[kinds[ticker]])), Fraction(0))
        for ticker, own in measures.items()
    }


def value_floor(kind: str) -> int:
    """§5, in roubles. It names no sum for depositary receipts, which we read as shares."""
    return 1_000_000 if kind == "unit" else 50_000_000


def judge(kind: str, weight: Fraction, own: Measures) -> Verdict:
    """§5, on the unrounded weight."""
    floor = value_floor(kind)
    if weight < LEAST_WEIGHT:
        return Verdict.UNDER_10
    if weight <= HIGH_WEIGHT:
        if own.value < floor:
            return Verdict.MIDDLE_LOW_VALUE
        return Verdict.MIDDLE_FEW_TRADES if own.trades < TRADES_FLOOR else Verdict.MIDDLE_ACTIVE
    if own.value <= floor:
        return Verdict.HIGH_LOW_VALUE
    return Verdict.HIGH_FEW_TRADES if own.trades <= TRADES_FLOOR else Verdict.LIQUID
