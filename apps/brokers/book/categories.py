"""Giving a client a category, with the check of §30 and its evidence (§32)."""

import re
from collections import defaultdict
from dataclasses import replace
from datetime import date
from decimal import Decimal
from typing import Any

from django import forms
from django.db import transaction
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from apps.brokers import columns, words
from apps.brokers.access import OFFICERS, READERS
from apps.brokers.book import encoding
from apps.brokers.book.forms import CodedField
from apps.brokers.book.market_day import DAY, MarketDay, Quote, market_day, moment, prices_of
from apps.brokers.book.states import Revision
from apps.brokers.models import Assessment, Client, State
from apps.brokers.rules import categories
from apps.brokers.rules.assets import unit_price
from apps.brokers.rules.margin import money
from apps.brokers.rules.positions import Reason
from apps.brokers.rules.rates import Category
from apps.tabular.reporting import Column, Type
from apps.tenants import audit
from apps.tenants import forms as portal_forms
from apps.tenants.acting import Action, ActionForm, Outcome
from apps.tenants.actors import Actor
from apps.tenants.api import schema
from apps.tenants.errors import Refusal
from apps.tenants.files import download, read_file, save_file
from apps.tenants.pages import page
from apps.tenants.scope import org_url
from apps.tenants.wire import to_wire

LARGEST_DOCUMENT = 20 * 2**20
LINES = (
    columns.ASSET,
    columns.QUANTITY,
    Column("price", _("Price in roubles"), Type.NUMBER, 4),
    columns.money("value", _("Amount, roubles")),
)


def _balances(client: Client, day: date) -> dict[str, Decimal]:
    """What the client's accounts held at the end of the day before."""
    held: dict[str, Decimal] = defaultdict(Decimal)
    for portfolio in client.portfolios.all():
        state = State.objects.filter(portfolio=portfolio, since__lt=moment(day)).order_by("revision").last()
        for entry in encoding.read_entries(state.positions if state else ""):
            if entry.reason is Reason.BALANCE or (entry.reason is Reason.TRADE and (entry.settles or day) < day):
                held[entry.asset] += entry.quantity
    return held


def _valued(held: dict[str, Decimal], today: MarketDay) -> list[dict[str, Any]]:
    """§31: at the last close within 30 days, else the last trade; with neither, at zero."""
    eve = market_day(today.day - DAY)
    trades = eve.quotes(held, moment(today.day) - DAY.resolution)
    closes = {
        code: replace(quote, price=quote.price * today.market.splits.get(code, {}).get(today.day, 1))
        for code, quote in today.standing_quotes.items()  # Restated for today's split, which the holdings are not.
        if quote.source == "close"
    }
    usable: dict[str, Quote] = {}
    for code, quote in (*trades.items(), *closes.items()):
        day = timezone.localdate(quote.time)
        is_newer = code not in usable or day >= timezone.localdate(usable[code].time)
        if is_newer and (quote.source == "official" or categories.price_counts(day, today.day)):
            usable[code] = quote
    lines = []
    for code, quantity in sorted(held.items()):
        price = unit_price(eve.conditions.asset(code), prices_of(usable))
        if price is None and quantity < 0:
            raise Refusal(_("The client owes %(code)s, which has no price, so the assets are unknown."), code=code)
        lines.append({"asset": code, "quantity": quantity, "price": price, "value": quantity * (price or 0)})
    return lines


@transaction.atomic
def assess(actor: Actor, client: Client, category: Category, evidence: dict[str, Any]) -> Assessment:
    """Check and record; if the client is eligible, the category applies from now."""
    actor.require(OFFICERS)
    if category is not Category.STANDARD and not evidence["contract"]:
        raise Refusal(_("Name the contract that gives the client this category (§29)."))
    revision, day = Revision(), timezone.localdate()
    individual = client.person == "individual"
    lines = _valued(_balances(client, day), market_day(day)) if individual and category is Category.ELEVATED else []
    assets = money(sum((line["value"] for line in lines), Decimal(0)))
    applicant = categories.Applicant(individual, assets, evidence["client_since"], evidence["trade_days"])
    basis, document = categories.basis(category, applicant, day), evidence["file"]
    assessment = Assessment.objects.create(
        client=client,
        by=actor.name,
        category=category,
        basis=basis,
        assets=assets,
        lines=to_wire(lines),
        trade_days=to_wire(evidence["trade_days"]),
        file=save_file("evidence", ".bin", document.read()) if document else "",
        file_name=document.name if document else "",
        **{name: evidence[name] for name in ("client_since", "contract", "documents")},
    )
    before = client.category
    if assessment.eligible:
        client.category = category
        client.save(update_fields=["category"])
        revision.restate_contracts(list(client.portfolios.values_list("pk", flat=True)))
    after = {"category": client.category, "basis": basis, "assessment": assessment.pk}
    audit.record(actor, "client.assessed", client, before={"category": before}, after=after)
    return assessment


class AssessmentForm(ActionForm):
    client = CodedField(Client, label=_("Client"))
    category = forms.ChoiceField(label=_("Risk category"), choices=list(words.CATEGORIES.items()), initial="elevated")
    contract = forms.CharField(label=_("Contract that provides for it"), required=False, max_length=300)
    client_since = portal_forms.DateField(
        label=_("A client since"), required=False, help_text=_("Of this or another broker, without a break.")
    )
    trade_days = forms.CharField(
        label=_("Days with trades"), required=False, max_length=4000, help_text=_("Dates, separated by commas.")
    )
    documents = forms.CharField(
        label=_("Documents that prove it"), required=False, max_length=4000, widget=forms.Textarea(attrs={"rows": 3})
    )
    file = forms.FileField(label=_("A copy of the documents"), required=False, max_length=255)

    def clean_trade_days(self) -> list[date]:
        written = re.split(r"[,;\s]+", self.cleaned_data["trade_days"])
        return sorted({portal_forms.DateField().clean(each) for each in written if each})

    def clean_file(self) -> Any:
        if (file := self.cleaned_data["file"]) and file.size > LARGEST_DOCUMENT:
            raise forms.ValidationError(_("The file is over 20 MB."))
        return file


def _assess(actor: Actor, target: None, values: dict[str, Any]) -> Outcome:
    made = assess(actor, values["client"], Category(values["category"]), values)
    data = {"eligible": made.eligible, "basis": made.basis, "assets": made.valued_assets}
    message = _("The category applies from now.") if made.eligible else _("Not eligible. The category stays as it was.")
    return Outcome(message, org_url("assessment", pk=made.pk), data)


Action(
    "assess-client",
    "clients/assess/",
    _("Change a client's category"),
    OFFICERS,
    _assess,
    AssessmentForm,
    help=_("An individual's assets are valued as they stood at the end of yesterday. Every check is kept."),
    button=_("Check and apply"),
    returns={"eligible": schema.FLAG, "basis": schema.TEXT, "assets": schema.optional(schema.DECIMAL)},
)


@page(READERS)
def assessment_page(request: HttpRequest, actor: Actor, pk: int) -> HttpResponse:
    made = get_object_or_404(Assessment, pk=pk)
    if "file" in request.GET:
        if not made.file:
            raise Http404
        return download(made.file_name, read_file(made.file))
    context = {
        "title": _("Category check"),
        "assessment": made,
        "category": words.CATEGORIES[made.category],
        "basis": words.BASES[made.basis],
        "trade_days": [date.fromisoformat(day) for day in made.trade_days],
        "columns": LINES,
        "lines": [{k: v if k == "asset" or v is None else Decimal(v) for k, v in line.items()} for line in made.lines],
    }
    return render(request, "brokers/assessment.html", context)
