from decimal import Decimal

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from apps.market.models import FxRate, Instrument
from apps.tabular.intake import limits, preview
from apps.tabular.intake.loading import load_text
from apps.tabular.intake.web import api
from apps.tabular.models import Load, SavedMapping
from tests import support

RATES = "Дата;Валюта;Курс\n01.10.2024;usd;93,5\n"
BAD = "date,currency,rate\n" + "2024-10-02,USD,<b>many\n" * 150
ROW = {"date": "2024-10-01", "currency": "USD", "rate": "93.5"}
API = "/api/v1/orgs/br/files/fx/"


@pytest.fixture
def officer(broker):
    return support.logged_in(support.member("risk_officer"))


@pytest.fixture
def partner(broker):
    return support.api_client("risk_officer")


def sent(text, name="rates.csv"):
    return SimpleUploadedFile(name, text.encode("cp1251"))


def upload(client, text, **more):
    return client.post("/o/br/files/fx/", {"file": sent(text), **more}).url


def test_an_upload_is_previewed_then_loaded(officer):
    url = upload(officer, RATES)
    shown = officer.get(url).text
    assert all(part in shown for part in ("cp1251", "USD", "93.5", "Recognised: Курс", "No errors were found"))
    assert not FxRate.objects.exists()
    assert 'data-state="queued"' in officer.post(url, {"confirm": 1}, follow=True).text
    support.work()
    assert officer.get(f"{url}?progress", headers={"HX-Request": "true"})["HX-Refresh"] == "true"
    assert "Rows loaded: 1" in officer.get(url).text
    assert FxRate.objects.get().rate == Decimal("93.5")
    original = officer.get(f"/o/br/uploads/{Load.objects.get().files.get().pk}/")
    assert b"".join(original.streaming_content) == RATES.encode("cp1251")


def test_a_mapping_chosen_in_the_preview_is_saved_for_the_next_file(officer):
    url = upload(officer, "USD;93,5\n", date="2024-10-01")
    assert "No header was found" in officer.get(url).text
    chosen = {"column_currency": "#1", "column_rate": "#2", "date": "2024-10-01", "save_as": "bank"}
    assert "No errors were found" in officer.post(url, chosen, follow=True).text
    assert "No errors were found" in officer.get(upload(officer, "EUR;99\n", date="2024-10-02", mapping="bank")).text
    officer.post("/o/br/files/fx/", {"forget": "bank"})
    assert not SavedMapping.objects.exists()


def test_pasted_rows_and_a_discarded_draft(officer):
    assert "Choose a file" in officer.post("/o/br/files/fx/").text
    url = officer.post("/o/br/files/fx/", {"pasted": RATES.replace(";", "\t")}).url
    assert "No errors were found" in officer.get(url).text
    officer.post(url, {"discard": 1})
    assert not Load.objects.exists()


def test_every_bad_row_is_listed_as_text_in_the_readers_language(officer):
    url = upload(officer, BAD)
    assert "Errors found: 150" in officer.get(url).text
    officer.post(url, {"confirm": 1})
    support.work()
    page = officer.get(url, {"page": 2}, headers={"Accept-Language": "ru"}).text
    assert page.count("&lt;b&gt;many") == 50 and "<b>many" not in page and "число" in page
    assert officer.get(url, {"format": "csv"}).text.splitlines()[-1] == "rates.csv,151,rate,<b>many,a number"


def test_a_refused_upload_is_tried_again_without_sending_it_again(broker, officer):
    url = officer.post("/o/br/files/splits/", {"file": sent("date,ticker,ratio\n2024-10-01,AAA,10")}).url
    officer.post(url, {"confirm": 1})
    support.work()
    load_text(broker, "instruments", "ticker,kind\nAAA,share")
    officer.post(officer.post(url, {"again": 1}).url, {"confirm": 1})
    support.work()
    assert [load.state for load in Load.objects.filter(kind="splits").order_by("pk")] == ["refused", "done"]
    assert officer.post(url, {"again": 1}).status_code == 400


def test_a_large_file_is_previewed_in_part_and_checked_whole(officer, monkeypatch):
    monkeypatch.setattr(preview, "TEXT_READ", len(RATES.encode()) + 5)
    url = upload(officer, RATES + "02.10.2024;USD;many\n")
    assert "previewed only in part" in officer.get(url).text
    officer.post(url, {"confirm": 1})
    support.work()
    assert "many" in officer.get(url).text and not FxRate.objects.exists()


