"""The forms and API calls that check, accept and cancel one order."""

from decimal import Decimal
from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from apps.brokers import words
from apps.brokers.access import OFFICERS, READERS
from apps.brokers.book.encoding import PLACES
from apps.brokers.book.forms import CodedField
from apps.brokers.models import Portfolio
from apps.brokers.orders import checks
from apps.brokers.orders.kinds import EXEMPTION, ORDER, PRICE_HELP, WAITING
from apps.tenants import forms as portal_forms
from apps.tenants.acting import Action, ActionForm, Outcome
from apps.tenants.actors import Actor
from apps.tenants.api import schema
from apps.tenants.scope import org_url

AMOUNT: dict[str, Any] = {"max_digits": 15 + PLACES, "decimal_places": PLACES, "min_value": Decimal(10) ** -PLACES}
ANSWER = {
    "decision": {**schema.TEXT, "enum": ["accept", "reject"]},
    "ground": schema.TEXT,
    "clause": schema.TEXT,
    "reason": schema.TEXT,
    **dict.fromkeys(("value", "adjusted", "largest"), schema.optional(schema.DECIMAL)),
    "stale": schema.optional(schema.TEXT),
}


class CheckForm(ActionForm):
    portfolio = CodedField(Portfolio, label=_("Portfolio"))
    side = forms.ChoiceField(label=pgettext_lazy("order", "Side"), choices=list(words.SIDES.items()))
    asset = portal_forms.CodeField(label=_("Asset"))
    quantity = portal_forms.DecimalField(label=_("Quantity"), **AMOUNT)
    price = portal_forms.DecimalField(label=_("Price"), required=False, help_text=PRICE_HELP, **AMOUNT)
    venue = forms.ChoiceField(label=_("Venue"), choices=list(words.VENUES.items()), required=False)
    settles = portal_forms.DateField(label=_("Settlement date"), required=False)
    exemption = forms.ChoiceField(label=EXEMPTION, choices=[("", "—"), *words.EXEMPTIONS.items()], required=False)
    waiting = portal_forms.FlagField(label=WAITING)


class CancelForm(ActionForm):
    order = forms.RegexField(r"^[^\x00-\x1f]+\Z", label=ORDER, max_length=64, strip=True)


class AcceptForm(CheckForm, CancelForm):
    field_order = ["order"]


def _order(values: dict[str, Any]) -> dict[str, Any]:
    return {
        **values,
        "portfolio_id": values["portfolio"].pk,
        "venue": values["venue"] or "book",
        "code": values.get("order"),
    }


def _outcome(found: dict[str, Any]) -> Outcome:
    return Outcome(found["reason"], data=found)


def _cancel(actor: Actor, target: None, values: dict[str, Any]) -> Outcome:
    checks.cancel(actor, values["order"])
    return Outcome(_("The order no longer holds any margin."), org_url("report-orders"))


Action(
    "check-order",
    "orders/check/",
    _("Check an order"),
    READERS,
    lambda actor, target, values: _outcome(checks.answer(_order(values))),
    CheckForm,
    help=_("Tries an order or a withdrawal on top of the open ones. Nothing is stored or reserved."),
    button=_("Check"),
    template="brokers/order.html",
    returns=ANSWER,
    stores_nothing=True,
)
Action(
    "accept-order",
    "orders/accept/",
    _("Accept an order"),
    OFFICERS,
    lambda actor, target, values: _outcome(checks.accept(actor, _order(values))),
    AcceptForm,
    help=_("Checks an order or a withdrawal and, if it passes, reserves its margin until it is filled or cancelled."),
    button=_("Check and reserve"),
    template="brokers/order.html",
    returns=ANSWER,
)
Action(
    "cancel-order", "orders/cancel/", _("Cancel an order"), OFFICERS, _cancel, CancelForm, button=_("Cancel the order")
)
