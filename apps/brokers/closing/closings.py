"""The duty to close (§§12-16): opening it, moving its deadline, and ending it."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from datetime import datetime
from functools import cache
from itertools import takewhile

import numpy as np
from django.db.models import Max, Q, QuerySet
from django.utils import timezone

from apps.brokers import bulk
from apps.brokers.book import encoding
from apps.brokers.book.market_day import market_day
from apps.brokers.duties import CLOSE
from apps.brokers.models import Closing, Halt, State
from apps.brokers.monitoring import inputs
from apps.brokers.monitoring.falls import Fall
from apps.brokers.monitoring.results import Result
from apps.brokers.parameters import CUT_OFF, RULES
from apps.brokers.rules import closing, deadlines, margin
from apps.brokers.rules.positions import planned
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


def _done_in_time(portfolio: int, goal: closing.Target, traded: datetime, close_by: datetime) -> datetime | None:
    """When trades that were recorded late ended a closing, if the book and prices of the time show that they did."""
    own = State.objects.filter(portfolio=portfolio).order_by("revision")
    in_time = list(takewhile(lambda state: state.since <= close_by, own))
    if traded > close_by or not in_time:
        return None
    contract, time = encoding.read_contract(in_time[-1].contract), max(traded, *(state.since for state in in_time))
    positions = planned(encoding.read_entries(in_time[-1].positions), contract.count_fees)
    then = inputs.gather(positions, time)
    try:
        found = margin.figures(positions, contract, then.conditions, then.prices)
    except margin.NotCalculated:
        return None
    return time if closing.outcome(found, contract.category, goal, begun=True) else None


def end(result: Result, rows: np.ndarray) -> None:
    """`rows` are those of the result with an open closing whose status is no longer `close`."""
    places, book = dict(zip(result.columns.ids[rows].tolist(), rows.tolist(), strict=True)), result.columns.book
    at, rule_set = result.moment.at, result.moment.conditions.rule_set
    open_ones = Closing.objects.filter(ended=None).annotate(traded=Max("executions__time"))
    fields = ("pk", "portfolio", "close_by", "portfolio__closing_excess", "traded")
    ended: dict[tuple[closing.Outcome, datetime], list[int]] = defaultdict(list)
    done: dict[datetime, list[str]] = defaultdict(list)
    lapsed: list[str] = []
    for pk, owner, close_by, excess, traded in bulk.among(open_ones.values_list(*fields), "portfolio", places):
        category = book.contracts[int(book.contract[places[owner]])].category
        goal = closing.target(excess, category, rule_set)
        if outcome := closing.outcome(result.valuation.figures(places[owner]), category, goal, bool(traded)):
            time = (_done_in_time(owner, goal, traded, close_by) if traded and at > close_by else None) or at
            ended[outcome, time].append(pk)
            # A recovery after the deadline does not undo having missed it.
            (lapsed if outcome is closing.Outcome.LAPSED and at <= close_by else done[time]).append(str(pk))
    for (outcome, time), pks in ended.items():
        for part in bulk.parts(pks):
            Closing.objects.filter(pk__in=part).update(ended=time, outcome=outcome)
    CLOSE.lapse(*lapsed)
    for time, keys in done.items():
        CLOSE.complete(*keys, at=time)
