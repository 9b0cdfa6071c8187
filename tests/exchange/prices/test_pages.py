from io import BytesIO, StringIO

import pytest
from django.core.management import call_command
from django.db import connection
from django.test import Client
from django.test.utils import CaptureQueriesContext
from openpyxl import load_workbook

from tests import support

TUE, WED = "2024-10-01", "2024-10-02"


@pytest.fixture
def closed(desk):
    header = "trade,time,ticker,price,quantity,mode,buyer"
    rows = [
        f"1,{TUE} 10:00:00,AAA,100,3000,opening_auction",
        f"2,{TUE} 10:20:30,AAA,110,1000,",
        f"3,{WED} 10:05:00,AAA,56,2000,",
    ]
    desk.trades(*(f"{row},SECRET" for row in rows), f"4,{WED} 10:05:00,USD1,5,1,,", header=header)
    desk.quotes(f"{WED} 10:30:00,AAA,57,58", f"{TUE} 10:30:00,BBB,5,7", f"{WED} 10:30:00,BBB,8,")
    desk.load("splits", "date,ticker,ratio", f"{WED},AAA,2")
    desk.load("history", "date,ticker,close", f"{TUE},BOND,99.5")
    desk.close(TUE, WED)
    return desk


def explained(day, ticker, query=""):
    response = support.api_client("auditor").get(f"/api/v1/orgs/ex/prices/{day}/{ticker}/{query}")
    assert response.status_code == 200, response.content
    return {figure["name"]: figure for figure in response.json()["figures"]}


def gist(figure):
    return figure["value"], figure["clause"], figure["branch"], [trade["trade"] for trade in figure["last_trades"]]


def test_each_price_names_its_clause_branch_and_trades(closed):
    assert {name: gist(figure) for name, figure in explained(TUE, "aaa").items()} == {
        "open": ("100.00", "§3.2", "auction", ["1"]),
        "close": ("110.00", "§4.3, §2.5", "last", ["2"]),
        "settlement": ("110.00", "§7.2", "close", []),
        "vwap": ("102.50", "§6.2", "trades", ["1", "2"]),
        "market_price": (None, "§5.3", "too_little", ["1", "2"]),
    }


def test_a_split_and_a_book_are_explained(closed):
    figures = explained(WED, "AAA", "?time=10:06")
    assert gist(figures["current"]) == ("56.00", "§2.3", "trades", ["3"])
    assert "110.00, divided by the split's ratio 2" in figures["open"]["text"]
    assert "bid 57.00 and the ask 58.00" in figures["close"]["text"]
    assert figures["market_price"]["formula"].endswith("522,000.00 / 10,000 → 52.20")
    assert [trade["ratio"] for trade in figures["market_price"]["last_trades"]] == ["2", "2", "1"]
    assert support.api_client("auditor").get(figures["market_price"]["all_trades"]).json()["count"] == 3


def test_missing_and_loaded_figures_are_explained(closed):
    assert "no rate of USD" in explained(WED, "USD1")["market_price"]["text"]
    assert "lone bid of 8.00" in explained(WED, "BBB")["close"]["text"]
    assert [explained(TUE, "BOND")[name]["branch"] for name in ("open", "close")] == ["none", "history"]
    assert explained(TUE, "USD1")["close"]["branch"] == "none"


def test_an_old_version_explains_itself_after_the_data_has_changed(closed):
    before = [explained(day, "AAA") for day in (TUE, WED)]
    closed.trades(f"2,{TUE} 10:20:30,AAA,120,9000")
    closed.set(main_session="10:00-10:35")
    support.beat()
    assert explained(TUE, "AAA")["close"]["value"] == "120.00"
    assert [explained(day, "AAA", "?published_version=1") for day in (TUE, WED)] == before


def test_a_live_minute_is_explained_and_a_future_one_is_not(desk, clock):
    clock(f"{TUE} 10:02:10")
    desk.trades(f"1,{TUE} 10:01:30,AAA,100,1")
    support.beat()
    assert {name: gist(figure) for name, figure in explained(TUE, "AAA").items()} == {
        "current": ("100.00", "§2.3", "trades", ["1"])
    }
    client = support.logged_in(support.member("analyst"))
    assert [client.get(f"/o/ex/prices/{TUE}/AAA/?time={time}").status_code for time in ("10:02", "10:03")] == [200, 400]


