"""Trades that keep coming while the demo runs, and a control that moves its market."""

from dataclasses import replace
from datetime import date, datetime
from decimal import Decimal
from statistics import fmean
from typing import Any

import numpy as np
from django import forms
from django.db import transaction
from django.db.models import Max
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from apps.exchange.prices import live, pending, reading, schedule
from apps.exchange.prices.access import OPERATORS
from apps.exchange.prices.fiction import trading
from apps.exchange.prices.fiction.listing import INDEX, INDEX_LEVEL, SECURITIES, Listed
from apps.exchange.prices.rules.tape import SCALE
from apps.exchange.prices.tape import segments, store, tables
from apps.market.reading import Market
from apps.tabular.intake.loading import load_rows
from apps.tenants import audit
from apps.tenants.acting import Action, ActionForm, Outcome
from apps.tenants.actors import Actor
from apps.tenants.errors import Refusal
from apps.tenants.forms import DecimalField
from apps.tenants.locks import lock_until_commit
from apps.tenants.phrases import Text, phrase
from apps.tenants.scope import current_organisation, org_url
from apps.tenants.work import Job, Run, enqueue
from apps.tenants.work.job import JOBS

EVERY_SECONDS = 30
DAYS_LOOKED_BACK = 3
# A move must outweigh the other trades of the ten minutes that the current price averages.
WEIGHT_OF_A_MOVE = 60
SHARES, BONDS = "shares", "bonds"


def session_seconds(day: date) -> range:
    main = schedule.session_on(day).main
    return range(*(trading.seconds(schedule.moment(day, edge)) for edge in (main.start, main.end)))


def _levels(day: date) -> dict[str, float]:
    """Where each security stands: the middle of its last quote, or else its previous close."""
    exchange = current_organisation()
    levels = {ticker: float(close) for ticker, close in reading.previous_closes(exchange, day).items()}
    unclosed = Market().calendar.trading_days((pending.last_closed_day() or day) + schedule.DAY, day - schedule.DAY)
    for each in (*unclosed[-DAYS_LOOKED_BACK:], day):
        for ticker, quotes in tables.by_ticker(reading.quotes(exchange, each)).items():
            last = quotes[-1:].to_pylist()[0]
            if last["bid"] and last["ask"]:
                levels[ticker] = (last["bid"] + last["ask"]) / 2 / SCALE
    return {security.ticker: levels.get(security.ticker, security.price) for security in SECURITIES}


def _last_second(day: date) -> int:
    """Of the day's quotes, which the feed stamps at the end of each batch."""
    last = segments.current().filter(day=day, kind=store.QUOTES).aggregate(last=Max("last_time"))["last"]
    return 0 if last is None else (tables.midnight(day) + last) // 1_000_000


def _untraded(day: date, now: datetime) -> range:
    session = session_seconds(day)
    return range(max(session.start, _last_second(day) + 1), min(session.stop, trading.seconds(now)))


def _unfinished_days(today: date) -> list[date]:
    """A day is finished once the broad index has its history row. After downtime there are several."""
    market = Market()
    last = market.latest_closes(today, [INDEX]).get(INDEX)
    return market.calendar.trading_days(last.date + schedule.DAY, today) if last else []


def _put_on_the_tape(stretches: list[trading.Stretch], first_number: int = 0) -> None:
    store.add_trades(trading.trades_table(stretches, first_number))
    store.add_quotes(trading.quotes_table(stretches))


@transaction.atomic
def trade_until(now: datetime) -> None:
    lock_until_commit("tape")
    for day in _unfinished_days(now.date()):
        if len(span := _untraded(day, now)) >= 2:
            _put_on_the_tape(_trading(day, span))


def _trading(day: date, span: range) -> list[trading.Stretch]:
    random, levels = np.random.default_rng(span.start), _levels(day)
    spread = (len(span) / len(session_seconds(day))) ** 0.5
    market = random.normal(0, 0.006 * spread)
    stretches = []
    for security in SECURITIES:
        level = levels[security.ticker]
        end = level * (1 + security.beta * market + random.normal(0, security.noise * spread / 2))
        stretches.append(trading.trade(random, security, span, (level, end)))
    return stretches


