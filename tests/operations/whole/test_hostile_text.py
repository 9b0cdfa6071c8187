"""Every name, subject and reason in the demo is made hostile and marked with its owner, and everything is opened."""

import csv
import io
import re
from datetime import timedelta
from html.parser import HTMLParser

import pytest
import time_machine
from django.apps import apps
from django.core import mail
from django.db import models
from django.db.models.functions import Cast, Concat, Left
from django.urls import reverse
from openpyxl import load_workbook

from apps.disclosure.models import PublishedFile
from apps.duties import outbox, reminders
from apps.duties.deadlines import DUTY_KINDS
from apps.duties.models import Duty, Mail
from apps.tabular.reporting import REPORTS
from apps.tenants.acting import ACTIONS
from apps.tenants.middleware import POLICY
from apps.tenants.models import Organisation, Owned, User
from apps.tenants.phrases import PhraseField
from apps.tenants.scope import within
from apps.tenants.work import JOBS, run_now
from tests import support
from tests.operations.whole.world import MARKS, undone
from tests.routes import NOON

pytestmark = MARKS
HOSTILE = "=1+1\"'><xss onx=1><b>&\r\nBcc: x@xss.example\r\n"
FREE_TEXT = re.compile(r"(.*_)?(name|issuer|subject|reason|comment|note|title|actor|by|text|body|error|source)")
#: Whose marked text an organisation of the demo may see besides its own: what it follows, and what is sent to it.
SHARED_WITH = {"broker": {"exchange"}, "manager": {"exchange", "depositary"}, "depositary": {"exchange", "manager"}}
#: Actions that are meant to reach another organisation.
ADDRESSED_TO_OTHERS = {"follow", "invite-partner"}


def _poison(model, rows, mark):
    for field in model._meta.fields:
        is_long = isinstance(field, models.CharField | models.TextField) and (field.max_length or 100) >= 100
        if isinstance(field, PhraseField):
            rows.exclude(**{f"{field.name}__en__isnull": True}).update(**{field.name: HOSTILE + mark})
        elif is_long and FREE_TEXT.fullmatch(field.name):
            text = Concat(models.Value(HOSTILE + mark), Cast(field.name, models.TextField()), output_field=field)
            rows.exclude(**{field.name: ""}).update(**{field.name: Left(text, field.max_length or 10_000)})


@pytest.fixture(scope="module")
def hostile(world):
    with undone():
        for model in apps.get_models():
            if issubclass(model, Owned) and model is not PublishedFile:
                for slug, organisation in world.demo.organisations.items():
                    _poison(model, model._base_manager.filter(organisation=organisation), f"secret.{slug}.")
        for model in (Organisation, User):
            _poison(model, model.objects.all(), "")
        yield world


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.faults = []
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        given = dict(attributes)
        if tag in ("xss", "style") or (tag == "script" and "src" not in given and "json" not in given.get("type", "")):
            self.faults.append(f"<{tag}>")
        self.faults += [f"<{tag} {name}>" for name in given if name == "style" or name.startswith(("on", "hx-on"))]


def read(response):
    """The text that a response holds, and the ways in which it lets text act as something else."""
    kind, content = response.get("Content-Type", ""), response.getvalue()
    faults = [] if response["Content-Security-Policy"] == POLICY else ["another policy"]
    faults += [f"status {response.status_code}"] * (response.status_code >= 500)
    if "spreadsheetml" in kind:
        cells = [c for sheet in load_workbook(io.BytesIO(content), read_only=True) for row in sheet.rows for c in row]
        return " ".join(str(cell.value) for cell in cells), faults + [c.value for c in cells if c.data_type == "f"]
    text = content.decode(errors="replace")
    if kind.startswith("text/csv"):
        rows = list(csv.reader(io.StringIO(text, newline="")))
        faults += [cell for row in rows for cell in row if cell.startswith("=")]
        faults += ["a broken row"] * (len(set(map(len, rows))) > 1)
    elif kind.startswith("text/html"):
        faults += Page(text).faults
    return text, faults


def owners(text):
    return set(re.findall(r"secret\.([\w-]+)\.", text))


