"""Who belongs to an organisation: invitations, roles and removal."""

import secrets
from collections.abc import Collection
from datetime import timedelta

from django.dispatch import Signal
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from apps.tenants import audit
from apps.tenants.actors import Actor
from apps.tenants.errors import Refusal
from apps.tenants.keys import hash_token, revoke_key
from apps.tenants.locks import in_turn
from apps.tenants.models import ApiKey, Invitation, Membership, User
from apps.tenants.roles import ADMINISTRATORS, Access, Role, roles_of
from apps.tenants.scope import across_organisations

INVITATION_LASTS = timedelta(days=7)

#: Sent with `invitation` and the `path` of its secret link, for the outbox to mail.
invited = Signal()


def _checked(actor: Actor, roles: Collection[str]) -> list[str]:
    if not roles or not set(roles) <= set(roles_of(actor.organisation.kind)):
        raise Refusal(_("Choose at least one of this organisation's roles."))
    return sorted({str(role) for role in roles})


@in_turn()
def invite(actor: Actor, email: str, roles: Collection[str], *, by: Access = ADMINISTRATORS) -> Invitation:
    """The link goes only to the address, which is how the invited person proves that it is theirs."""
    actor.require(by)
    email = email.strip().lower()
    if Membership.objects.filter(user__email=email).exists():
        raise Refusal(_("%(email)s is a member already."), email=email)
    token = secrets.token_urlsafe(32)
    Invitation.objects.filter(email=email).delete()
    invitation = Invitation.objects.create(
        email=email,
        roles=_checked(actor, roles),
        token_hash=hash_token(token),
        expires_at=timezone.now() + INVITATION_LASTS,
    )
    invited.send(None, invitation=invitation, path=reverse("invitation", kwargs={"token": token}))
    audit.record(actor, "invitation.sent", email, after=audit.snapshot(invitation, "roles", "expires_at"))
    return invitation


@in_turn()
def withdraw_invitation(actor: Actor, invitation: Invitation) -> None:
    actor.require(ADMINISTRATORS)
    audit.record(actor, "invitation.withdrawn", invitation, before=audit.snapshot(invitation, "roles"))
    invitation.delete()


def find_invitation(token: str) -> Invitation | None:
    with across_organisations():
        valid = Invitation.objects.filter(token_hash=hash_token(token), expires_at__gt=timezone.now())
        return valid.select_related("organisation").first()


@in_turn()
def accept_invitation(invitation: Invitation, user: User) -> None:
    if user.email != invitation.email or not Invitation.objects.filter(pk=invitation.pk).delete()[0]:
        raise Refusal(_("This invitation has expired, was withdrawn or has been used."))
    Membership.objects.update_or_create(user=user, defaults={"roles": invitation.roles})
    actor = Actor(invitation.organisation, user.email, frozenset(invitation.roles), user)
    audit.record(actor, "member.joined", user.email, after={"roles": invitation.roles})


def _keep_an_administrator(leaving: Membership) -> None:
    others = Membership.objects.exclude(pk=leaving.pk).values_list("roles", flat=True)
    if Role.ADMINISTRATOR in leaving.roles and not any(Role.ADMINISTRATOR in roles for roles in others):
        raise Refusal(_("This is the only administrator. Appoint another first."))


@in_turn()
def change_roles(actor: Actor, membership: Membership, roles: Collection[str]) -> None:
    actor.require(ADMINISTRATORS)
    if Role.ADMINISTRATOR not in roles:
        _keep_an_administrator(membership)
    before, membership.roles = membership.roles, _checked(actor, roles)
    membership.save()
    audit.record(actor, "member.changed", membership, before={"roles": before}, after={"roles": membership.roles})
    if Role.ADMINISTRATOR not in roles:
        _revoke_keys_of(actor, membership)


@in_turn()
def remove_member(actor: Actor, membership: Membership) -> None:
    actor.require(ADMINISTRATORS)
    _keep_an_administrator(membership)
    _revoke_keys_of(actor, membership)
    audit.record(actor, "member.removed", membership, before={"roles": membership.roles})
    membership.delete()


def _revoke_keys_of(actor: Actor, membership: Membership) -> None:
    """They have seen those keys, so each would be a way back in."""
    for key in ApiKey.objects.filter(issued_by=membership.user, revoked_at=None):
        revoke_key(actor, key)
