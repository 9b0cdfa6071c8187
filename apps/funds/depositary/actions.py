from typing import Any

from django import forms
from django.shortcuts import get_object_or_404
from django.utils.translation import gettext_lazy as _

from apps.funds.access import CONTROLLERS, LINKERS
from apps.funds.depositary import links, rechecking
from apps.funds.models import Decision, Dispatch, Link, ReceivedRegister
from apps.funds.models.covers import Verdict
from apps.tenants import audit
from apps.tenants.acting import Action, ActionForm, Outcome
from apps.tenants.actors import Actor
from apps.tenants.errors import Refusal
from apps.tenants.models import Organisation
from apps.tenants.phrases import phrase
from apps.tenants.scope import org_url, within


class InvitationForm(ActionForm):
    partner = forms.SlugField(
        label=_("Their short name"), max_length=50, help_text=_("As in the addresses of their pages: /o/short-name/.")
    )


def _invite(actor: Actor, target: None, values: dict[str, Any]) -> Outcome:
    links.invite(actor, values["partner"])
    return Outcome(_("The invitation is sent."), org_url("report-links"))


def _partner(actor: Actor, partner: str) -> Organisation:
    return get_object_or_404(Link, partner__slug=partner).partner


def _accept(actor: Actor, partner: Organisation, values: dict[str, Any]) -> Outcome:
    links.accept(actor, partner)
    return Outcome(_("You are now linked."), org_url("report-links"))


def _end(actor: Actor, partner: Organisation, values: dict[str, Any]) -> Outcome:
    links.end(actor, partner)
    return Outcome(_("The link is ended."), org_url("report-links"))


ONLY_REGISTERS = _("A link lets the manager send registers to the depositary. It opens nothing else to either side.")
Action(
    "invite-partner",
    "links/invite/",
    _("Invite to link"),
    LINKERS,
    _invite,
    InvitationForm,
    help=ONLY_REGISTERS,
    button=_("Send"),
)
Action(
    "accept-link",
    "links/<slug:partner>/accept/",
    _("Accept the invitation"),
    LINKERS,
    _accept,
    target=_partner,
    help=ONLY_REGISTERS,
    button=_("Accept"),
)
Action(
    "end-link",
    "links/<slug:partner>/end/",
    _("Decline or end the link"),
    LINKERS,
    _end,
    target=_partner,
    help=_("Registers already sent stay with the depositary."),
    button=_("Decline or end the link"),
)


class DecisionForm(ActionForm):
    verdict = forms.ChoiceField(label=_("Decision"), choices=[("", "—"), *Verdict.choices])
    comment = forms.CharField(
        label=_("Comment"), required=False, max_length=4000, widget=forms.Textarea(attrs={"rows": 2})
    )

    def clean(self) -> dict[str, Any]:
        values = self.cleaned_data
        if values.get("verdict") == Verdict.OBJECTED and not values.get("comment"):
            self.add_error("comment", _("Say what you object to."))
        return values


def _decide(actor: Actor, received: ReceivedRegister, values: dict[str, Any]) -> Outcome:
    rechecked = rechecking.counted(rechecking.rows_of(received))
    links.lock_both(received.manager)
    if Decision.objects.filter(received=received).exists():
        raise Refusal(_("This register has been decided on already."))
    decision = Decision.objects.create(received=received, by=actor.name, **values)
    audit.record(actor, f"register.{decision.verdict}", received, after={**values, "recheck": rechecked})
    with within(received.manager):
        dispatch = Dispatch.objects.get(register__number=received.number, depositary=actor.organisation)
        dispatch.verdict, dispatch.comment, dispatch.decided_at = decision.verdict, decision.comment, decision.at
        dispatch.save()
        accepted = decision.verdict == Verdict.ACCEPTED
        news = (
            _("%(who)s accepted register no. %(number)s")
            if accepted
            else _("%(who)s objects to register no. %(number)s")
        )
        text = phrase(news, who=actor.organisation.name, number=received.number)
        about = {"number": received.number, "comment": decision.comment, "decided_at": decision.at}
        url = dispatch.register.url
        links.tell(f"decided:{received.number}", f"register.{decision.verdict}", text, url, decision.comment, **about)
    return Outcome(_("The manager has your decision."), received.url)


Action(
    "decide-register",
    "inbox/<int:pk>/decision/",
    _("Accept or object to a register"),
    CONTROLLERS,
    _decide,
    DecisionForm,
    ReceivedRegister,
    help=_("A decision is final. The manager answers an objection with a new register."),
    button=_("Send"),
)