def requests_for(place, client, slug=None):
    yield client.get(place.url(slug))
    if place.name.startswith("report-"):
        # The search keeps the files small.
        for format in ("csv", "xlsx"):
            yield client.get(place.url(slug), {"format": format, "q": "xss"})


def test_the_policy_allows_no_inline_or_foreign_code():
    assert set(re.findall(r"(?<= )[^ ;]+(?=;|$| )", POLICY.replace("; ", ";"))) == {"'self'", "'none'", "data:"}
    assert POLICY.startswith("default-src 'self';") and re.findall(r"[\w-]+(?=[^;]*data:)", POLICY)[0] == "img-src"


def test_text_stays_text_and_with_its_owner_in_every_page_file_and_feed(hostile):
    """A rival asks straight after the owner, at the same address in its own organisation, so a cache would show."""
    found, marked = {}, 0
    for place in hostile.places:
        visits = (
            (place.visitor, place.kind, {place.kind, *SHARED_WITH.get(place.kind, ())}),
            (hostile.outsiders[place.kind], hostile.rivals[place.kind].slug, set()),
        )
        for client, slug, may_see in visits:
            for response in requests_for(place, client, slug):
                text, faults = read(response)
                marked += bool(owners(text))
                if faults := faults + [f"text of {owner}" for owner in owners(text) - may_see]:
                    found[place.url(slug)] = faults[:3]
    for name in ("start", "account", "login", "public-directory"):
        if faults := read(hostile.staff["broker"].get(reverse(name)))[1]:
            found[name] = faults
    assert found == {}
    assert marked > 100


def test_mail_has_no_header_of_a_users_making(hostile):
    with time_machine.travel(NOON + timedelta(days=40)):
        for organisation in Organisation.objects.filter(is_demo=True):
            with within(organisation):
                Mail.objects.all().update(sent_at=NOON)
                Duty.objects.create(kind=min(DUTY_KINDS), key="late", subject=HOSTILE, due_at=NOON, warn_at=NOON)
                outbox.send("hostile", ["a@test.example"], organisation.name, HOSTILE)
                run_now(reminders.REMIND)
                run_now(outbox.SEND_MAIL)
    letters = [each.message() for each in mail.outbox]
    assert len(letters) > len(hostile.demo.organisations)
    assert {(each["Bcc"], each.get_content_type()) for each in letters} == {(None, "text/plain")}


def _rows_of(organisations):
    return {
        model._meta.label: repr(
            list(model._base_manager.filter(organisation__in=organisations).order_by("pk").values_list())
        )
        for model in apps.get_models()
        if issubclass(model, Owned)
    }


def _form_of(name):
    for prefix, declared in (("report-", REPORTS), ("job-", JOBS), ("", ACTIONS)):
        if name.startswith(prefix) and name.removeprefix(prefix) in declared:
            return declared[name.removeprefix(prefix)].form
    return None


def test_our_ids_in_a_rivals_forms_filters_and_jobs_show_and_change_nothing_of_ours(hostile):
    ours, leaks = list(hostile.demo.organisations.values()), {}
    samples = {kind: hostile.samples(kind) for kind in hostile.organisations}
    before = _rows_of(ours)
    for place in hostile.places:
        if (form := _form_of(place.name)) is None or place.name in ADDRESSED_TO_OTHERS:
            continue
        # What the owner's own page offers in each menu, and else what its reports show under that name.
        own_page = place.visitor.get(place.url()).text
        offered = dict(re.findall(r'<select name="(\w+)"(?:(?!</select>).)*?<option value="([^"]+)"', own_page, re.S))
        values = {name: samples[place.kind].get(name, "") for name in form.base_fields} | offered
        rival, url = hostile.outsiders[place.kind], place.url(hostile.rivals[place.kind].slug)
        response = rival.get(url, values) if place.name.startswith("report-") else rival.post(url, values, follow=True)
        text = read(response)[0]
        if owners(text) - owners(str(values)):
            leaks[url] = values
    for rival in hostile.rivals.values():
        with within(rival):
            for run in support.JobRun.objects.filter(state="queued"):
                support.queue.execute(run.pk)
    assert leaks == {}
    assert [label for label, rows in _rows_of(ours).items() if rows != before[label]] == []
