"""Creating an organisation and changing its profile."""

import re
import zoneinfo
from typing import Any

from django.db import transaction
from django.utils.translation import gettext_lazy as _

from apps.tenants import audit
from apps.tenants.actors import Actor
from apps.tenants.errors import Refusal
from apps.tenants.models import Membership, Organisation, User
from apps.tenants.roles import ADMINISTRATORS, Role, staff_roles_of
from apps.tenants.scope import within

PROFILE = ("name", "language", "requires_second_factor")


@transaction.atomic
def add_organisation(
    slug: str, kind: str, name: str, *, time_zone: str = "Europe/Moscow", founder: User | None = None
) -> Organisation:
    """The time zone is fixed from here on, since stored days depend on it."""
    if not re.fullmatch(r"[a-zA-Z0-9][a-zA-Z0-9_-]{0,49}", slug):
        raise Refusal(_("“%(slug)s”: use up to 50 Latin letters, digits and hyphens."), slug=slug)
    if Organisation.objects.filter(slug__iexact=slug).exists():
        raise Refusal(_("The organisation “%(slug)s” already exists."), slug=slug)
    try:
        zoneinfo.ZoneInfo(time_zone)
    except (KeyError, ValueError, OSError):
        raise Refusal(_("“%(zone)s” is not a time zone."), zone=time_zone) from None
    organisation = Organisation.objects.create(slug=slug, kind=kind, name=name, time_zone=time_zone)
    actor = Actor.system(organisation, founder.email if founder else "command line")
    with within(organisation):
        audit.record(
            actor, "organisation.added", slug, after=audit.snapshot(organisation, "kind", "time_zone", *PROFILE)
        )
    if founder:
        appoint_founder(organisation, founder, founder.email)
    return organisation


@transaction.atomic
def appoint_founder(organisation: Organisation, user: User, by: str) -> None:
    """Make someone an administrator with every working role, so that they can reach a first result alone."""
    roles = sorted(str(role) for role in staff_roles_of(organisation.kind) if role != Role.AUDITOR)
    with within(organisation):
        Membership.objects.update_or_create(user=user, defaults={"roles": roles})
        audit.record(Actor.system(organisation, by), "member.joined", user.email, after={"roles": roles})


@transaction.atomic
def change_profile(actor: Actor, values: dict[str, Any]) -> None:
    actor.require(ADMINISTRATORS)
    organisation = actor.organisation
    before = audit.snapshot(organisation, *PROFILE)
    for name in PROFILE:
        setattr(organisation, name, values[name])
    organisation.save(update_fields=PROFILE)
    after = audit.snapshot(organisation, *PROFILE)
    audit.record(actor, "organisation.changed", organisation.slug, before=before, after=after)
