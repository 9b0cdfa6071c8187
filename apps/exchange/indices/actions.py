from collections.abc import Callable
from decimal import Decimal
from typing import Any

from django import forms
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from apps.exchange.indices import alerts, catalogue, changes, methodology
from apps.exchange.indices.access import ANALYSTS, APPROVERS, LOADERS, STAFF_AT_WORK
from apps.exchange.indices.forms import Prose
from apps.exchange.indices.models import Alert, Base, Change, Index, TradingMember
from apps.exchange.prices.access import OPERATORS
from apps.tenants.acting import Action, ActionForm, Outcome
from apps.tenants.actors import Actor
from apps.tenants.api import schema
from apps.tenants.forms import DateField, DecimalField
from apps.tenants.phrases import Text
from apps.tenants.roles import Access
from apps.tenants.scope import org_url

Values = dict[str, Any]
CHANGE = {"id": schema.INTEGER, "state": schema.TEXT, "revision": schema.INTEGER}


def _outcome(message: Text, change: Change, route: str = "index-change") -> Outcome:
    return Outcome(message, org_url(route, pk=change.pk), {name: getattr(change, name) for name in CHANGE})


class IndexForm(ActionForm):
    code = forms.RegexField(r"^\w[\w .-]*$", label=_("Code"), max_length=64, help_text=_("Its ticker in market data."))
    name = forms.CharField(label=_("Name"), max_length=200)
    kind = forms.ChoiceField(label=_("Kind"), choices=Index.Kind.choices)
    first_value = DecimalField(
        label=_("First value"),
        required=False,
        initial=100,
        min_value=Decimal("0.01"),
        max_value=10**9,
        help_text=_("The methodology starts an index at 100."),
    )


def _create(actor: Actor, target: None, values: Values) -> Outcome:
    terms = {"name": values["name"], "kind": values["kind"], "first_value": values["first_value"] or Decimal(100)}
    index = catalogue.add_index(actor, values["code"], {**terms, "first_prices": Index.FirstPrices.VWAP})
    return _outcome(
        _("The index is created. Now draw up its first list."), changes.start(actor, index), "index-change-edit"
    )


def _start(actor: Actor, index: Index | None, values: Values) -> Outcome:
    return _outcome(_("The draft is started."), changes.start(actor, index), "index-change-edit")


Action(
    "index-create",
    "index-create/",
    _("Create an index"),
    ANALYSTS,
    _create,
    IndexForm,
    help=_("It starts on the effective date of its first list, from that day's weighted average prices."),
    button=_("Create an index"),
    returns=CHANGE,
)
Action(
    "index-change-start",
    "indices/<slug:slug>/draft/",
    _("Draft a change"),
    ANALYSTS,
    _start,
    target=Index,
    help=_("The draft starts from the approved list. Nothing is published until someone else approves it."),
    button=_("Draft a change"),
    returns=CHANGE,
)
Action(
    "index-methodology-start",
    "index-methodology/draft/",
    _("Draft a new edition"),
    ANALYSTS,
    _start,
    help=_("The draft starts from the last edition. Nothing is published until someone else approves it."),
    button=_("Draft a new edition"),
    returns=CHANGE,
)


class Reason(ActionForm):
    reason = Prose(label=_("Reason"), rows=3)


class Withdrawal(Reason):
    def prepare(self) -> None:
        later = self.target.siblings.filter(state=Change.State.APPROVED, number__gt=self.target.number or 0)
        if later.exists():
            self.warning = _(
                "A change that was approved later may repeat this one. It stands unless it is withdrawn too."
            )


class Approval(ActionForm):
    decision_number = forms.CharField(label=_("Number of the board's decision"), max_length=100)
    decision_date = DateField(label=_("Decision date"))
    order_number = forms.CharField(label=_("Number of the order that sets the effective date"), max_length=100)
    order_date = DateField(label=_("Order date"))
    revision = forms.IntegerField(label=_("The revision that you saw"), required=False, widget=forms.HiddenInput)

    def prepare(self) -> None:
        today = timezone.localdate()
        self.initial = {"decision_date": today, "order_date": today, "revision": self.target.revision, **self.initial}
        if self.target.index is None:
            self.fields["decision_number"].label = _("Number of the head's decision that approves the methodology")


