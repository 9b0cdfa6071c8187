from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
from django import forms
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from apps.exchange.prices import columns, rows
from apps.exchange.prices.access import OPERATORS
from apps.exchange.prices.fiction.control import MOVE_THE_MARKET
from apps.exchange.prices.tape import segments, store
from apps.market.reading import Market
from apps.tabular.reporting.columns import values_of
from apps.tenants import audit
from apps.tenants.acting import Action, ActionForm, Outcome
from apps.tenants.actors import Actor
from apps.tenants.errors import Refusal
from apps.tenants.forms import CodeField, DateField
from apps.tenants.phrases import phrase
from apps.tenants.scope import org_url

__all__ = ["CANCEL_TRADE", "MOVE_THE_MARKET"]


class Cancellation(ActionForm):
    date = DateField(label=_("Date"), initial=timezone.localdate)
    trade = CodeField(label=columns.TRADE.label)
    reason = forms.CharField(
        label=_("Reason"), max_length=300, help_text=_("It is published with the corrected prices.")
    )


def cancel_trade(actor: Actor, target: None, values: dict[str, Any]) -> Outcome:
    actor.require(OPERATORS)
    day, number = values["date"], values["trade"]
    number = (number.lstrip("0") or "0") if number.isdecimal() else number
    tape = segments.read(store.TRADES, segments.of_day(store.TRADES, day))
    trade = tape.filter(pc.equal(tape["trade"].cast(pa.string()), number))
    if not len(trade):
        raise Refusal(_("There is no trade %(number)s on the tape of %(day)s."), number=number, day=day)
    store.add_trades(trade[:0], trade, phrase(_("A trade was cancelled: %(why)s"), why=values["reason"]))
    (row,) = rows.tape_rows(trade, {ticker: each.decimals for ticker, each in Market().instruments.items()})
    before = values_of([columns.TIME, columns.TICKER, columns.PRICE, columns.QUANTITY], row)
    audit.record(actor, "trade.cancelled", f"{day} {number}", before=before, after={"reason": values["reason"]})
    done = _("The trade is cancelled. The prices that it affects will be recalculated.")
    return Outcome(done, f"{org_url('report-trades')}?date={day}")


CANCEL_TRADE = Action(
    "cancel-trade",
    "trades/cancel/",
    _("Cancel a trade"),
    OPERATORS,
    cancel_trade,
    Cancellation,
    help=_("The trade leaves the tape. To correct it instead, load it again with the same number."),
    button=_("Cancel the trade"),
)
