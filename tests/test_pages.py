"""Every page of the demo in Chromium: both languages, a desktop, and a phone for the public site and the cabinet.

Set SVOD_SCREENSHOTS to a folder to keep a picture of each; SVOD_PAGES narrows the routes by a regular expression.
"""

import os
import re
from pathlib import Path

import pytest
import time_machine
from axe_playwright_python.sync_playwright import Axe
from django.urls import reverse

from apps.tenants.actors import Actor
from apps.tenants.demonstration import build_demo
from apps.tenants.scope import within
from tests import support
from tests.routes import ANYONE, LOGGED_IN, NOON, STAFF_ROLES, entry_for, patterns

DESKTOP, PHONE = {"width": 1366, "height": 850}, {"width": 390, "height": 800}
AXE = {"resultTypes": ["violations"], "runOnly": ["wcag2a", "wcag2aa"]}


def visits(demo):
    """(route, address, (kind, role) or None for a visitor): each page as its first staff role, and as a client."""
    for name, pattern in patterns().items():
        route = entry_for(name)
        if name.startswith("api-") or not route.get or not re.search(os.environ.get("SVOD_PAGES", ""), name):
            continue
        if route.get in (ANYONE, LOGGED_IN):
            people = [None if route.get == ANYONE else ("exchange", "operator")]
        else:
            ranked = [
                (kind, role) for kind, roles in STAFF_ROLES.items() for role in roles if (kind, role) in route.get
            ]
            people = ranked[:1] if name != "home" else list({pair[0]: pair for pair in reversed(ranked)}.values())
            people += [pair for pair in route.get if pair[1] == "client"]
        for person in people:
            slug = person[0] if person else route.site
            with within(demo.organisations[slug]):
                arguments = {**route.args(), **({"org": slug} if "<slug:org>" in pattern else {})}
            yield name, reverse(name, kwargs=arguments), person


def faults_of(page, *, with_axe):
    if page.evaluate("document.documentElement.scrollWidth > window.innerWidth + 1"):
        yield "the page is wider than the screen"
    if with_axe:
        for violation in Axe().run(page, options=AXE).response["violations"]:
            if violation["impact"] in ("serious", "critical"):
                yield f"{violation['id']}: {violation['nodes'][0]['html'][:150]}"


@pytest.mark.browser
def test_no_page_has_a_console_error_a_foreign_request_or_a_serious_accessibility_fault(browser_page, live_server):
    pictures, faults, seen, pages = os.environ.get("SVOD_SCREENSHOTS"), [], 0, {}
    with time_machine.travel(NOON):
        demo = build_demo()
        for name, url, person in list(visits(demo)):
            screens = [("ru", DESKTOP), ("en", DESKTOP)]
            if person is None or person[1] == "client":
                screens += [("ru", PHONE), ("en", PHONE)]
            for language, screen in screens:
                if (person, language) not in pages:
                    pages[person, language] = browser_page(locale=language)
                    if person:
                        session = support.logged_in(Actor.member(demo.user(*person), person[0])).cookies["sessionid"]
                        cookie = {"name": "sessionid", "value": session.value, "url": live_server.url}
                        pages[person, language].context.add_cookies([cookie])
                page = pages[person, language]
                if (
                    not page.request.get(url).headers.get("content-type", "").startswith("text/html")
                    or name == "logout"
                ):
                    break
                page.set_viewport_size(screen)
                page.goto(url)
                seen += 1
                faults += [f"{url} {language}: {fault}" for fault in faults_of(page, with_axe=language == "ru")]
                if pictures:
                    who, size = "-".join(person or ["visitor"]), screen["width"]
                    height = min(page.evaluate("document.documentElement.scrollHeight"), 1500)
                    clip = {"x": 0, "y": 0, "width": size, "height": height}
                    page.screenshot(
                        path=Path(pictures, f"{language}-{size}-{name}-{who}.png"), full_page=True, clip=clip
                    )
                page.goto("about:blank")
    assert seen
    assert not faults, "\n".join(faults)
