from contextlib import contextmanager
from dataclasses import dataclass

import pytest
from django.db import transaction
from django.urls import reverse

from apps.tenants.actors import Actor
from apps.tenants.models import Membership
from apps.tenants.scope import within
from tests import support
from tests.routes import ANYONE, LOGGED_IN, STAFF_ROLES, entry_for, patterns

MARKS = [pytest.mark.django_db, pytest.mark.xdist_group("whole")]


@contextmanager
def undone():
    with transaction.atomic():
        yield
        transaction.set_rollback(True)


@dataclass(frozen=True)
class Place:
    """A route in the demo's organisation of one kind."""

    name: str
    kind: str
    arguments: dict
    is_public: bool

    def url(self, slug=None):
        return reverse(self.name, kwargs={"org": slug or self.kind, **self.arguments})


class World:
    """The demo, and beside each of its organisations an empty rival. Each has a member with every staff role."""

    def __init__(self, demo):
        self.demo = demo
        self.organisations = {kind: self.demo.organisations[kind] for kind in STAFF_ROLES}
        self.rivals = {kind: support.organisation(kind, f"rival-{kind}") for kind in STAFF_ROLES}
        self.staff = {kind: self._everyone(each) for kind, each in self.organisations.items()}
        self.outsiders = {kind: self._everyone(each) for kind, each in self.rivals.items()}
        self.places = [place for name in patterns() for place in self._places(name)]

    def _everyone(self, organisation):
        if not organisation.is_demo:
            return support.logged_in(support.member(*STAFF_ROLES[organisation.kind], of=organisation))
        user = self.demo.user(organisation.slug, "auditor")
        with within(organisation):
            Membership.objects.filter(user=user).update(roles=list(STAFF_ROLES[organisation.kind]))
        return support.logged_in(Actor.member(user, organisation.slug))

    def _places(self, name):
        route = entry_for(name)
        if "<slug:org>" not in patterns()[name]:
            return
        is_public = route.get in (ANYONE, LOGGED_IN)
        kinds = [route.site] if is_public else {kind for kind, role in route.get | route.post if role != "client"}
        for kind in sorted(kinds):
            with within(self.organisations[kind]):
                yield Place(name, kind, route.args(), is_public)

    def first_places(self):
        """Each route once."""
        return list({place.name: place for place in reversed(self.places)}.values())[::-1]

    def samples(self, kind):
        """Values that mean something in this organisation, by column name: the first of each in its reports."""
        found = {}
        for place in self.places:
            if place.kind == kind and place.name.startswith("api-report-"):
                answer = self.staff[kind].get(place.url(), {"page_size": 1})
                for row in answer.json()["results"] if answer.status_code == 200 else []:
                    found = {name: value for name, value in row.items() if value not in (None, "")} | found
        return found
