"""The organisation whose data the running code may touch."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from django.urls import reverse
from django.utils import timezone
from django_scopes import ScopeError, get_scope, scope, scopes_disabled

if TYPE_CHECKING:
    from apps.tenants.models import Organisation


@contextmanager
def within(organisation: "Organisation") -> Iterator[None]:
    """Enter an organisation's scope and its time zone."""
    with scope(organisation=organisation), timezone.override(organisation.time_zone):
        yield


@contextmanager
def across_organisations() -> Iterator[None]:
    """Lift the scope, for the few look-ups that come before an organisation is known or that join two."""
    with scopes_disabled():
        yield


def is_lifted() -> bool:
    return not get_scope().get("_enabled", True)


def current_organisation() -> "Organisation":
    organisation = get_scope().get("organisation")
    if organisation is None:
        raise ScopeError("An organisation's data was reached outside its scope.")
    return organisation


def org_url(name: str, /, **kwargs: Any) -> str:
    """The address of a route in the current organisation."""
    return reverse(name, kwargs={"org": current_organisation().slug, **kwargs})
