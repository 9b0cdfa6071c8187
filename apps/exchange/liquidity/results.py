"""Keeping results in step with their inputs, and keeping the inputs so that a result can explain itself."""

import gzip
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from typing import TypeVar

import msgspec
from django.db.models import F, QuerySet
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from apps.exchange.liquidity.models import Result
from apps.exchange.liquidity.wording import NOT_CLOSED, listed
from apps.exchange.prices import closing, pending, reading, schedule
from apps.market.rules.calendar import Calendar
from apps.tenants.actors import Actor
from apps.tenants.errors import Refusal
from apps.tenants.files import read_file, save_file
from apps.tenants.locks import in_turn

R = TypeVar("R", bound=Result)
T = TypeVar("T")

#: Jobs share the lane of closing days, so that none of them reads a correction that is half made.
LANE = "close-day"
INPUTS_FORMAT = 1


def done(model: type[R]) -> QuerySet[R]:
    return model.objects.filter(done_at__isnull=False).order_by("day")


@in_turn()
def outdate(results: QuerySet[R], first: date | None = None, last: date | None = None) -> None:
    """Inputs dated from `first` to `last` have changed. The scheduler recalculates what read them."""
    results.filter(day__gte=first or date.min, reads_from__lte=last or date.max).update(changes=F("changes") + 1)


@contextmanager
def calculating(model: type[R], day: date, reads_from: date, *, expected: bool) -> Iterator[R]:
    """The day's row, to fill in and `store`. A refusal is kept on it, if it exists or is `expected` to."""
    row = model.objects.filter(day=day).first() or model(day=day)
    row.reads_from, seen = reads_from, row.changes
    try:
        yield row
    except Refusal as refusal:
        if row.pk or expected:
            model.objects.update_or_create(day=day, defaults={"problem": refusal.message, "reads_from": reads_from})
        model.objects.filter(day=day).update(changes=F("changes") - seen)
        raise
    model.objects.filter(day=day).update(changes=F("changes") - seen)


@in_turn()
def store(row: Result) -> None:
    row.problem, row.done_at = "", row.done_at or timezone.now()
    # A change that was noted during the calculation must outlive it.
    fields = [field.name for field in row._meta.concrete_fields if field.name not in ("id", "changes")]
    row.save(update_fields=fields if row.pk else None)


def settle_prices(actor: Actor, through: date) -> None:
    """Take in data that is loaded and not yet priced, as the scheduler is about to."""
    through = min(through, schedule.last_ended_day(timezone.localtime()))
    if pending.affects(through):
        closing.close_days(actor, through)


def require_trading(calendar: Calendar, day: date) -> None:
    if not calendar.is_trading(day):
        raise Refusal(_("%(day)s is not a trading day."), day=listed([day]))


def require_closed(actor: Actor, day: date) -> None:
    settle_prices(actor, day)
    if not reading.closed_days(actor.organisation, day, day):
        raise Refusal(NOT_CLOSED, days=listed([day]))


def save_inputs(inputs: object, earlier: str = "") -> str:
    """A file of dataclasses as JSON; the `earlier` one, if it says the same."""
    content = msgspec.json.encode([INPUTS_FORMAT, inputs])
    if earlier and gzip.decompress(read_file(earlier)) == content:
        return earlier
    return save_file("inputs", ".json.gz", gzip.compress(content, 4, mtime=0))


def read_inputs(name: str, shape: type[T]) -> T:
    format, inputs = msgspec.json.decode(gzip.decompress(read_file(name)), type=tuple[int, msgspec.Raw])
    if format != INPUTS_FORMAT:
        raise Refusal(_("The stored file %(name)s has a format that this release of Svod cannot read."), name=name)
    return msgspec.json.decode(inputs, type=shape)
