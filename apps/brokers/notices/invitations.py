"""Letting a client into the cabinet."""

from typing import Any

from django.utils.translation import gettext_lazy as _

from apps.brokers.access import OFFICERS
from apps.brokers.book.forms import CodedField
from apps.brokers.models import Client
from apps.tenants import members
from apps.tenants.acting import Action, ActionForm, Outcome
from apps.tenants.actors import Actor
from apps.tenants.errors import Refusal
from apps.tenants.phrases import phrase
from apps.tenants.roles import Role
from apps.tenants.scope import org_url


class InvitationForm(ActionForm):
    client = CodedField(Client, label=_("Client"))


def _invite(actor: Actor, target: None, values: dict[str, Any]) -> Outcome:
    email = values["client"].email
    if not email:
        raise Refusal(_("This client has no email address. Add it to the contract terms first."))
    members.invite(actor, email, [Role.CLIENT], by=OFFICERS)
    return Outcome(phrase(_("An invitation is on its way to %(email)s."), email=email), org_url("report-portfolios"))


Action(
    "invite-client",
    "clients/invite/",
    _("Invite to the cabinet"),
    OFFICERS,
    _invite,
    InvitationForm,
    help=_("The link goes to the client's address. They will see the portfolios of every client with that address."),
    button=_("Invite"),
)
