"""Trying trades, or a repo, before making them. Nothing is stored."""

from collections import defaultdict
from decimal import Decimal
from typing import Any

from django import forms
from django.http import QueryDict
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from apps.funds import columns, models
from apps.funds.access import READERS, WORKERS
from apps.funds.forms import FundField, GatheringWidget, Positive, RowsField
from apps.funds.inputs.live import Live, live
from apps.funds.rules import pretrade
from apps.funds.rules.facts import ROUBLE, SECURITY_KINDS, Repo
from apps.funds.trials.answers import EFFECT_COLUMNS, RETURNS, VERDICTS, answer_data
from apps.market.reading import Market
from apps.tenants.acting import Action, ActionForm, Outcome
from apps.tenants.actors import Actor
from apps.tenants.errors import Refusal
from apps.tenants.forms import CodeField, DateField, FlagField

MOST_TRADES = 50
TRADE_FIELDS = ("side", "asset", "quantity", "price")


class TrialForm(ActionForm):
    fund = FundField()
    date = DateField(label=_("As of"), required=False, help_text=_("Today, if left out."))

    effect_columns = EFFECT_COLUMNS

    @property
    def may_edit_covers(self) -> bool:
        return self.actor.may(WORKERS)

    def clean_date(self) -> Any:
        return self.cleaned_data["date"] or timezone.localdate()


class TradeForm(forms.Form):
    side = forms.ChoiceField(label=_("Side"), choices=[("buy", _("Buy")), ("sell", _("Sell"))])
    asset = CodeField(label=_("Asset or contract"))
    quantity = Positive(label=_("Quantity"))
    price = Positive(label=_("Price"), required=False)


class TradeInputs(GatheringWidget):
    def gather(self, data: QueryDict) -> list[dict[str, Any]]:
        lines = zip(*(data.getlist(f"trade-{name}") for name in TRADE_FIELDS), strict=False)
        return [dict(zip(TRADE_FIELDS, line, strict=True)) for line in lines if any(line[1:])]


class TradesForm(TrialForm):
    trades = RowsField(
        TradeForm,
        MOST_TRADES,
        label=_("Trades"),
        widget=TradeInputs,
        help_text=_("A list of objects with side (buy or sell), asset, quantity and, if wanted, price."),
    )

    def lines(self) -> list[dict[str, Any]]:
        """The page's rows of inputs: those filled in, and spare ones."""
        filled = TradeInputs().gather(QueryDict() if not self.is_bound else self.data)  # type: ignore[arg-type]
        return [*filled, *[{}] * max(1, 3 - len(filled))]

    def tickers(self) -> list[str]:
        market, today = Market(), timezone.localdate()
        held = (ticker for ticker, each in market.instruments.items() if each.kind != "index")
        return [*sorted(ticker for ticker, each in market.contracts.items() if each.last_day >= today), *held]


def _try_trades(actor: Actor, target: None, values: dict[str, Any]) -> Outcome:
    rows = values["trades"]
    now = live(values["fund"], values["date"], Market(), [row["asset"] for row in rows])
    market = now.pricing.market
    trades = [
        pretrade.Trade(row["asset"], row["quantity"] if row["side"] == "buy" else -row["quantity"], row["price"])
        for row in rows
    ]
    for trade in trades:
        if trade.asset in market.contracts and trade.quantity % 1:
            raise Refusal(_("%(asset)s: contracts are traded in whole numbers."), asset=trade.asset)
        if trade.asset == ROUBLE or (trade.asset in market.assets and market.assets[trade.asset].kind == "index"):
            raise Refusal(_("%(asset)s cannot itself be bought or sold."), asset=trade.asset)
    answer = pretrade.try_trades(trades, now.book, now.pricing)
    data = answer_data(answer, [trade.asset for trade in trades], now)
    return Outcome(
        VERDICTS[data["verdict"]], data={**data, "covers": _covers_to_build(values["fund"], trades, answer, now)}
    )


def _covers_to_build(fund: models.Fund, trades: list[pretrade.Trade], answer: pretrade.Answer, now: Live) -> list[Any]:
    """The editor's address for each cover that refuses the trades, with those trades as planned contracts."""
    planned: dict[str, Decimal] = defaultdict(Decimal)
    for trade in trades:
        if trade.asset in now.pricing.market.contracts:
            planned[trade.asset] += trade.quantity
    refusing = [each.after for each in answer.trial.effects if each.outcome == "refuses" and each.after]
    return [
        {"underlying": check.subject, "url": columns.editor_url(fund.code, check.subject, planned)}
        for check in refusing
        if check.clause == "2.8"
    ]


Action(
    "try-trades",
    "trials/trades/",
    _("Try a trade"),
    READERS,
    _try_trades,
    TradesForm,
    help=_("The trades are tried together on the fund's latest holdings. Nothing is stored."),
    button=_("Try it"),
    template="funds/try_trades.html",
    returns=RETURNS,
    stores_nothing=True,
)


class RepoForm(TrialForm):
    side = forms.ChoiceField(label=_("First leg"), choices=models.Repo.Side.choices)
    asset = CodeField(label=_("Security"))
    quantity = Positive(label=_("Quantity"))
    first_sum = Positive(label=_("Sum of the first leg"))
    second_sum = Positive(label=_("Sum of the second leg"))
    currency = CodeField(label=_("Currency"), required=False, initial=ROUBLE, max_length=3)
    second_leg = DateField(label=_("Day of the second leg"))
    off_exchange = FlagField(label=_("Made off the exchange"))
    redemption = FlagField(label=_("Raises money to redeem or exchange units"))


def _try_repo(actor: Actor, target: None, values: dict[str, Any]) -> Outcome:
    day, currency = values["date"], values["currency"] or ROUBLE
    if values["second_leg"] < day:
        raise Refusal(_("The second leg cannot come before the first."))
    now = live(values["fund"], day, Market(), [values["asset"], currency])
    kinds = {name: asset.kind for name in (values["asset"], currency) if (asset := now.pricing.market.assets.get(name))}
    if kinds.get(values["asset"]) not in SECURITY_KINDS or kinds.get(currency) != "currency":
        raise Refusal(_("A repo exchanges a security for money."))
    terms = {
        name: values[name]
        for name in ("side", "asset", "quantity", "first_sum", "second_sum", "second_leg", "redemption")
    }
    # A stored repo always has a number, so an empty one cannot be mistaken for it.
    repo = Repo("", made=day, currency=currency, on_exchange=not values["off_exchange"], **terms)
    data = answer_data(pretrade.try_repo(repo, now.book, now.pricing), [repo.asset], now)
    return Outcome(VERDICTS[data["verdict"]], data={**data, "covers": []})


Action(
    "try-repo",
    "trials/repo/",
    _("Try a repo"),
    READERS,
    _try_repo,
    RepoForm,
    help=_("The repo's terms are checked, and so are the limits after its first leg. Nothing is stored."),
    button=_("Try it"),
    template="funds/try_repo.html",
    returns=RETURNS,
    stores_nothing=True,
)
