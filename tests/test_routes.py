"""Every route of the URLconf, tried on the demo as each role, an outsider and an anonymous visitor."""

from html.parser import HTMLParser
from urllib.parse import urljoin, urlsplit

import pytest
import time_machine
from django.db import transaction
from django.test import Client
from django.urls import resolve, reverse

from apps.tenants.actors import Actor
from apps.tenants.demonstration import build_demo
from apps.tenants.roles import roles_of
from apps.tenants.scope import within
from tests import support
from tests.routes import ANYONE, LOGGED_IN, NOON, STAFF_ROLES, entry_for, patterns, table, walk

pytestmark = pytest.mark.xdist_group("routes")


def test_every_route_has_a_name_of_its_own_and_an_entry_in_the_table():
    assert len(patterns()) == len(list(walk()))
    assert [name for name in patterns() if not entry_for(name)] == []
    assert [name for name in table() if name not in patterns()] == []


class World:
    def __init__(self):
        demo = build_demo()
        self.organisations = {kind: demo.organisations[kind] for kind in STAFF_ROLES}
        self.rivals = {kind: support.organisation(kind) for kind in STAFF_ROLES}
        self.members = {
            (kind, str(role)): support.logged_in(Actor.member(demo.user(kind, role), kind))
            for kind in STAFF_ROLES
            for role in roles_of(kind)
        }
        self.outsiders = {
            kind: support.logged_in(support.member(*roles_of(kind), of=rival)) for kind, rival in self.rivals.items()
        }
        self.outside_keys = {
            kind: support.api_client(*STAFF_ROLES[kind], of=rival) for kind, rival in self.rivals.items()
        }


@pytest.fixture(scope="module")
def world(django_db_setup, django_db_blocker):
    with django_db_blocker.unblock(), time_machine.travel(NOON), transaction.atomic():
        yield World()
        transaction.set_rollback(True)


def attempt(client, method, url):
    """The status, with a bounce to the login page counted as 401. Nothing that it does is kept."""
    cookies = client.cookies.copy()
    with transaction.atomic():
        body = {"content_type": "application/json"} if method == "post" and url.startswith("/api/") else {}
        response = getattr(client, method)(url, **body)
        transaction.set_rollback(True)
    client.cookies.update(cookies)
    return 401 if response.get("Location", "").startswith("/login/?") else response.status_code


def check(route, client, url, who, is_let_in):
    allowed = {"get": is_let_in(route.get), "post": is_let_in(route.post)}
    statuses = {method: attempt(client, method, url) for method in allowed}
    for method, status in statuses.items():
        if allowed[method]:
            assert status in (200, 201, 202, 302, 400, 405, 415), f"{who} should {method} {url}: {status}"
        elif route.get != ANYONE:
            assert status in (401, 403, 404, 405), f"{who} should not {method} {url}: {status}"
    if all(allowed.values()) or (allowed["get"] and not route.post):
        assert set(statuses.values()) != {405}, f"{url} answers no method"


@pytest.mark.django_db
@pytest.mark.parametrize("name", [name for name in patterns() if entry_for(name)])
def test_route(world, name):
    route, pattern = entry_for(name), patterns()[name]
    if route.get in (ANYONE, LOGGED_IN) or "<slug:org>" not in pattern:
        with within(world.organisations[route.site]):
            url = reverse(name, kwargs={**route.args(), **({"org": route.site} if "<slug:org>" in pattern else {})})
        check(route, Client(), url, "a visitor", lambda who: who == ANYONE)
        if name != "logout":
            check(route, world.outsiders["broker"], url, "a member", lambda who: who in (ANYONE, LOGGED_IN))
        return
    kinds = {kind for kind, _role in route.get | route.post}
    for kind in sorted(kinds):
        with within(world.organisations[kind]):
            arguments = route.args()
        url = reverse(name, kwargs={"org": kind, **arguments})
        for pair, client in world.members.items():
            if pair[0] == kind:
                check(route, client, url, pair, lambda who, pair=pair: pair in who)
        for who, client in (("a visitor", Client()), ("an outsider", world.outsiders[kind])):
            check(route, client, url, who, lambda who: False)
        check(route, world.outside_keys[kind], url, "an outsider's key", lambda who: False)
        if any(argument.endswith("pk") for argument in arguments):
            stolen = reverse(name, kwargs={"org": world.rivals[kind].slug, **arguments})
            check(route, world.outsiders[kind], stolen, "an outsider with our id", lambda who: False)
    for kind in STAFF_ROLES.keys() - kinds:
        url = reverse(name, kwargs={"org": world.rivals[kind].slug, **arguments})
        check(route, world.outsiders[kind], url, f"a {kind}", lambda who: False)


class Offers(HTMLParser):
    """The method and address of each link, form and button of a page."""

    def __init__(self, response):
        super().__init__()
        self.found = set()
        self.feed(response.text)

    def handle_starttag(self, tag, attributes):
        said = dict(attributes)
        if tag == "form":
            self.method = said.get("method", "get").lower()
            self.found.add((self.method, said.get("action") or ""))
        if "formaction" in said:
            self.found.add((said.get("formmethod", self.method), said["formaction"]))
        if tag == "a" and "href" in said:
            self.found.add(("get", said["href"]))
        self.found |= {(method, said[f"hx-{method}"]) for method in ("get", "post") if f"hx-{method}" in said}


@pytest.mark.django_db
@pytest.mark.parametrize("kind", STAFF_ROLES)
def test_no_page_offers_a_role_what_it_may_not_use(world, kind):
    dead_ends, offers = set(), 0
    for name, pattern in patterns().items():
        route = entry_for(name)
        if not pattern.startswith("o/<slug:org>"):
            continue
        for pair in sorted(pair for pair in route.get if pair[0] == kind):
            with within(world.organisations[kind]):
                url = reverse(name, kwargs={"org": kind, **route.args()})
            page = world.members[pair].get(url)
            if page.status_code != 200 or not page["Content-Type"].startswith("text/html"):
                continue
            for method, address in Offers(page).found:
                if (path := urlsplit(urljoin(url, address)).path).startswith(f"/o/{kind}/"):
                    offers, target = offers + 1, resolve(path).url_name
                    if pair not in getattr(entry_for(target), method):
                        dead_ends.add(f"{name} offers the {pair[1]} to {method} {target}")
    assert offers
    assert not dead_ends, "\n".join(sorted(dead_ends))
