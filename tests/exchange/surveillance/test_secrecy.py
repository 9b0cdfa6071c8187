"""Client and member codes reach no public page, open API route, follower, letter or event."""

import html
import io
import re
import zipfile
from datetime import date
from urllib.parse import urlsplit

from django.apps import apps
from django.test import Client

from apps.disclosure.models import Publication
from apps.duties.models import Duty, Mail
from apps.exchange.surveillance import cases, requests
from apps.market.following import follow
from apps.tabular.reporting import REPORTS
from apps.tenants.actors import Actor
from apps.tenants.models import AuditEntry, Event, JobRun
from apps.tenants.scope import within
from tests import support
from tests.exchange.surveillance.conftest import DAY
from tests.routes import STAFF_ROLES, patterns

CODE = re.compile(r"(CLIENT|MEMBER)[0-9]")


def text_of(response):
    if not response.content.startswith(b"PK"):
        return response.content.decode()
    with zipfile.ZipFile(io.BytesIO(response.content)) as book:
        return " ".join(book.read(name).decode() for name in book.namelist())


def at_work(watched, case):
    watched.history(f"{DAY},IDX,1000,,,")
    analyst = support.member("analyst")
    cases.assign(analyst, case, support.member("approver").user)
    cases.decide(analyst, case, "suspicious", "CLIENT7 acted through MEMBER1.")
    request = requests.record(analyst, "1", date.fromisoformat(DAY), date(2024, 10, 18), "About CLIENT7")
    requests.run_test(analyst, request, requests.Question("13.4", "THIN", case.finding.day, persons=("CLIENT7",)))
    support.beat(3)
    assert CODE.search(text_of(support.logged_in(analyst).get(f"/o/ex/cases/{case.pk}/?format=xlsx")))


def test_nothing_that_a_visitor_can_reach_names_a_client_or_a_member(watched, case):
    at_work(watched, case)
    plain = (f"/{each.replace('<slug:org>', 'ex')}" for each in patterns().values() if "public/" in each)
    waiting, seen, visitor = {each for each in plain if "<" not in each}, {}, Client()
    for each in Publication.objects.all():
        waiting |= {f"{root}/public/ex/{each.kind}/{each.key}/v{each.version}/" for root in ("", "/api/v1")}
    while waiting:
        address = waiting.pop()
        seen[address] = text_of(visitor.get(address, follow=True))
        links = (urlsplit(html.unescape(link)).path for link in re.findall(r'href="([^"]+)"', seen[address]))
        waiting |= {link for link in links if "/public/ex/" in link} - seen.keys()
    assert [address for address, text in seen.items() if CODE.search(text)] == []
    for kind in ("illiquid-list", "spread-beta", "coefficients"):
        assert any(kind in address and address.endswith(".xlsx") for address in seen)


def test_nothing_that_a_follower_can_reach_names_them(watched, case):
    followers = [support.organisation(kind) for kind in ("broker", "manager", "depositary")]
    for follower in followers:
        with within(follower):
            follow(Actor.system(follower), watched.actor.organisation)
    at_work(watched, case)
    for follower in followers:
        api = support.api_client(*STAFF_ROLES[follower.kind], of=follower)
        names = [name for name, report in REPORTS.items() if report.access.covers(follower.kind)]
        texts = [text_of(api.get(f"/api/v1/orgs/{follower.slug}/reports/{name}/")) for name in names]
        assert any("THIN" in text for text in texts)
        assert not any(CODE.search(text) for text in texts)
        assert api.get(f"/api/v1/orgs/ex/cases/{case.pk}/").status_code == 404
        assert api.get(f"/api/v1/orgs/{follower.slug}/cases/{case.pk}/").status_code == 404
    # Followers read only the market's tables, and mail and events leave the portal.
    for model in (*apps.get_app_config("market").get_models(), Mail, Event, AuditEntry, Duty, JobRun):
        stored = " ".join(str(value) for row in model.objects.values_list() for value in row)
        assert not CODE.search(stored), model
