"""Charts as data. `{% chart %}` puts one on a page, and static/svod/charts.js draws it."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, datetime, time
from decimal import Decimal
from typing import Any, Literal

from django.utils import timezone

from apps.tenants.phrases import Text


@dataclass(frozen=True)
class Series:
    label: Text
    #: Dates or aware times to values; None is a gap.
    points: Mapping[Any, Decimal | float | int | None]
    style: Literal["line", "dashed", "dots", "marks"] = "line"


@dataclass(frozen=True)
class Chart:
    title: Text
    series: list[Series]

    def as_json(self) -> dict[str, Any] | None:
        moments = sorted({moment for series in self.series for moment in series.points})
        if not any(value is not None for series in self.series for value in series.points.values()):
            return None
        return {
            "daily": not isinstance(moments[0], datetime),
            "x": [_wall_clock_seconds(moment) for moment in moments],
            "series": [
                {
                    "label": str(series.label),
                    "style": series.style,
                    "values": [None if (value := series.points.get(x)) is None else float(value) for x in moments],
                }
                for series in self.series
            ],
        }


def _wall_clock_seconds(moment: date) -> float:
    """The organisation's clock written as if it were UTC, so that a visitor's own zone does not shift it."""
    if not isinstance(moment, datetime):
        moment = datetime.combine(moment, time())
    return ((timezone.make_naive(moment) if moment.tzinfo else moment) - datetime(1970, 1, 1)).total_seconds()
