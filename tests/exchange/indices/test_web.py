import io

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.test import Client
from openpyxl import load_workbook

from apps.exchange.indices import changes
from apps.exchange.indices.models import Change
from tests import support
from tests.exchange.indices.conftest import TEN

API, OPEN, PUBLIC = "/api/v1/orgs/ex", "/api/v1/public/ex", "/public/ex"
DECISION = {"decision_number": "12", "decision_date": "2024-10-02", "order_number": "34", "order_date": "02.10.2024"}


def test_a_partner_takes_a_change_through_the_api(running):
    analyst, approver = support.api_client("analyst"), support.api_client("approver")
    url = f"{API}/index-changes/{analyst.post(f'{API}/indices/main/draft/').json()['id']}/"
    edited = analyst.post(url, {"effective": "2024-10-10", "quantities": {**TEN, "s10": "10000"}}).json()
    assert [each["code"] for each in edited["review"]["breaches"]] == ["notice"]
    assert (edited["review"]["earliest"], edited["review"]["factor"]) == ("2024-10-16", "0.5024875622")
    assert analyst.post(f"{url}submit/").json()["error"]["details"][0]["code"] == "notice"
    assert len(analyst.post(url, {"effective": "2024-10-16"}).json()["constituents"]) == 11
    analyst.post(f"{url}submit/")
    assert approver.post(f"{url}approve/", DECISION).json()["state"] == "approved"
    notice = Client().get(approver.get(url).json()["publications"][0]).json()
    assert (notice["facts"]["stage"], notice["count"]) == ("advance", 11)
    assert approver.post(f"{url}withdraw/", {"reason": "Отменено"}).json()["state"] == "withdrawn"


@pytest.mark.parametrize(
    "body",
    [
        {"quantities": {"NOPE": 1}},
        {"quantities": {"S0": 1.5}},
        {"quantities": {"S0": None}},
        {"quantities": {"S0": ""}},
        {"quantities": {"S0": 1, "s0": 2}},
        {"quantities": ["S0"]},
        {"ground": "whim"},
        {"text": "A list has none"},
        {"state": "approved"},
        {"summary": "Stale", "revision": 1},
    ],
)
def test_a_bad_edit_is_refused(running, body):
    change = running.draft("2024-10-17")
    assert support.api_client("analyst").post(f"{API}/index-changes/{change.pk}/", body).status_code == 400
    assert Change.objects.get().revision == change.revision


def editing(desk, change):
    client, url = support.logged_in(desk.analyst), f"{change.url}edit/"

    def post(headers=None, **values):
        change.refresh_from_db()
        typed = {f"q-{ticker}": number for ticker, number in change.quantities.items()}
        response = client.post(url, {"effective": "2024-10-16", **typed, **values}, headers=headers, follow=True)
        change.refresh_from_db()
        return response.text

    return post


@pytest.mark.parametrize("name", ["index", "index-weights", "index-contributions"])
def test_values_say_that_they_await_recalculation_from_the_corrected_day(running, name):
    def warned(day):
        return bool(support.api_client("auditor").get(f"/api/v1/orgs/ex/reports/{name}/?date={day}").json()["warnings"])

    running.history("2024-10-02", S0=120)
    assert (warned("2024-10-01"), warned("2024-10-02")) == (False, True)
    running.catch_up()
    assert not warned("2024-10-02")


def test_typing_shows_the_figures_and_saves_nothing(running):
    change = running.draft("2024-10-16", TEN)
    answer = editing(running, change)({"HX-Request": "true"}, **{"q-S1": "11 000", "q-S2": "1.000", "q-S3": "1,000"})
    assert "57.5916" in answer  # 1,100,000 of 1,910,000
    assert "S2: Enter a whole number" in answer
    assert change.quantities == TEN


def test_typing_in_a_draft_that_was_edited_meanwhile_says_so_and_shows_no_weights(running):
    change = running.draft("2024-10-16", TEN)
    post, opened = editing(running, change), change.revision
    assert "#weight-1" in post({"HX-Request": "true"}, revision=opened)
    post(do="add", add="S10", add_quantity="1000")
    answer = post({"HX-Request": "true"}, revision=opened)
    assert "edited after you opened it" in answer and "#weight-" not in answer


