from contextlib import contextmanager
from dataclasses import dataclass

import pytest
from django.db import transaction
from django.test import Client
from django.urls import reverse

from apps.tenants.actors import Actor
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
    #: The browser of someone who may open it.
    visitor: Client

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
        self.client = support.logged_in(Actor.member(demo.user("broker", "client"), "broker"))
        self.places = [place for name in patterns() for place in self._places(name)]

    def _everyone(self, organisation):
        return support.logged_in(support.member(*STAFF_ROLES[organisation.kind], of=organisation))

    def _places(self, name):
        route = entry_for(name)
        if "<slug:org>" not in patterns()[name]:
            return
        is_public = route.get in (ANYONE, LOGGED_IN)
        pairs = {(route.site, None)} if is_public else route.get | route.post
        for kind, is_client in sorted({(kind, role == "client") for kind, role in pairs}):
            visitor = Client() if is_public else self.client if is_client else self.staff[kind]
            with within(self.organisations[kind]):
                arguments = route.args()
            yield Place(name, kind, arguments, is_public, visitor)

    def first_places(self):
        """Each route once."""
        return list({place.name: place for place in reversed(self.places)}.values())[::-1]

    def samples(self, kind):
        """Values that mean something in this organisation, by column name: the first of each in its reports."""
        found = {}
        for place in self.places:
            if place.kind == kind and place.name.startswith("api-report-"):
                answer = place.visitor.get(place.url(), {"page_size": 1})
                for row in answer.json()["results"] if answer.status_code == 200 else []:
                    found = {name: value for name, value in row.items() if value not in (None, "")} | found
        return found
