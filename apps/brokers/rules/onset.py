"""When a shortfall began (§§12, 14, 21): with the price, rate or movement that caused it, however late it is seen."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime


@dataclass(frozen=True, slots=True)
class Span:
    """One state of a portfolio: since when it has stood (None: all along), and if it falls short at each moment."""

    since: datetime | None
    short: Sequence[bool]


@dataclass(frozen=True, slots=True)
class Onset:
    """The time, and which span at which moment gives the figures of that time."""

    time: datetime
    span: int
    moment: int


def onset(moments: Sequence[datetime], spans: Sequence[Span]) -> Onset:
    """The start of the unbroken shortfall that lasts to the last moment. Both lists run from earliest to latest."""
    span, moment = len(spans) - 1, len(moments) - 1
    while True:
        since = spans[span].since
        began = max(moments[moment], since) if since else moments[moment]
        if since and since >= moments[moment]:
            earlier_span, earlier_moment = span - 1, moment
        else:
            earlier_span, earlier_moment = span, moment - 1
        if earlier_span < 0 or earlier_moment < 0 or not spans[earlier_span].short[earlier_moment]:
            return Onset(began, span, moment)
        span, moment = earlier_span, earlier_moment