def _finish(actor: Actor, day: date) -> None:
    """The broad index follows the shares, as if its provider had sent the day's values."""
    levels, before = _levels(day), Market().latest_closes(day, [INDEX])[INDEX].close
    end = INDEX_LEVEL * fmean(levels[share.ticker] / share.price for share in _moved(SHARES))
    load_rows(actor, "history", [trading.index_row(day, float(before or end), end)])


def _feed(run: Run) -> Text:
    if run.actor.organisation.is_demo:
        now = timezone.localtime()
        trade_until(now)
        for day in _unfinished_days(schedule.last_ended_day(now)):
            _finish(run.actor, day)
    return ""


def _is_due(now: datetime) -> list[dict[str, Any]]:
    days = _unfinished_days(now.date()) if current_organisation().is_demo else []
    is_due = any(schedule.session_end(day) < now or len(_untraded(day, now)) >= EVERY_SECONDS for day in days)
    return [{}] if is_due else []


FEED = Job("demo-feed", _("Make up the demo's trades"), OPERATORS, _feed, due=_is_due, routine=True)


class Move(ActionForm):
    what = forms.ChoiceField(
        label=_("What moves"),
        choices=[
            (SHARES, _("All shares")),
            (BONDS, _("All bonds")),
            *((s.ticker, f"{s.ticker} · {s.name}") for s in SECURITIES),
        ],
    )
    percent = DecimalField(
        label=_("By how much, %"), initial=-15, min_value=-60, max_value=100, help_text=_("A minus is a fall.")
    )


def _moved(what: str) -> list[Listed]:
    kind = {SHARES: "share", BONDS: "bond"}.get(what)
    return [security for security in SECURITIES if security.kind == kind or security.ticker == what]


def _large_trades(at: datetime, securities: list[Listed], factor: float) -> None:
    """One in the minute that ends `at`, so that its prices move at once, and one where the feed will go on from."""
    day, second = at.date(), trading.seconds(at) - 1
    moments = sorted({second, max(second, _last_second(day))})
    random, levels = np.random.default_rng(second), _levels(day)
    tape = reading.trades(current_organisation(), day, columns=("time", "quantity"))
    times = tables.array(tape["time"]) // 1_000_000
    recent = tables.by_ticker(tape.filter(times >= second - 600))
    stretches = []
    for security in securities:
        level = levels[security.ticker] * factor
        volume = int(tables.array(recent[security.ticker]["quantity"]).sum()) if security.ticker in recent else 0
        roubles = max(WEIGHT_OF_A_MOVE * volume * level * security.unit_value, security.roubles_a_trade)
        for moment in moments:
            one = trading.trade(random, replace(security, quoted=1), range(moment, moment + 1), (level, level), 1)
            stretches.append(replace(trading.in_the_book(one), roubles=np.array([roubles])))
    _put_on_the_tape(stretches, first_number=max(int((times == moment).sum()) for moment in moments))


def move_the_market(actor: Actor, target: None, values: dict[str, Any]) -> Outcome:
    """Out of hours it moves the last session's final minute, and that day is recalculated as after any late trade."""
    actor.require(OPERATORS)
    if not actor.organisation.is_demo:
        raise Refusal(_("Only the demo's market can be moved."))
    now = timezone.localtime()
    trade_until(now)
    minute = live.minute_to_calculate(now)
    at = minute or schedule.session_end(pending.last_closed_day() or now.date())
    _large_trades(at, _moved(values["what"]), float(1 + values["percent"] / Decimal(100)))
    audit.record(actor, "demo.market_moved", values["what"], after={"percent": values["percent"]})
    if minute:
        enqueue(JOBS["current-prices"])
    text = phrase(
        _("The market has moved by %(percent)s%%. Prices, indices and those who follow them catch up in a moment."),
        percent=values["percent"],
    )
    return Outcome(text, f"{org_url('report-current-prices')}?latest=on")


MOVE_THE_MARKET = Action(
    "move-market",
    "demo/move-market/",
    _("Move the market"),
    OPERATORS,
    move_the_market,
    Move,
    help=_(
        "For the demo only: large made-up trades move the prices. Then look at the index, the broker and the funds."
    ),
    button=_("Move"),
)
