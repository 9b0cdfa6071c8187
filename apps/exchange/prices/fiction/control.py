"""The control with which a visitor moves the demo's market."""

from dataclasses import replace
from datetime import datetime
from decimal import Decimal
from typing import Any

import numpy as np
from django import forms
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from apps.exchange.prices import live, pending, reading, schedule
from apps.exchange.prices.access import OPERATORS
from apps.exchange.prices.fiction import feed, trading
from apps.exchange.prices.fiction.listing import SECURITIES, Listed
from apps.exchange.prices.tape import tables
from apps.tenants import audit
from apps.tenants.acting import Action, ActionForm, Outcome
from apps.tenants.actors import Actor
from apps.tenants.errors import Refusal
from apps.tenants.forms import DecimalField
from apps.tenants.phrases import phrase
from apps.tenants.scope import current_organisation, org_url
from apps.tenants.work import enqueue
from apps.tenants.work.job import JOBS

# A move must outweigh the other trades of the ten minutes that the current price averages.
WEIGHT_OF_A_MOVE = 60
SHARES, BONDS = "shares", "bonds"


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
    moments = sorted({second, max(second, feed.last_second(day))})
    random, levels = np.random.default_rng(second), feed.levels_on(day)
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
    feed.put_on_the_tape(stretches, first_number=max(int((times == moment).sum()) for moment in moments))


def move_the_market(actor: Actor, target: None, values: dict[str, Any]) -> Outcome:
    """Out of hours it moves the last session's final minute, and that day is recalculated as after any late trade."""
    actor.require(OPERATORS)
    if not actor.organisation.is_demo:
        raise Refusal(_("Only the demo's market can be moved."))
    now = timezone.localtime()
    feed.trade_until(now)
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
