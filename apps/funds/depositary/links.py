"""The link between a manager and a depositary. Each keeps its own row, and only both together make it active."""

from django.db import transaction
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from apps.duties import outbox
from apps.funds.access import LINKERS
from apps.funds.models import Link
from apps.tenants import audit
from apps.tenants.actors import Actor
from apps.tenants.errors import Refusal
from apps.tenants.locks import lock_journals
from apps.tenants.models import Organisation
from apps.tenants.phrases import Text, phrase
from apps.tenants.roles import Kind, Role
from apps.tenants.scope import current_organisation, org_url, within

State = Link.State
NEWS: dict[str, Text] = {
    State.ASKED: _("%(partner)s invites you to exchange registers of covers"),
    State.ACTIVE: _("%(partner)s has accepted your invitation"),
    State.ENDED: _("%(partner)s has declined or ended the link"),
}


def lock_both(partner: Organisation) -> None:
    """Always the manager first, so that the two sides, writing to each other at once, cannot deadlock."""
    for organisation in sorted((current_organisation(), partner), key=lambda each: each.kind != Kind.MANAGER):
        with within(organisation):
            lock_journals()


def tell(key: str, type: str, text: Text, url: str, detail: str = "", **data: object) -> None:
    """News from the other side, in the feed and by mail."""
    audit.emit(type, text, url=url, **data)
    body = "\n\n".join(filter(None, [detail, outbox.absolute_url(url)]))
    outbox.send(key, outbox.addresses_of(Role.RISK_OFFICER, Role.CONTROLLER), text, body)


def _state_with(partner: Organisation) -> str | None:
    lock_both(partner)
    return Link.objects.filter(partner=partner).values_list("state", flat=True).first()


def _set(actor: Actor, partner: Organisation, ours: str, theirs: str) -> None:
    now, us = timezone.now(), actor.organisation
    for side, other, state, by in ((us, partner, ours, actor), (partner, us, theirs, Actor.system(partner, us.slug))):
        with within(side):
            Link.objects.update_or_create(partner=other, defaults={"state": state, "changed_at": now})
            audit.record(by, "link.changed", other.slug, after={"state": state})
    with within(partner):
        text = phrase(NEWS[theirs], partner=us.name)
        tell(
            f"link:{us.pk}:{now.isoformat()}:{theirs}", f"link.{theirs}", text, org_url("report-links"), partner=us.slug
        )


@transaction.atomic
def invite(actor: Actor, slug: str) -> None:
    actor.require(LINKERS)
    wanted = Kind.DEPOSITARY if actor.organisation.kind == Kind.MANAGER else Kind.MANAGER
    partner = Organisation.objects.filter(slug__iexact=slug, kind=wanted).first()
    if partner is None:
        raise Refusal(
            _("No organisation of the kind “%(kind)s” has the short name “%(slug)s”."), kind=wanted.label, slug=slug
        )
    if _state_with(partner) not in (None, State.ENDED):
        raise Refusal(_("There is already a link or an invitation between you."))
    _set(actor, partner, State.INVITED, State.ASKED)


@transaction.atomic
def accept(actor: Actor, partner: Organisation) -> None:
    actor.require(LINKERS)
    if _state_with(partner) != State.ASKED:
        raise Refusal(_("There is no invitation from them to accept."))
    _set(actor, partner, State.ACTIVE, State.ACTIVE)


@transaction.atomic
def end(actor: Actor, partner: Organisation) -> None:
    """What was sent stays with the depositary."""
    actor.require(LINKERS)
    if _state_with(partner) in (None, State.ENDED):
        raise Refusal(_("There is no link to end."))
    _set(actor, partner, State.ENDED, State.ENDED)