class Sending(ActionForm):
    date = DateField(label=_("Sent on"), initial=timezone.localdate)
    reference = forms.CharField(label=_("Outgoing number"), max_length=200)


def _approve(actor: Actor, change: Change, values: Values) -> None:
    revision = values.pop("revision")
    changes.approve(actor, change, changes.Decision(**values), revision)


def _step(
    verb: str, title: Text, access: Access, service: Callable[[Actor, Change, Values], None], done: Text, **more: Any
) -> None:
    def perform(actor: Actor, change: Change, values: Values) -> Outcome:
        service(actor, change, values)
        return _outcome(done, change)

    path = f"index-changes/<int:pk>/{verb}/"
    Action(
        f"index-change-{verb}",
        path,
        title,
        access,
        perform,
        target=Change,
        button=title,
        returns=CHANGE,
        template="indices/step.html",
        **more,
    )


SUBMITTED = _("It is with the approvers now.")
_step(
    "submit", _("Submit for approval"), ANALYSTS, lambda actor, change, values: changes.submit(actor, change), SUBMITTED
)
_step(
    "discard",
    _("Discard the draft"),
    ANALYSTS,
    lambda actor, change, values: changes.discard(actor, change),
    _("The draft is discarded."),
)
_step(
    "approve",
    _("Approve and publish"),
    APPROVERS,
    _approve,
    _("Approved and published."),
    form=Approval,
    help=_("It is published at once, and the notice of a list is mailed to the trading members."),
)
_step(
    "return",
    _("Return to the author"),
    APPROVERS,
    lambda actor, change, values: changes.send_back(actor, change, values["reason"]),
    _("It is a draft again."),
    form=Reason,
)
_step(
    "withdraw",
    _("Withdraw the change"),
    APPROVERS,
    lambda actor, change, values: changes.withdraw(actor, change, values["reason"]),
    _("The withdrawal is published."),
    form=Withdrawal,
    help=_("The withdrawal and its reason are published, so write it in Russian."),
)
_step(
    "sent",
    _("Record the sending to the Bank of Russia"),
    STAFF_AT_WORK,
    lambda actor, change, values: methodology.record_sending(actor, change, values["date"], values["reference"]),
    _("Saved."),
    form=Sending,
)


def _remove_base(actor: Actor, base: Base, values: Values) -> Outcome:
    catalogue.remove_base(actor, base, values["reason"])
    return Outcome(
        _("The base is removed. The days that it affects will be recalculated."), org_url("index", slug=base.index.slug)
    )


def _remove_member(actor: Actor, member: TradingMember, values: Values) -> Outcome:
    catalogue.remove_member(actor, member)
    return Outcome(_("Saved."), org_url("report-trading-members"))


class Answer(ActionForm):
    answer = Prose(label=_("What was done"), rows=3)

    def prepare(self) -> None:
        self.about = alerts.describe(self.target)


def _answer(actor: Actor, alert: Alert, values: Values) -> Outcome:
    alerts.answer(actor, alert, values["answer"])
    return Outcome(_("Saved."), org_url("report-index-alerts"))


Action(
    "index-base-remove",
    "index-bases/<int:pk>/remove/",
    _("Remove a loaded base"),
    LOADERS,
    _remove_base,
    Reason,
    Base,
    help=_("For a base that was loaded by mistake. Values from its date on are recalculated and published again."),
    button=_("Remove the base"),
)
Action(
    "trading-member-remove",
    "trading-members/<int:pk>/remove/",
    _("Remove a trading member's address"),
    LOADERS,
    _remove_member,
    target=TradingMember,
    button=_("Remove"),
)
Action(
    "index-alert-answer",
    "index-alerts/<int:pk>/answer/",
    _("Answer a halt alert"),
    OPERATORS,
    _answer,
    Answer,
    Alert,
    template="indices/answer.html",
)
