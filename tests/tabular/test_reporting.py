import io
import json
import shutil
import subprocess
from datetime import UTC, date, datetime
from decimal import Decimal

import openpyxl
import pyarrow as pa
import pytest
import time_machine
from django.utils import translation
from django.utils.translation import gettext_lazy

from apps.market.models import Instrument
from apps.tabular.intake.loading import load_text
from apps.tabular.reporting import ArrowRows, Column, ListRows, QueryRows, Type, excel, pdf
from apps.tabular.reporting.cells import cell, show
from apps.tabular.reporting.exports import export
from apps.tabular.reporting.listing import Listing
from apps.tenants import audit
from apps.tenants.errors import Refusal
from apps.tenants.phrases import phrase
from tests import support

COLUMNS = [
    Column("name", "Name"),
    Column("price", "Price", Type.NUMBER, places=2),
    Column("day", "Day", Type.DATE),
    Column("at", "At", Type.TIME),
    Column("listed", "Listed", Type.FLAG),
    Column("state", "State", choices={"ok": "Fine"}),
]
ROWS = [
    {
        "name": "=1+1",
        "price": Decimal("-1100.505"),
        "day": date(2024, 11, 1),
        "at": datetime(2024, 11, 1, 15, 50, tzinfo=UTC),
        "listed": True,
        "state": "ok",
    },
    {"name": "<b>Я</b>\x07", "listed": False},
]


def test_csv_is_for_programs(exchange):
    assert export("csv", "Title", COLUMNS, ROWS, []).decode().splitlines() == [
        "name,price,day,at,listed,state",
        "'=1+1,-1100.51,2024-11-01,2024-11-01 18:50:00,yes,ok",
        "<b>Я</b>\x07,,,,no,",
    ]


def test_json_has_decimals_as_strings_and_null_for_no_value(exchange):
    first, second = json.loads(export("json", "Title", COLUMNS, ROWS, []))
    assert (first["price"], first["at"], second["price"]) == ("-1100.51", "2024-11-01T18:50:00+03:00", None)


def test_excel_has_real_numbers_and_dates_a_frozen_header_and_no_formula(exchange):
    sheet = openpyxl.load_workbook(io.BytesIO(export("xlsx", "Prices: [1/2]", COLUMNS, ROWS, ["Date: today"]))).active
    assert [row[0].value for row in sheet[1:3]] == ["Prices: [1/2]", "Test ex", "Date: today"]
    assert (sheet["A6"].value, sheet.freeze_panes, sheet.auto_filter.ref) == ("Name", "A7", "A6:F8")
    first = ["=1+1", -1100.51, datetime(2024, 11, 1), datetime(2024, 11, 1, 18, 50), "yes", "Fine"]
    assert [each.value for each in sheet[7]] == first
    assert (sheet["A7"].data_type, sheet["B7"].number_format, sheet["B8"].value) == ("s", "#,##0.00", None)


def test_text_wider_than_its_column_wraps():
    rows = [{"name": "я" * length} for length in (57, 58, 600, 601)]
    sheet = openpyxl.load_workbook(io.BytesIO(excel.workbook(excel.Sheet("Long", COLUMNS, rows)))).active
    assert sheet.column_dimensions["A"].width == 60
    assert [bool(row[0].alignment.wrap_text) for row in sheet.iter_rows(min_row=4)] == [False, True, True, False]
    assert [sheet.row_dimensions[row].height for row in range(4, 8)] == [None, 30, 180, None]


def test_rows_beyond_one_sheet_go_on_in_the_next(monkeypatch):
    monkeypatch.setattr(excel, "ROWS_IN_A_SHEET", 3)
    monkeypatch.setattr(excel, "ROWS_MEASURED", 2)
    rows = [{"name": str(number)} for number in range(7)]
    book = openpyxl.load_workbook(io.BytesIO(excel.workbook(excel.Sheet("Long", COLUMNS, rows))))
    assert [[row[0].value for row in sheet.iter_rows(min_row=4)] for sheet in book] == [list("012"), list("345"), ["6"]]


@pytest.mark.skipif(not shutil.which("pdftotext"), reason="pdftotext is not installed")
def test_a_pdf_keeps_cyrillic_and_markup_as_text():
    made = pdf.document("Уведомление", ["a <i> & b", pdf.Table(COLUMNS, ROWS)])
    text = subprocess.run(["pdftotext", "-", "-"], input=made, capture_output=True, check=True).stdout.decode()
    assert all(part in text for part in ("Уведомление", "a <i> & b", "<b>Я</b>", "-1,100.51"))
    assert made == pdf.document("Уведомление", ["a <i> & b", pdf.Table(COLUMNS, ROWS)])


def test_figures_follow_the_language_and_no_value_is_a_dash():
    with translation.override("ru"):
        assert [show(each) for each in (Decimal("1234.50"), date(2024, 11, 1), None)] == [
            "1\xa0234,50",
            "01.11.2024",
            "—",
        ]
    assert show(Decimal("1E-8")) == "0.00000001"


