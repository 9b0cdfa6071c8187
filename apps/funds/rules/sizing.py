"""Finding the largest size at which a deal passes, in as few trials as can be."""

from collections.abc import Callable, Hashable, Mapping
from decimal import Decimal
from itertools import count
from math import floor

BEYOND_ANY_FUND = 10**12  # lots: a size that still passes here is bound by no limit
GUESSES = 6

#: For each bound on a deal, how far over it the deal is; negative while there is room.
Strains = Mapping[Hashable, Decimal]


def largest(attempt: Callable[[int], tuple[bool, Strains]], asked: int) -> int | None:
    """A size that passes where one more does not; None if every size passes.

    Limits are mostly linear in the size, so two trials usually point straight at it. Bisection settles the rest.
    """
    low, high = 0, BEYOND_ANY_FUND + 1
    size, earlier = min(max(asked, 1), BEYOND_ANY_FUND), (0, attempt(0)[1])
    for step in count():
        passes, strains = attempt(size)
        low, high = (size, high) if passes else (low, size)
        if high - low == 1:
            break
        guess = _first_crossing(earlier, (size, strains)) if step < GUESSES else None
        if guess is None:
            guess = min(low * 16, (low + high) // 2)
        size, earlier = min(max(guess, low + 1), high - 1), (size, strains)
    return None if low == BEYOND_ANY_FUND else low


def _first_crossing(one: tuple[int, Strains], other: tuple[int, Strains]) -> int | None:
    (size, strains), (other_size, others) = one, other
    slopes = {key: (others[key] - strains[key]) / (other_size - size) for key in strains.keys() & others.keys()}
    return min((floor(size - strains[key] / slope) for key, slope in slopes.items() if slope > 0), default=None)
