import io

import openpyxl
import pytest
from django.test import Client

from apps.exchange.liquidity.publications import SPREAD_BETA
from apps.tenants.errors import Refusal
from tests import support
from tests.exchange.liquidity.floor import working_days

DAY = "2024-10-01"
BEFORE = working_days("2024-08-01", "2024-09-30")[-31:]
FIGURES = ("ticker", "spread", "beta", "index_volatility")


@pytest.fixture(autouse=True)
def _morning(clock):
    clock(f"{DAY} 08:00")


def test_daily_history_alone_gives_the_file_its_explanation_and_its_corrections(floor):
    floor.set(main_index="idx")
    floor.zigzag(BEFORE)
    floor.history(f"{BEFORE[-1]},BOND,100,99.5,100.5,1")
    floor.run("spread-beta", date=DAY)
    assert floor.rows("spread-beta", *FIGURES, date=DAY) == [
        "AAA,2.0000,2.0000,1.0171",
        "BBB,,,1.0171",
        "BOND,1.0000,,1.0171",
        "USD1,,,1.0171",
    ]

    answer = Client().get(f"/api/v1/public/ex/spread-beta/{DAY}/").json()
    assert answer["facts"] == {"index": "Индекс (IDX)", "index_volatility": "1.0171"}
    assert "none of the 30 days ended with both" in answer["results"][1]["note"]
    assert answer["retain_until"] >= "2029-10-01"
    book = Client().get("/public/ex/spread-beta/latest/file.xlsx", follow=True).content
    row = next(row for row in openpyxl.load_workbook(io.BytesIO(book)).active.values if row and row[0] == "AAA")
    assert row[3:7] == (2, 2, "IDX", 1.0171)

    changes = floor.rows("spread-beta-inputs", "spread", "change", "index_change", date=DAY, ticker="AAA")
    assert (len(changes), changes[:2]) == (31, [",,", "2.0000,2.0000,1.0000"])
    page = support.logged_in(support.member("auditor")).get(f"/o/ex/reports/spread-beta-inputs/?date={DAY}&ticker=AAA")
    assert "1.0000 × 2.0342 / 1.0171" in page.text

    floor.run("spread-beta", date=DAY)
    assert SPREAD_BETA.versions(DAY).count() == 1
    floor.history(f"{BEFORE[-1]},BOND,100,98,102,1")
    support.beat(2)
    assert "BOND,4.0000" in floor.rows("spread-beta", "ticker", "spread", date=DAY)
    assert SPREAD_BETA.versions(DAY).count() == 2


def test_a_split_and_a_day_with_no_trade_are_read_from_the_closed_days(floor):
    floor.load("splits", "date,ticker,ratio", f"{BEFORE[-2]},AAA,10")
    floor.history(f"{BEFORE[-3]},AAA,100,,,1", f"{BEFORE[-2]},AAA,11,,,1", f"{BEFORE[-1]},AAA,11,9.9,,0")
    floor.run("spread-beta", date=DAY)
    rows = floor.rows("spread-beta-inputs", "basis", "change", date=DAY, ticker="AAA")
    assert rows[-3:] == ["close,", "close,10.0000", "bid,-10.0000"]


@pytest.mark.parametrize(("trades", "expected"), [("7", "close,10.0000"), ("", "close,10.0000"), ("0", "bid,5.0000")])
def test_quotes_beside_a_history_row_give_the_spread_and_leave_a_traded_close(floor, trades, expected):
    floor.history(f"{BEFORE[-2]},AAA,100,,,1", f"{BEFORE[-1]},AAA,110,,,{trades}")
    floor.quotes(f"{BEFORE[-1]} 10:30,AAA,105,115")
    floor.run("spread-beta", date=DAY)
    rows = floor.rows("spread-beta-inputs", "spread", "basis", "change", date=DAY, ticker="AAA")
    assert rows[-1] == f"9.0909,{expected}"


@pytest.mark.parametrize(
    ("index", "said"),
    [
        ("", "main index is not chosen"),
        ("NOPE", "no index “NOPE”"),
        ("IDX", f"IDX has no closing value for {BEFORE[0]}"),
    ],
)
def test_without_an_index_the_spread_still_goes_out_and_the_file_says_why(floor, index, said):
    floor.set(main_index=index)
    floor.quiet_days(BEFORE[-1])
    assert said in floor.run("spread-beta", date=DAY)
    assert floor.rows("spread-beta", *FIGURES, date=DAY)[0] == "AAA,2.0000,,"
    assert said in Client().get(f"/public/ex/spread-beta/{DAY}/").text


def test_a_days_own_prices_are_no_part_of_its_file(floor, clock):
    clock(f"{DAY} 20:00")
    floor.history(f"{BEFORE[-1]},AAA,100,99,101,1", f"{DAY},AAA,100,50,150,1")
    floor.close(DAY)
    floor.run("spread-beta", date=DAY)
    assert floor.rows("spread-beta", "spread", "spread_days", date=DAY)[0] == "2.0000,1"


def test_there_is_no_file_for_a_day_off_or_before_the_previous_close(floor):
    floor.quiet_days(BEFORE[-2])
    with pytest.raises(Refusal, match="2024-09-28 is not a trading day"):
        floor.run("spread-beta", date="2024-09-28")
    with pytest.raises(Refusal, match="not closed: 2024-09-30"):
        floor.run("spread-beta", date=DAY)
    assert not SPREAD_BETA.current().exists()
    with pytest.raises(Refusal, match="Nothing is calculated for “AAA”"):
        floor.rows("spread-beta-inputs", date=DAY, ticker="AAA")
