import html
import re

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import connection
from django.test.utils import CaptureQueriesContext

from apps.funds.models import Breach, Fund, Regulation
from apps.tabular.intake.loading import load_rows, load_text
from apps.tenants.scope import org_url
from tests import support
from tests.funds import firm
from tests.funds.firm import MONDAY, TUESDAY


@pytest.fixture
def client(am, clock):
    clock(TUESDAY)
    firm.cover(am, MONDAY, "IX", A=50, B=10, RUB=1)
    for day in (MONDAY, TUESDAY):
        firm.day_of(am, day, AF=11, IXF=-3, AP=1, B=10)
    return support.logged_in(support.member("risk_officer"))


def links_on(response):
    main = response.content.decode().partition("<main")[2]
    return sorted({html.unescape(url) for url in re.findall(r'href="(/[^"]+)"', main)})


def test_every_figure_on_a_funds_page_opens(client):
    page = client.get(org_url("fund", fund="F"))
    assert b"No delta: AP" in page.content and b"<progress" in page.content and b"<polyline" in page.content
    assert {url: status for url in links_on(page) if (status := client.get(url).status_code) != 200} == {}


def test_workings_show_the_formula_the_clause_and_the_contracts(client):
    page = client.get(org_url("report-workings"), {"fund": "F", "clause": "2.1", "subject": "A"}).content.decode()
    assert all(text in page for text in ("holding + long position", "§2.1", ">AF<", "11,000.00"))
    assert b"no such check" in client.get(org_url("report-workings"), {"fund": "F", "clause": "2.7"}).content


def test_a_registers_page_lists_it_in_russian(client):
    drawn = client.post(org_url("draw-register", fund="F", underlying="A"), {"step": "draw", "item:A": "7"})
    form = client.get(drawn.url).content.decode().partition('class="box" lang="ru"')[2].partition("</section>")[0]
    assert all(
        text in form for text in ("Ценные бумаги и биржевые товары", "Эмитент", "Alpha", "Покрываемые контракты")
    )


def test_names_stay_text(am, client):
    load_text(am, "funds", "fund,name,kind,qualified\nF,<script>x</script>,open,no")
    breach = Breach.objects.first()
    client.post(org_url("note-breach", pk=breach.pk), {"text": "<script>x</script>", "is_action": "on"})
    for url in (org_url("fund", fund="F"), breach.url, org_url("report-funds"), org_url("try-trades")):
        content = client.get(url).content
        assert b"&lt;script&gt;x" in content and b"<script>x" not in content


def test_a_fund_is_changed_through_the_form_that_its_page_fills_in(client):
    (url,) = (url for url in links_on(client.get(org_url("fund", fund="F"))) if url.startswith(org_url("enter-funds")))
    form = client.get(url).context["form"]
    client.post(url, {**{field.name: field.value() or "" for field in form}, "name": "Renamed"})
    assert Fund.objects.values_list("name", "kind", "daily_nav").get() == ("Renamed", "open", True)


def test_the_editor_keeps_what_was_typed_and_names_the_clause(client):
    url = org_url("draw-register", fund="F", underlying="IX")
    page = client.post(url, {"step": "draw", "item:A": "1 0", "item:B": "ten"}).content.decode()
    assert 'value="1 0"' in page and "“ten”" in page
    assert "§2.10" in client.post(url, {"step": "check", "item:RUB": "1"}).content.decode()
    assert client.get(url, {"planned": "[1"}).status_code == 400


def test_the_regulation_is_kept_in_versions(client):
    assert b"must have an approved" in client.get(org_url("home")).content
    about = {"title": "Регламент", "approved_on": "2025-04-01", "approved_by": "Совет директоров"}
    saved = client.post(org_url("record-regulation"), {**about, "file": SimpleUploadedFile("r.pdf", b"%PDF")})
    assert client.get(saved.url, {"download": ""}).content == b"%PDF"
    partner = support.api_client("risk_officer")
    firm.post(partner, "record-regulation", about, 400)
    firm.post(partner, "record-regulation", {**about, "text": "Вторая редакция"})
    assert [row["text"] for row in support.report("regulations")] == ["Вторая редакция", ""]
    assert "replaced by the version approved on 2025-04-01" in client.get(saved.url).text
    assert b"must have an approved" not in client.get(org_url("home")).content


def test_a_partner_sends_the_regulation_as_a_file_and_reads_it_back(am, monkeypatch):
    partner = support.api_client("risk_officer")

    def send(content, key):
        about = {"title": "Регламент", "approved_on": "2025-04-01", "approved_by": "Совет директоров"}
        body = {**about, "file": SimpleUploadedFile("Регламент.pdf", content)}
        return partner.post(org_url("api-record-regulation"), body, "multipart", headers={"Idempotency-Key": key})

    answer = send(b"abc", "first").json()
    assert answer["sha256"] == "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad"  # FIPS 180's example
    assert send(b"abc", "first").json()["id"] == answer["id"]
    assert (send(b"abd", "first").status_code, send(b"", "empty").status_code) == (409, 400)
    monkeypatch.setattr("apps.funds.terms.regulation.LARGEST_FILE_MB", 0)
    assert "The file is over" in send(b"abc", "large").json()["error"]["message"]
    url = org_url("api-regulation", pk=Regulation.objects.get().pk)
    assert (partner.get(url).json()["filename"], partner.get(url, {"download": 1}).content) == ("Регламент.pdf", b"abc")


@pytest.mark.parametrize("name", ["funds", "limit-checks", "exposures", "breaches", "holdings", "limits", "covers"])
def test_a_list_takes_no_more_queries_for_more_funds(am, client, name):
    def queries():
        with CaptureQueriesContext(connection) as made:
            assert client.get(org_url(f"report-{name}")).status_code == 200
        return len(made)

    few = queries()
    load_rows(am, "funds", [{"fund": f"G{n}", "name": "G", "kind": "open", "qualified": False} for n in range(3)])
    for n in range(3):
        firm.hold(am, TUESDAY, f"G{n}", AF=-1)
    firm.run(TUESDAY)
    assert queries() == few
