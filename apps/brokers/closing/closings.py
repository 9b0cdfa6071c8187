"""The duty to close (§§12-16): opening it, moving its deadline, and ending it."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from datetime import datetime
from functools import cache

import numpy as np
from django.db.models import Exists, OuterRef, Q, QuerySet
from django.utils import timezone

from apps.brokers import bulk
from apps.brokers.book.market_day import market_day
from apps.brokers.duties import CLOSE
from apps.brokers.models import Closing, Execution, Halt
from apps.brokers.monitoring.falls import Fall
from apps.brokers.monitoring.results import Result
from apps.brokers.parameters import CUT_OFF, RULES
from apps.brokers.rules import closing, deadlines
from apps.market.reading import Market
from apps.tenants.scope import org_url


def halts_at(time: datetime) -> QuerySet[Halt]:
    return Halt.objects.filter(Q(resumed=None) | Q(resumed__gt=time), start__lte=time)


def deadline_rule(at: datetime) -> Callable[[datetime], datetime]:
    """From the time of a fall to its deadline, as far as is known at `at`."""
    today, rules, cut_off = market_day(timezone.localdate(at)), RULES.timeline(), CUT_OFF.timeline()
    timetable = deadlines.Timetable(
        Market().calendar.is_trading,  # Afresh: a first trade can make today a trading day.
        lambda day: today.session_hours(day)[1].time(),
        lambda day: cut_off(day) or CUT_OFF.required_on(day),
    )
    halts = [
        deadlines.Halt(timezone.localtime(start), timezone.localtime(min(resumed or at, at)))
        for start, resumed in Halt.objects.filter(ticker="", start__lte=at).values_list("start", "resumed")
    ]

    @cache
    def deadline(fell: datetime) -> datetime:
        local = timezone.localtime(fell)
        return deadlines.close_by(local, timetable, rules(local.date()) or RULES.required_on(local.date()), halts)

    return deadline


def _plan_url(portfolio: int) -> str:
    return org_url("closing", pk=portfolio)


def begin(falls: Sequence[Fall], at: datetime) -> None:
    if falls:
        deadline = deadline_rule(at)
        rows = [Closing(portfolio_id=fall.portfolio, arose=fall.time, close_by=deadline(fall.time)) for fall in falls]
        made = zip(Closing.objects.bulk_create(rows), falls, strict=True)
        CLOSE.open_many(
            CLOSE.draft(str(row.pk), row.close_by, fall.code, _plan_url(fall.portfolio)) for row, fall in made
        )


def reschedule(at: datetime) -> None:
    """A halt, or a correction of the calendar or the session, moves the deadlines that are still open."""
    open_ones = Closing.objects.filter(ended=None)
    pairs = list(open_ones.values_list("arose", "close_by").distinct())
    if not pairs:
        return
    deadline = deadline_rule(at)
    for arose in {arose for arose, close_by in pairs if deadline(arose) != close_by}:
        moved = open_ones.filter(arose=arose)
        CLOSE.move(*map(str, moved.values_list("pk", flat=True)), due_at=deadline(arose))
        moved.update(close_by=deadline(arose))


def end(result: Result, rows: np.ndarray) -> None:
    """`rows` are those of the result with an open closing whose status is no longer `close`."""
    places, book = dict(zip(result.columns.ids[rows].tolist(), rows.tolist(), strict=True)), result.columns.book
    at, rule_set = result.moment.at, result.moment.conditions.rule_set
    begun = Exists(Execution.objects.filter(closing=OuterRef("pk")))
    open_ones = Closing.objects.filter(ended=None).annotate(begun=begun)
    fields = ("pk", "portfolio", "close_by", "portfolio__closing_excess", "begun")
    ended = defaultdict(list)
    lapsed: list[str] = []
    done: list[str] = []
    for pk, owner, close_by, excess, is_begun in bulk.among(open_ones.values_list(*fields), "portfolio", places):
        category = book.contracts[int(book.contract[places[owner]])].category
        goal = closing.target(excess, category, rule_set)
        if outcome := closing.outcome(result.valuation.figures(places[owner]), category, goal, is_begun):
            ended[outcome].append(pk)
            # A recovery after the deadline does not undo having missed it.
            (lapsed if outcome is closing.Outcome.LAPSED and at <= close_by else done).append(str(pk))
    for outcome, pks in ended.items():
        for part in bulk.parts(pks):
            Closing.objects.filter(pk__in=part).update(ended=at, outcome=outcome)
    CLOSE.lapse(*lapsed)
    CLOSE.complete(*done, at=at)
