"""When each new shortfall began, and the figures of that time."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import datetime
from itertools import accumulate, groupby

import numpy as np

from apps.brokers import bulk
from apps.brokers.book import states
from apps.brokers.models import Revaluation
from apps.brokers.monitoring import inputs, snapshots, timeline
from apps.brokers.monitoring.inputs import Moment
from apps.brokers.monitoring.results import Result
from apps.brokers.rules import fast
from apps.brokers.rules.margin import Figures
from apps.brokers.rules.onset import Span, onset

BELOW_INITIAL = (fast.NOTICE, fast.CLOSE, fast.DEFICIT)
BELOW_MINIMUM = (fast.CLOSE,)


@dataclass(frozen=True, slots=True)
class Fall:
    portfolio: int
    code: str
    time: datetime
    state: int
    moment: Moment
    figures: Figures


class Replay:
    """Some portfolios in each state that they have had, at each price, since the last revaluation."""

    def __init__(self, result: Result, previous: Revaluation | None, portfolios: Collection[int]) -> None:
        self.result, self.previous = result, previous
        wanted = states.standing(previous.revision if previous else 0, result.revision)
        rows = wanted.values_list(*snapshots.STATE_FIELDS, "revision", "pk", "since")
        self.rows = sorted(bulk.among(rows, "portfolio", portfolios), key=lambda row: (row[0], row[-3]))
        self.places = {
            owner: list(places) for owner, places in groupby(range(len(self.rows)), lambda place: self.rows[place][0])
        }
        self.columns = snapshots.of_states(self.rows)
        before = inputs.recall(previous.inputs_id) if previous else None
        self.moments = timeline.moments(before, result.moment, self.columns.assets) if self.rows else []
        if before and self.rows:
            self.moments = [*self._earlier(before), *self.moments]
        self.valuers: dict[int, fast.Valuer] = {}
        self.statuses = np.array([self._valued(moment).status for moment in self.moments]).T

    def _earlier(self, before: Moment) -> list[Moment]:
        """A movement may reach us after revaluations that missed it, so the replay goes back to its own time."""
        first = self.moments[0].at
        starts = (start for places in self.places.values() for start in self._starts(places) if start)
        if (earliest := min(starts, default=first)) >= first:
            return []
        then = Revaluation.objects.filter(at__lte=earliest).order_by("at", "pk").last()
        found = timeline.moments(inputs.recall(then.inputs_id) if then else None, before, self.columns.assets)
        return [moment for moment in found if moment.at < first]

    def _valued(self, moment: Moment) -> fast.Valuation:
        key = id(moment.conditions)
        if key not in self.valuers:
            self.valuers[key] = fast.Valuer(self.columns.book, moment.conditions)
        return self.valuers[key].at(moment.prices)

    def _starts(self, places: Sequence[int]) -> list[datetime | None]:
        """Since when each state has stood. A book loaded after the moment being valued counts as always there."""
        at, latest, starts = self.result.moment.at, None, []
        # A state includes those before it, so it did not stand at an earlier revaluation unless they all did.
        complete = list(accumulate((self.rows[place][-1] for place in places), max))
        for place, whole in zip(reversed(places), reversed(complete), strict=True):
            revision, _pk, since = self.rows[place][-3:]
            if self.previous:
                since = max(since, min(whole, self.previous.at))
            latest = min(since, latest or at)
            is_old = revision <= self.previous.revision if self.previous else since > at
            starts.append(None if is_old else latest)
        return starts[::-1]

    def falls(self, rows: np.ndarray, statuses: Sequence[int]) -> list[Fall]:
        """For rows of the result that have one of `statuses` now."""
        if not len(rows):
            return []
        short, times = np.isin(self.statuses, statuses).tolist(), [moment.at for moment in self.moments]
        found, valuations = [], {}
        for row, owner in zip(rows.tolist(), self.result.columns.ids[rows].tolist(), strict=True):
            places = self.places[owner]
            began = onset(times, [Span(since, short[p]) for since, p in zip(self._starts(places), places, strict=True)])
            place, moment = places[began.span], self.moments[began.moment]
            if place == places[-1] and moment is self.result.moment:
                figures = self.result.valuation.figures(row)
            else:
                if began.moment not in valuations:
                    valuations[began.moment] = self._valued(moment)
                figures = valuations[began.moment].figures(place)
            found.append(Fall(owner, self.rows[place][1], began.time, self.rows[place][-2], moment, figures))
        return sorted(found, key=lambda fall: (fall.time, fall.code))