def test_the_editor_adds_removes_and_reads_a_list(running):
    change = running.draft("2024-10-16", TEN)
    post = editing(running, change)
    post(do="add", add="s11", add_quantity="5")
    post(do="remove:S0")
    assert (change.quantities["S11"], "S0" in change.quantities) == (5, False)
    assert "There is no instrument" in post(do="add", add="NOPE", add_quantity="5")
    assert "list.csv, row 2" in post(do="file", file=SimpleUploadedFile("list.csv", b"ticker,quantity\nS0,-1"))
    post(do="file", file=SimpleUploadedFile("list.csv", "Тикер;Количество\ns3;1 500".encode("cp1251")))
    assert change.quantities == {"S3": 1500}


def test_a_notice_loads_back_as_a_list(running):
    approved = running.approve(running.draft("2024-10-16"))
    notice = Client().get(f"{PUBLIC}/index-notices/latest/file.xlsx", follow=True).content
    change = running.draft("2025-01-10", TEN)
    editing(running, change)(do="file", file=SimpleUploadedFile("notice.xlsx", notice))
    assert change.quantities == approved.quantities


def test_an_edition_is_edited_and_compared_with_the_last(running):
    running.approve(running.draft("2024-10-02", code=None, text="Один\n\nДва"))
    change = changes.start(running.analyst, None)
    page = editing(running, change)(do="submit", text="Один\r\n\r\nТри <b>")
    assert change.state == "submitted"
    assert "<del>Два</del>" in page
    assert "Три &lt;b&gt;" in page


def test_the_public_sees_values_constituents_and_explanations(running):
    running.approve(running.draft("2024-10-16", summary="<script>"))
    visitor = Client()
    assert visitor.get(f"{OPEN}/indices/").json()["results"][0]["value"] == "101.00"
    assert [row["close"] for row in visitor.get(f"{OPEN}/indices/main/history/").json()["results"]] == [
        "101.00",
        "100.00",
    ]
    counts = [
        visitor.get(f"{OPEN}/indices/main/constituents/?date={day}").json()["count"]
        for day in ("2024-09-30", "2024-10-05", "2024-10-16")
    ]
    assert counts == [0, 10, 11]
    sheet = load_workbook(io.BytesIO(visitor.get(f"{PUBLIC}/indices/main/history/?format=xlsx").content)).active
    assert list(sheet.values)[-1][3] == 100
    assert "A new list takes effect on 2024-10-16" in visitor.get(f"{PUBLIC}/indices/main/").text
    assert "100 × 1,010,000.00 / 1,000,000.00 = 101.00" in visitor.get(f"{PUBLIC}/indices/main/2024-10-02/").text
    notice = visitor.get(f"{PUBLIC}/index-notices/main-1-advance/").text
    assert "Текущее значение индекса равно <b>101,00</b>" in notice
    assert "&lt;script&gt;" in notice
    for tail, status in (("2024-13-45/", 404), ("2024-10-03/", 404), ("2024-10-02/?at=10:05", 400), ("?date=x", 400)):
        assert visitor.get(f"{PUBLIC}/indices/main/{tail}").status_code == status


def test_an_index_is_not_public_until_a_list_is_approved(running):
    client = support.logged_in(running.analyst)
    page = client.post("/o/ex/index-create/", {"code": "Secret", "name": "Тайный", "kind": "bond"}, follow=True)
    assert "10 issuers, and has 0" in page.text
    assert client.get("/o/ex/indices/secret/").status_code == 200
    assert Client().get(f"{PUBLIC}/indices/secret/").status_code == 404
    assert Client().get(f"{OPEN}/indices/").json()["count"] == 1


def test_a_withdrawal_warns_of_a_later_list_that_may_repeat_it(running):
    first = running.approve(running.draft("2024-10-16"))
    second = running.approve(running.draft("2025-01-10", {**first.quantities, "S11": 1}))
    client = support.logged_in(running.approver)
    assert ["may repeat this one" in client.get(f"{each.url}withdraw/").text for each in (first, second)] == [
        True,
        False,
    ]
