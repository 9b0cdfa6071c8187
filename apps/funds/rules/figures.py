"""What the rules return: amounts that know what they lack, and checks that carry their workings."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from decimal import Decimal, localcontext
from functools import wraps
from typing import Literal, NamedTuple, ParamSpec, TypeVar

ZERO, ONE = Decimal(0), Decimal(1)
RELIEF = Decimal("1.2")  # "no more than 20 per cent more" for qualified investors: §§2.3, 2.5, 2.7, 2.9

Status = Literal["ok", "warning", "breach", "unknown"]
P = ParamSpec("P")
T = TypeVar("T")


def exactly(rule: Callable[P, T]) -> Callable[P, T]:
    """Runs a rule with enough digits that no product of a quantity, a price, a rate and a delta is rounded."""

    @wraps(rule)
    def run(*args: P.args, **kwargs: P.kwargs) -> T:
        with localcontext(prec=100):
            return rule(*args, **kwargs)

    return run


class Reason(NamedTuple):
    code: str
    subject: str = ""
    value: Decimal | int | None = None
    clause: str = ""


class Figure(NamedTuple):
    """An amount. With gaps it is unknown, and `known` is only the part that could be calculated."""

    known: Decimal = ZERO
    gaps: frozenset[Reason] = frozenset()

    @property
    def value(self) -> Decimal | None:
        return None if self.gaps else self.known

    def times(self, factor: "Decimal | Figure") -> "Figure":
        if isinstance(factor, Figure):
            return Figure(self.known * factor.known, self.gaps | factor.gaps)
        return Figure(self.known * factor, self.gaps)


UNIT = Figure(ONE)


def missing(code: str, subject: str) -> Figure:
    return Figure(ZERO, frozenset({Reason(code, subject)}))


class Term(NamedTuple):
    """One line of a sum: quantity × size × price × weight."""

    asset: str
    role: str  # an account, or a kind of contract
    quantity: Decimal
    price: Figure
    size: Decimal = ONE
    weight: Figure = UNIT

    @property
    def amount(self) -> Figure:
        return self.price.times(self.weight).times(self.quantity * self.size)


def total(terms: Iterable[Term]) -> Figure:
    known, gaps = ZERO, frozenset[Reason]()
    for term in terms:
        known += term.quantity * term.size * term.price.known * term.weight.known
        if term.price.gaps or term.weight.gaps:
            gaps |= term.price.gaps | term.weight.gaps
    return Figure(known, gaps)


class Bound(NamedTuple):
    """A limit: `share` of a base (assets, liquid assets, a cover, a holding), times any relief."""

    basis: str
    base: Figure
    share: Decimal = ONE
    relief: Decimal = ONE

    @property
    def amount(self) -> Figure:
        return self.base.times(self.share * self.relief)


@dataclass(frozen=True)
class Check:
    clause: str
    subject: str
    status: Status
    value: Figure | None = None
    bound: Bound | None = None
    terms: tuple[Term, ...] = ()
    reasons: tuple[Reason, ...] = ()
    correlation: Decimal | None = None

    @property
    def key(self) -> tuple[str, str]:
        return self.clause, self.subject

    @property
    def limit(self) -> Figure | None:
        return self.bound.amount if self.bound else None


def in_order(reasons: Iterable[Reason]) -> tuple[Reason, ...]:
    return tuple(sorted(set(reasons), key=lambda reason: (reason.code, reason.subject)))


def at_most(clause: str, subject: str, terms: Iterable[Term], bound: Bound, over: Status = "breach") -> Check:
    """The sum of the terms "may not exceed" the bound: equal to it passes."""
    terms = tuple(terms)
    value, limit = total(terms), bound.amount
    gaps = in_order(value.gaps | limit.gaps)
    status: Status = "unknown" if gaps else over if value.known > limit.known else "ok"
    return Check(clause, subject, status, value, bound, terms, gaps)