@pytest.mark.parametrize(
    "path", [f"{TUE}/ZZZ/", "2024-13-01/AAA/", "2024-10-03/AAA/", f"{TUE}/AAA/?published_version=2"]
)
def test_what_was_never_calculated_is_not_found(closed, path):
    assert support.logged_in(support.member("analyst")).get(f"/o/ex/prices/{path}").status_code == 404


def test_the_list_links_to_explanations_and_warns_when_it_is_stale(closed):
    client = support.logged_in(support.member("analyst"))
    assert f"/o/ex/prices/{WED}/AAA/#market_price" in client.get("/o/ex/reports/prices/?sort=-settlement").text
    assert "52.20" in client.get(f"/o/ex/prices/{WED}/AAA/").text
    assert "being recalculated" not in client.get("/o/ex/reports/prices/").text
    closed.trades(f"9,{TUE} 10:20:30,AAA,120,1")
    assert all("being recalculated" in client.get(url).text for url in ("/o/ex/reports/prices/", "/o/ex/"))


def test_the_public_finds_a_security_by_its_name_in_any_case(closed):
    found = Client().get("/api/v1/public/ex/securities/?q=перВАЯ").json()["results"]
    assert [(row["ticker"], row["close"], row["change"]) for row in found] == [("AAA", "57.50", "4.55")]


def test_the_public_sees_a_securitys_history_and_the_current_prices(closed):
    visitor = Client()
    history = visitor.get("/api/v1/public/ex/securities/aaa/").json()["results"]
    assert [(row["date"], row["close"]) for row in history] == [(WED, "57.50"), (TUE, "110.00")]
    assert len(visitor.get(f"/public/ex/securities/AAA/?from={TUE}&to={TUE}&format=csv").getvalue().splitlines()) == 2
    current = visitor.get("/api/v1/public/ex/current-prices/?ticker=AAA").json()["results"]
    assert [(row["time"], row["price"]) for row in current] == [(f"{WED}T10:40:00+03:00", "57.50")]
    assert visitor.get("/public/ex/securities/IDX/").status_code == 404


@pytest.mark.parametrize("path", ["securities/", "securities/AAA/", "current-prices/", f"prices/{WED}/"])
def test_public_pages_show_prices_and_never_a_clients_code(closed, path):
    for root in ("/public/ex/", "/api/v1/public/ex/"):
        text = Client().get(root + path).text
        assert "57.50" in text and "SECRET" not in text


def test_public_pages_of_an_exchange_with_no_prices_open(desk):
    assert {
        Client().get(f"/public/ex/{path}/").status_code for path in ("securities", "securities/AAA", "current-prices")
    } == {200}


@pytest.mark.parametrize("url", [f"/o/ex/reports/prices/?from={TUE}&to=2024-10-08", "/public/ex/securities/AAA/"])
def test_more_days_take_no_more_queries(closed, url):
    client = support.logged_in(support.member("analyst"))

    def queries():
        with CaptureQueriesContext(connection) as captured:
            assert client.get(url).status_code == 200
        return len(captured)

    few = queries()
    closed.close(TUE, "2024-10-08")
    assert queries() <= few


def test_an_average_says_when_its_period_has_days_that_were_never_loaded(closed):
    auditor, address = support.logged_in(support.member("auditor")), "/o/ex/reports/weighted-average/"
    whole, partial = (
        auditor.get(address, {"from": TUE, "to": last}, headers={"Accept-Language": "en"}).text
        for last in (WED, "2024-10-06")
    )
    assert "may be incomplete" not in whole
    assert "are not closed: 2, the first on 2024-10-03." in partial

    period, english = {"from": TUE, "to": "2024-10-06"}, {"Accept-Language": "en"}
    answer = support.api_client("auditor").get("/api/v1/orgs/ex/reports/weighted-average/", period, headers=english)
    [warning] = answer.json()["warnings"]
    assert warning.endswith("are not closed: 2, the first on 2024-10-03.")
    book = load_workbook(BytesIO(auditor.get(address, period | {"format": "xlsx"}, headers=english).content))
    assert warning in [cell.value for cell in book.active["A"]]
    rows, said = StringIO(), StringIO()
    call_command("report", "ex", "weighted-average", "--from", TUE, "--to", period["to"], stdout=rows, stderr=said)
    assert "2024-10-03" in said.getvalue() and "2024-10-03" not in rows.getvalue()
