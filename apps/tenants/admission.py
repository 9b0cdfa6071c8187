"""Who is let into an organisation. Pages and the API both ask here."""

from typing import Any, cast

from django.core.exceptions import PermissionDenied
from django.http import Http404
from django.utils.translation import gettext as _

from apps.tenants.actors import Actor
from apps.tenants.models import ApiKey, User
from apps.tenants.roles import Access

SAFE_METHODS = ("GET", "HEAD")


class SecondFactorRequired(PermissionDenied):
    pass


def admit(caller: User | ApiKey, slug: str, access: Access) -> Actor:
    """The caller as an actor, whose roles are still to be checked.

    To an outsider the organisation does not exist, and neither does a route that is for other kinds of organisation.
    """
    actor = Actor.of_key(caller) if isinstance(caller, ApiKey) else Actor.member(caller, slug)
    if actor is None or actor.organisation.slug != slug or not access.covers(actor.organisation.kind):
        raise Http404
    if actor.organisation.requires_second_factor and not actor.key and not cast(Any, caller).is_verified():
        raise SecondFactorRequired(_("This organisation requires a second factor. Set it up to go on."))
    return actor
