"""Correlation and beta by the method of FSFM order 09-45/pz-n (§2.14, appendix §§4 and 10)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal, localcontext
from itertools import pairwise
from typing import Literal, NamedTuple

CHANGES = 30  # §2.14(5)
WINDOW = 45  # §2.14(7), in working days

_WORKING_DIGITS = 50
# Far finer than any published figure, and coarse enough that an exact 0.7 is not left as 0.6999…
_KEPT = Decimal("1e-20")


class Change(NamedTuple):
    """Each price over its own price on the working day before."""

    day: date
    item: Decimal
    against: Decimal


@dataclass(frozen=True)
class Relation:
    correlation: Decimal
    beta: Decimal  # not capped: the 1.2 of appendix §10 applies where a cover is valued
    changes: tuple[Change, ...]


@dataclass(frozen=True)
class NoRelation:
    code: Literal["too_few_changes", "no_variation"]
    found: int


def daily_changes(
    item: Mapping[date, Decimal], against: Mapping[date, Decimal], working_days: Sequence[date]
) -> tuple[Change, ...]:
    """§2.14(5)-(7): the latest 30 changes that both series have on the same days, within the last 45 working days.

    A change needs a price on its day and on the working day just before, so a day with no price costs two changes.
    """
    with localcontext(prec=_WORKING_DIGITS):
        changes = [
            Change(day, item[day] / item[before], against[day] / against[before])
            for before, day in pairwise(working_days[-WINDOW - 1 :])
            if item.get(before) and item.get(day) and against.get(before) and against.get(day)
        ]
    return tuple(changes[-CHANGES:])


def relate(
    item: Mapping[date, Decimal], against: Mapping[date, Decimal], working_days: Sequence[date]
) -> Relation | NoRelation:
    """Appendix §§4 and 10: the correlation of two price series, and the beta of `item` on `against`.

    `working_days` ascend and end on the day of the calculation; only the last 46 are read.
    """
    changes = daily_changes(item, against, working_days)
    if len(changes) < CHANGES:
        return NoRelation("too_few_changes", len(changes))
    if len({change.item for change in changes}) == 1 or len({change.against for change in changes}) == 1:
        return NoRelation("no_variation", CHANGES)
    with localcontext(prec=_WORKING_DIGITS):
        ours = _deviations([change.item for change in changes])
        theirs = _deviations([change.against for change in changes])
        covariance, variance = _dot(ours, theirs), _dot(theirs, theirs)
        correlation = covariance / (_dot(ours, ours) * variance).sqrt()
        beta = covariance / variance
    with localcontext(prec=3 * _WORKING_DIGITS):
        return Relation(correlation.quantize(_KEPT), beta.quantize(_KEPT), changes)


def _deviations(values: list[Decimal]) -> list[Decimal]:
    mean = sum(values, Decimal(0)) / len(values)
    return [value - mean for value in values]


def _dot(left: list[Decimal], right: list[Decimal]) -> Decimal:
    return sum((a * b for a, b in zip(left, right, strict=True)), Decimal(0))