def test_an_oversized_upload_is_refused_by_its_length(officer, partner):
    response = officer.post("/o/br/files/fx/", {"file": sent(RATES)}, CONTENT_LENGTH=str(2 * limits.FILE_BYTES))
    assert response.status_code == 400 and "limit of 2048 MB" in response.text
    answer = partner.post(API, {"file": sent(RATES)}, format="multipart", CONTENT_LENGTH=str(2 * limits.FILE_BYTES))
    assert answer.json()["error"]["code"] == "too_large" and not Load.objects.exists()


def test_a_row_is_entered_and_corrected_by_form(broker, officer):
    url = "/o/br/files/instruments/row/"
    assert "Expected a whole number" in officer.post(url, {"ticker": "b", "kind": "bond", "lot": "x"}).text
    officer.post(url, {"ticker": "b", "kind": "bond", "face": "1 000,125", "rating": "BBB", "name": "B"})
    officer.post(f"{url}?rating=BBB", {"ticker": "B", "kind": "bond", "lot": "10"})
    assert Instrument.objects.values_list("face", "lot", "rating", "name").get() == (Decimal("1000.125"), 10, "", "B")


def test_a_list_links_to_its_rows_form_for_those_who_may_correct_it(broker, officer):
    load_text(broker, "fx", RATES)
    link = "/o/br/files/fx/row/?date=2024-10-01&amp;currency=USD&amp;rate=93.5"
    assert link in officer.get("/o/br/reports/fx/").text
    assert link not in support.logged_in(support.member("auditor")).get("/o/br/reports/fx/").text


def test_rows_through_the_api(partner):
    answer = partner.post(API, {"rows": [ROW, {**ROW, "currency": "EUR", "rate": 104}]})
    assert (answer.status_code, answer.json()["state"], answer.json()["added"]) == (200, "done", 2)
    assert partner.get(answer["Location"]).json() == answer.json()
    assert partner.post(API, {"rows": [ROW]}).json()["unchanged"] == 1


def test_bad_rows_through_the_api(partner):
    answer = partner.post(API, {"rows": [ROW, {**ROW, "rate": "-5.00"}]}, headers={"Idempotency-Key": "1"})
    bad = {"file": "rows", "row": 2, "column": "rate", "value": "-5.00", "expected": "a number above 0"}
    assert (answer.status_code, answer.json()["error"]["code"], answer.json()["error"]["details"]) == (
        400,
        "bad_rows",
        [bad],
    )
    assert partner.get(answer["Location"] + "bad-rows/").json()["results"] == [bad]
    assert not FxRate.objects.exists()


@pytest.mark.parametrize(
    "body",
    [
        {},
        {"rows": [1]},
        {"rows": []},
        {"rows": [{}]},
        {"rows": [ROW], "colour": 1},
        {"rows": [{**ROW, "currency": ["USD"]}]},
    ],
)
def test_malformed_requests_are_refused(partner, body):
    assert partner.post(API, body).status_code == 400


def test_a_small_file_is_answered_at_once_and_a_large_one_by_a_worker(partner, monkeypatch):
    small = {"file": sent("USD;93,5"), "map": "currency=1,rate=2", "date": "2024-10-02"}
    assert partner.post(API, small, format="multipart").json()["added"] == 1
    monkeypatch.setattr(api, "AT_ONCE_BYTES", 10)
    answer = partner.post(API, {"file": sent(RATES)}, format="multipart")
    assert (answer.status_code, answer.json()["state"]) == (202, "queued")
    support.work()
    assert partner.get(answer["Location"]).json()["state"] == "done"


def test_a_read_only_key_gets_the_template_and_cannot_load(broker):
    reader = support.api_client("risk_officer", read_only=True)
    assert load_text(broker, "fx", reader.get(API).content).added == 2
    assert reader.post(API, {"rows": [ROW]}).status_code == 403


def test_the_preview_of_a_file_with_no_rows_says_so(officer):
    shown = officer.get(upload(officer, "date,currency,rate\n")).text
    assert "There are no rows to load" in shown and 'name="confirm"' not in shown