def test_a_cell_escapes_text_and_links():
    column = Column("name", "Name", link=lambda row: '/"x')
    assert cell(column, {"name": "<b>"}) == '<td class="text"><a href="/&quot;x">&lt;b&gt;</a></td>'
    assert "<b>" not in cell(Column("name", "Name", cell=lambda row: row["name"]), {"name": "<b>"})


BONDS = [
    {"ticker": "AAA", "name": "Сбербанк", "face": Decimal(1000)},
    {"ticker": "BBB", "name": "Газпром", "face": None},
    {"ticker": "CCC", "name": "Сбер 100%", "face": Decimal(200)},
]
BOND_COLUMNS = [Column("ticker", "Ticker"), Column("name", "Name"), Column("face", "Face", Type.NUMBER)]


@pytest.fixture(params=["list", "query", "arrow"])
def listing(request, exchange, rf):
    Instrument.objects.bulk_create(Instrument(kind="bond", **bond) for bond in BONDS)
    source = {
        "list": ListRows(BONDS),
        "query": QueryRows(Instrument.objects.order_by("ticker")),
        "arrow": ArrowRows(pa.Table.from_pylist(BONDS)),
    }[request.param]
    return lambda **query: Listing(rf.get("/", query), BOND_COLUMNS, source)


@pytest.mark.parametrize(
    ("query", "tickers"),
    [
        ({"sort": "face"}, "CCC AAA BBB"),
        ({"sort": "-face"}, "AAA CCC BBB"),
        ({"q": "сбер"}, "AAA CCC"),
        ({"q": "%"}, "CCC"),
        ({"ticker": "bbb"}, "BBB"),
        ({"page_size": "2", "page": "2"}, "CCC"),
        ({"page": "9"}, ""),
    ],
)
def test_every_source_searches_filters_sorts_and_pages_alike(listing, query, tickers):
    assert " ".join(row["ticker"] for row in listing(**query).shown) == tickers


@pytest.mark.parametrize("query", [{"sort": "secret"}, {"page": "0"}, {"page_size": "5001"}, {"face": "1"}])
def test_a_query_that_cannot_be_honoured_is_refused_not_ignored(listing, query):
    with pytest.raises(Refusal):
        listing(**query)


def test_one_declaration_serves_page_fragment_file_api_and_command(exchange, tmp_path):
    Instrument.objects.bulk_create(Instrument(kind="bond", **bond) for bond in BONDS)
    browser, url = support.logged_in(support.member("auditor")), "/o/ex/reports/instruments/"
    assert "<html" in browser.get(url).text
    fragment = browser.get(url, {"q": "газ"}, headers={"HX-Request": "true"}).text
    assert ("<html" in fragment, "BBB" in fragment, "AAA" in fragment) == (False, True, False)
    assert browser.get(url, {"format": "csv"}).text == support.svod("report", "ex", "instruments", "--format", "csv")
    partner = support.api_client("auditor")
    first = partner.get("/api/v1/orgs/ex/reports/instruments/", {"page_size": 2}).json()
    assert (first["count"], first["results"][0]["face"]) == (3, "1000")
    assert [row["ticker"] for row in partner.get(first["next"]).json()["results"]] == ["CCC"]
    support.svod("report", "ex", "instruments", "--output", tmp_path / "list.xlsx")
    assert openpyxl.load_workbook(tmp_path / "list.xlsx").active["A1"].value == "Instruments"


def test_a_search_finds_the_words_that_the_reader_sees(broker):
    load_text(broker, "instruments", "ticker,kind\nAAA,share\nBBB,bond")
    load_text(broker, "fx", "date,currency,rate\n2024-10-01,USD,90")
    audit.emit("test", phrase(gettext_lazy("Rows removed: %(count)s."), count=1))
    partner = support.api_client("auditor")

    def found(name, text, column):
        answer = partner.get(f"/api/v1/orgs/br/reports/{name}/", {"q": text}, headers={"Accept-Language": "ru"})
        return [row[column] for row in answer.json()["results"]]

    assert found("instruments", "облигац", "ticker") == ["BBB"]
    assert found("loads", "курсы", "kind") == ["fx"]
    assert found("loads", "сам портал", "kind") == ["fx", "instruments"]
    assert found("events", "удалено", "type") == ["test"]
    assert found("events", "removed", "type") == []


def test_the_audit_log_of_a_period_runs_from_midnight_to_midnight_in_moscow(broker):
    for moment in ("2024-10-31 20:59:59", "2024-10-31 21:00:00", "2024-11-01 20:59:59", "2024-11-01 21:00:00"):
        with time_machine.travel(datetime.fromisoformat(f"{moment}Z"), tick=False):
            audit.record(broker, "test", moment)
    rows = support.report("audit", **{"from": "2024-11-01", "to": "2024-11-01"})
    assert [row["subject"] for row in rows] == ["2024-11-01 20:59:59", "2024-10-31 21:00:00"]
