import hashlib
import io
from datetime import date
from decimal import Decimal

import openpyxl
import pytest
from django.utils import timezone, translation
from django.utils.translation import gettext_lazy

from apps.disclosure import content
from apps.disclosure.models import Publication
from apps.disclosure.publishing import PUBLICATION_KINDS
from apps.tabular.reporting import Column, Type
from apps.tenants.models import AppendOnlyError, Event
from tests import support

DAY = date(2024, 11, 1)
PAGE = "/public/ex/prices/2024-11-01/"


@pytest.fixture
def publish(exchange):
    def make(close, day=DAY, **more):
        rows = [{"date": day, "ticker": "AAA", "close": Decimal(close)}]
        return PUBLICATION_KINDS["prices"].publish(exchange, day.isoformat(), day, rows, **more)

    return make


def test_the_same_content_makes_no_new_version(publish):
    assert publish("100.10") == publish("100.10")
    assert (Publication.objects.count(), Event.objects.count()) == (1, 1)


def test_a_correction_is_a_new_version_and_the_old_one_stays(publish, client):
    publish("100.10")
    publish("100.20", reason="A late trade.")
    latest, old = client.get(PAGE).text, client.get(PAGE + "v1/").text
    assert ("100.20" in latest, "A late trade." in latest, "100.10" in latest) == (True, True, False)
    assert ("100.10" in old, "was corrected" in old) == (True, True)
    assert client.get(PAGE + "v3/").status_code == 404


def test_a_publication_cannot_be_changed_or_deleted(publish):
    publication = publish("100.10")
    assert publication.retain_until > timezone.localdate()
    for change in (publication.save, publication.delete, publication.files.all().delete):
        with pytest.raises(AppendOnlyError):
            change()


def test_each_file_matches_its_stated_sha256_and_is_cached_for_good(publish, client):
    publish("100.10")
    answer = client.get("/api/v1/public/ex/prices/latest/").json()
    assert (answer["version"], answer["results"][0]["close"]) == (1, "100.10")
    assert [file["format"] for file in answer["files"]] == ["xlsx", "csv", "json"]
    assert answer["sha256"] == answer["files"][-1]["sha256"]
    for file in answer["files"]:
        response = client.get(file["url"])
        assert hashlib.sha256(response.content).hexdigest() == file["sha256"]
        assert "immutable" in response["Cache-Control"]
        assert client.get(file["url"], headers={"If-None-Match": response["ETag"]}).status_code == 304


def test_the_latest_workbook_has_a_permanent_address_and_is_in_russian(publish, client):
    publish("100.10")
    publish("99.00", date(2024, 10, 31))
    sheet = openpyxl.load_workbook(
        io.BytesIO(client.get("/public/ex/prices/latest/file.xlsx", follow=True).content)
    ).active
    assert "01.11.2024" in sheet["A1"].value
    assert sheet["A3"].value.startswith("Версия 1")
    assert 100.1 in [each.value for each in sheet[sheet.max_row]]


def test_the_archive_lists_each_day_once_and_filters_by_date(publish, client):
    for close, day in (("1", date(2024, 10, 31)), ("2", DAY), ("3", DAY)):
        publish(close, day)
    found = client.get("/api/v1/public/ex/prices/").json()["results"]
    assert [(row["key"], row["version"]) for row in found] == [("2024-11-01", 2), ("2024-10-31", 1)]
    page = client.get("/public/ex/prices/", {"to": "2024-10-31"}).text
    assert ("2024-10-31" in page, "2024-11-01" in page) == (True, False)
    assert client.get("/public/ex/prices/", {"to": "soon"}).status_code == 400


def test_one_exchanges_site_never_shows_anothers_and_sets_no_cookie(publish, client):
    publish("100.10")
    support.organisation("exchange", "other")
    support.organisation("manager", "private")
    assert not client.get(PAGE).cookies
    assert client.get(PAGE.replace("/ex/", "/other/")).status_code == 404
    assert client.get("/public/private/").status_code == 404
    assert "private" not in client.get("/public/").text


FORMAT_1 = (
    '{"format":1,"columns":[{"name":"why","label":{"ru":"Дата","en":"Date"},"type":"text","choices":{}},'
    '{"name":"price","label":"P","type":"number","choices":{}}],"rows":[[{"ru":"да","en":"yes"},"1.50"],["A",null]],'
    '"facts":[{"name":"day","label":"D","type":"date","choices":{},"value":"2024-11-01"}],"text":["T"],"attachments":{}}'
).encode()


def test_format_1_is_what_is_written_and_still_opens():
    columns = [Column("why", gettext_lazy("Date")), Column("price", "P", Type.NUMBER)]
    rows = [{"why": gettext_lazy("yes"), "price": Decimal("1.50")}, {"why": "A"}]
    assert content.dump(content.Content(columns, rows, [(Column("day", "D", Type.DATE), DAY)], ["T"])) == FORMAT_1
    opened = content.load(FORMAT_1)
    with translation.override("ru"):
        assert [(str(row["why"]), row["price"]) for row in opened.rows] == [("да", Decimal("1.50")), ("A", None)]
    assert opened.facts[0][1] == DAY
