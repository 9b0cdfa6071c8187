"""Helpers for every app's tests."""

import io
import itertools
from datetime import timedelta
from pathlib import Path

import pytest
from django.core.management import CommandError, call_command
from django.test import Client
from django.utils import timezone
from rest_framework.test import APIClient

from apps.tabular.reporting import REPORTS
from apps.tabular.reporting.columns import values_of
from apps.tenants.actors import Actor
from apps.tenants.errors import Refusal
from apps.tenants.forms import clean_options
from apps.tenants.keys import issue_key
from apps.tenants.models import JobRun, Membership, Organisation, User
from apps.tenants.organisations import add_organisation
from apps.tenants.scope import current_organisation, org_url, within
from apps.tenants.work import queue, schedule

ROOT = Path(__file__).resolve().parent.parent
PASSWORD = "a-long-test-password"
_numbers = itertools.count(1)


def shared(path):
    """A file of ../shared; the test is skipped where that folder is absent."""
    found = ROOT.parent / "shared" / path
    if not found.exists():
        pytest.skip(f"../shared/{path} is not here: it may not be redistributed")
    return found


def organisation(kind, slug=None):
    slug = slug or f"{kind}-{next(_numbers)}"
    return add_organisation(slug, kind, f"Test {slug}")


def member(*roles, of=None):
    """An actor for a new person with these roles, by default in the current organisation."""
    of = of or current_organisation()
    user = User(email=f"{roles[0]}-{next(_numbers)}@test.example")
    user.set_password(PASSWORD)
    user.save()
    with within(of):
        Membership.objects.create(user=user, roles=[str(role) for role in roles])
    return Actor.member(user, of.slug)


def logged_in(actor):
    client = Client()
    client.force_login(actor.user, "django.contrib.auth.backends.ModelBackend")
    return client


def api_client(*roles, of=None, read_only=False):
    """A partner's system with a key that has these roles. It posts JSON unless told `format="multipart"`."""
    of = of or current_organisation()
    with within(of):
        _key, token = issue_key(
            Actor.system(of), "test", roles, timezone.now() + timedelta(days=700), read_only=read_only
        )
    client = APIClient(headers={"Authorization": f"Bearer {token}"})
    client.default_format = "json"
    return client


def report(name, actor=None, **options):
    """A report's rows in the current organisation. Write `from` as `**{"from": …}`, or give `date`."""
    declared = REPORTS[name]
    rows = declared.rows(actor or Actor.system(current_organisation()), clean_options(declared.form, options))
    return [values_of(declared.columns, row) for row in rows]


def refused_but_for_its_page(name, saying, **options):
    """The command, the API and exports refuse the report with these words, and its page still opens."""
    flags = [part for key, value in options.items() for part in (f"--{key}", value)]
    with pytest.raises((Refusal, CommandError), match=saying):
        svod("report", current_organisation().slug, name, *flags)
    partner, browser, english = api_client("auditor"), logged_in(member("auditor")), {"Accept-Language": "en"}
    for more in ({}, {"format": "csv"}):
        answer = partner.get(org_url(f"api-report-{name}"), options | more, headers=english)
        assert answer.status_code == 400 and saying in answer.json()["error"]["message"]
    assert saying in browser.get(org_url(f"report-{name}"), options | {"format": "xlsx"}, headers=english).text
    page = browser.get(org_url(f"report-{name}"), options, headers=english)
    assert page.status_code == 200 and saying not in page.text


def svod(*arguments):
    """Run a command in this process and return what it printed."""
    output = io.StringIO()
    call_command(*map(str, arguments), stdout=output)
    return output.getvalue()


def work():
    """Do what a worker would: run everything that is queued, in every organisation. An unexpected error fails."""
    for _round in range(1000):
        waiting = []
        for each in Organisation.objects.all():
            with within(each):
                waiting += [(each, run) for run in JobRun.objects.filter(state="queued").order_by("pk")]
        if not waiting:
            return
        for each, run in waiting:
            with within(each):
                queue.execute(run.pk)
                run.refresh_from_db()
                assert run.state != "queued" or not run.attempts, f"{run.job}: {run.message}"
    raise AssertionError("Jobs keep queueing jobs")


def beat(times=1):
    """The scheduler's beat, and the work that it asks for."""
    for _ in range(times):
        schedule.tick()
        work()
