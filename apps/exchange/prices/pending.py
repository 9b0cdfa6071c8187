"""Noting that inputs have changed, in the transaction that changes them. The closing job takes it from there."""

from collections.abc import Collection
from datetime import date, datetime

from django.db.models import F, Max, Min
from django.utils import timezone

from apps.exchange.prices import schedule
from apps.exchange.prices.models import Calculation, Pending
from apps.tenants.phrases import Text


def last_closed_day() -> date | None:
    return Calculation.objects.aggregate(last=Max("day"))["last"]


def note_days(days: Collection[date], reason: Text) -> None:
    """These days have new data. Until a day is closed, each batch's note takes the place of the one before."""
    unclosed = [day for day in days if day > last] if (last := last_closed_day()) else list(days)
    Pending.objects.filter(first__in=unclosed, last=F("first")).delete()
    Pending.objects.bulk_create(Pending(first=day, last=day, reason=reason) for day in sorted(days))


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
