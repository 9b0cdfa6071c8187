"""“General provisions”: indices serve trading halts. The text sets no thresholds, so they are the exchange's own."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from fractions import Fraction


@dataclass(frozen=True)
class Crossing:
    #: In per cent: below zero for a fall.
    threshold: Decimal
    time: datetime
    value: Decimal


def move(value: Decimal, reference: Decimal) -> Fraction:
    """In per cent, between two published values."""
    return 100 * (Fraction(value) / Fraction(reference) - 1)


def crossings(
    values: Sequence[tuple[datetime, Decimal]],
    previous_close: Decimal,
    falls: Iterable[Decimal],
    rises: Iterable[Decimal],
) -> list[Crossing]:
    """The first value of the day that reaches each threshold, measured from the previous closing index."""
    found = []
    for threshold in (*(-fall for fall in falls), *rises):
        level = Fraction(previous_close) * (1 + Fraction(threshold) / 100)
        reached = (each for each in values if (each[1] <= level if threshold < 0 else each[1] >= level))
        if first := next(reached, None):
            found.append(Crossing(threshold, *first))
    return found
