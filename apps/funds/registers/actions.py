from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from apps.funds.access import RULE_SETTERS, WORKERS
from apps.funds.forms import find_fund
from apps.funds.models import Fund, Link, Register
from apps.funds.registers.sending import send
from apps.tenants import audit
from apps.tenants.acting import Action, ActionForm, Outcome
from apps.tenants.actors import Actor
from apps.tenants.api import schema
from apps.tenants.phrases import phrase


def _send(actor: Actor, register: Register, values: dict[str, Any]) -> Outcome:
    dispatch = send(actor, register)
    text = _("Sent to %(to)s.") if dispatch.sent_at else _("The letter to %(to)s is in the outbox.")
    return Outcome(phrase(text, to=dispatch.recipient), register.url, {"sent_at": dispatch.sent_at})


Action(
    "send-register",
    "registers/<int:number>/send/",
    _("Send the register to the depositary"),
    WORKERS,
    _send,
    target=Register,
    button=_("Send"),
    returns={"sent_at": schema.optional(schema.TIME)},
)


class DepositaryForm(ActionForm):
    linked = forms.ChoiceField(label=_("Linked depositary"), required=False)
    name = forms.CharField(label=_("Or the name of one that is not on the portal"), required=False, max_length=200)
    email = forms.EmailField(label=_("Depositary's email"), required=False, max_length=254)

    def prepare(self) -> None:
        links = dict(Link.objects.filter(state=Link.State.ACTIVE).values_list("partner__slug", "partner__name"))
        self.fields["linked"].choices = [("", "—"), *links.items()]  # type: ignore[attr-defined]
        named = self.target.depositary
        self.initial.update({"linked" if named in links else "name": named, "email": self.target.depositary_email})

    def clean(self) -> dict[str, Any]:
        if not self.errors and not self.cleaned_data["linked"] and not self.cleaned_data["email"]:
            raise forms.ValidationError(_("Choose a linked depositary, or give an email address."))
        return self.cleaned_data


def _set_depositary(actor: Actor, fund: Fund, values: dict[str, Any]) -> Outcome:
    fields = "depositary", "depositary_email"
    before = audit.snapshot(fund, *fields)
    fund.depositary, fund.depositary_email = values["linked"] or values["name"], values["email"]
    fund.save(update_fields=fields)
    audit.record(actor, "fund.changed", fund, before=before, after=audit.snapshot(fund, *fields))
    return Outcome(_("Saved."), fund.url)


Action(
    "set-depositary",
    "funds/<str:fund>/depositary/",
    _("The fund's depositary"),
    RULE_SETTERS,
    _set_depositary,
    DepositaryForm,
    lambda actor, fund: find_fund(fund),
    help=_("A linked depositary gets registers in its inbox. Any other gets them by mail, as PDF and Excel."),
)
