"""Noting that inputs have changed, in the transaction that changes them. The closing job takes it from there."""

from collections.abc import Iterable
from datetime import date, datetime

from django.db.models import Max, Min
from django.utils import timezone

from apps.exchange.prices import schedule
from apps.exchange.prices.models import Calculation, Pending
from apps.tenants.phrases import Text


def last_closed_day() -> date | None:
    return Calculation.objects.aggregate(last=Max("day"))["last"]


def note_days(days: Iterable[date], reason: Text) -> None:
    """These days have new data. One note serves all the batches of a session that is still going."""
    ended = max(schedule.last_ended_day(timezone.localtime()), last_closed_day() or date.min)
    Pending.objects.bulk_create(
        Pending(first=day, last=day, reason=reason)
        for day in sorted(days)
        if day <= ended or not Pending.objects.filter(first=day).exists()
    )


def note_period(first: date, last: date, reason: Text) -> None:
    Pending.objects.create(first=first, last=last, reason=reason)


def note_since(first: date | None, reason: Text) -> None:
    """Something that the days from `first` on were calculated with has changed; None is all days."""
    first, last_closed = first or date.min, last_closed_day()
    # A day that is being closed at this moment still has its own note.
    if (last_closed and first <= last_closed) or due(timezone.localtime()):
        note_period(first, first, reason)


def horizon(now: datetime) -> date:
    """The last day that the automatic close looks at."""
    return max(schedule.last_day_to_close(now), last_closed_day() or date.min)


def first_day() -> date:
    """Closed days from this one on may be about to change."""
    return Pending.objects.aggregate(day=Min("first"))["day"] or date.max


def due(now: datetime) -> bool:
    first = first_day()
    return first != date.max and first <= horizon(now)


def affects(day: date) -> bool:
    return first_day() <= day
