"""Trades that keep coming while the demo runs."""

from datetime import date, datetime
from statistics import fmean
from typing import Any

import numpy as np
from django.db import transaction
from django.db.models import Max
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from apps.exchange.prices import pending, reading, schedule
from apps.exchange.prices.access import OPERATORS
from apps.exchange.prices.fiction import trading
from apps.exchange.prices.fiction.listing import INDEX, INDEX_LEVEL, SECURITIES
from apps.exchange.prices.rules.tape import SCALE
from apps.exchange.prices.tape import segments, store, tables
from apps.market.reading import Market
from apps.tabular.intake.loading import load_rows
from apps.tenants.actors import Actor
from apps.tenants.locks import lock_until_commit
from apps.tenants.phrases import Text
from apps.tenants.scope import current_organisation
from apps.tenants.work import Job, Run

EVERY_SECONDS = 30
DAYS_LOOKED_BACK = 3


def session_seconds(day: date) -> range:
    main = schedule.session_on(day).main
    return range(*(trading.seconds(schedule.moment(day, edge)) for edge in (main.start, main.end)))


def levels_on(day: date) -> dict[str, float]:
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


def last_second(day: date) -> int:
    """Of the day's quotes, which the feed stamps at the end of each batch."""
    last = segments.current().filter(day=day, kind=store.QUOTES).aggregate(last=Max("last_time"))["last"]
    return 0 if last is None else (tables.midnight(day) + last) // 1_000_000


def _untraded(day: date, now: datetime) -> range:
    session = session_seconds(day)
    return range(max(session.start, last_second(day) + 1), min(session.stop, trading.seconds(now)))


def _unfinished_days(today: date) -> list[date]:
    """A day is finished once the broad index has its history row. After downtime there are several."""
    market = Market()
    last = market.latest_closes(today, [INDEX]).get(INDEX)
    return market.calendar.trading_days(last.date + schedule.DAY, today) if last else []


def put_on_the_tape(stretches: list[trading.Stretch], first_number: int = 0) -> None:
    store.add_trades(trading.trades_table(stretches, first_number))
    store.add_quotes(trading.quotes_table(stretches))


@transaction.atomic
def trade_until(now: datetime) -> None:
    lock_until_commit("tape")
    for day in _unfinished_days(now.date()):
        if len(span := _untraded(day, now)) >= 2:
            put_on_the_tape(_trading(day, span))


def _trading(day: date, span: range) -> list[trading.Stretch]:
    random, levels = np.random.default_rng(span.start), levels_on(day)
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
    levels, before = levels_on(day), Market().latest_closes(day, [INDEX])[INDEX].close
    end = INDEX_LEVEL * fmean(levels[share.ticker] / share.price for share in SECURITIES if share.kind == "share")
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
