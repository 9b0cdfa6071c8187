"""Whether a hedge is effective (§3.2(4))."""

from datetime import date
from decimal import Decimal
from typing import NamedTuple


class Hedge(NamedTuple):
    """A covered short position on one day."""

    day: date
    shorts: dict[str, Decimal]
    aggregate_short: Decimal | None
    cover: Decimal | None


def starting_point(earlier: Hedge | None, today: Hedge) -> Hedge:
    """The figures of the day the contracts were made: any trade in them makes a new hedge."""
    return earlier if earlier and earlier.shorts == today.shorts else today


def effectiveness(start: Hedge, today: Hedge) -> str:
    """Effective when the aggregate short and its cover have both risen or both fallen since the start."""
    if start.aggregate_short is None or start.cover is None or today.aggregate_short is None or today.cover is None:
        return "unknown"
    if start.day == today.day:
        return "new"
    short_moved, cover_moved = today.aggregate_short.compare(start.aggregate_short), today.cover.compare(start.cover)
    if short_moved != cover_moved:
        return "ineffective"
    return "effective" if short_moved else "unchanged"
