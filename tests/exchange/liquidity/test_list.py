import io
from datetime import date

import openpyxl
import pytest
from django.test import Client

from apps.exchange.liquidity.models import Ranking
from apps.exchange.liquidity.publications import ILLIQUID_LIST
from apps.tenants.errors import Refusal
from apps.tenants.models import AuditEntry
from tests import support
from tests.exchange.liquidity.floor import QUARTER, trade

FIRST, SECOND, LAST = QUARTER
MEASURES = ("ticker", "trades", "clients", "active_days", "value", "members", "bid_days", "ask_days")


@pytest.fixture
def quarter(floor, clock):
    clock("2024-10-01 12:00")
    floor.trade_only_on(QUARTER)
    return floor


def rank(floor, **options):
    floor.close(FIRST, LAST)
    return floor.run("illiquid-list", quarter="2024Q3", **options)


def every_day(ticker="AAA"):
    return [trade(day, ticker) for day in QUARTER]


def test_measures_count_every_session_and_own_account_trades_but_no_repo(quarter):
    quarter.deal(
        *[trade(FIRST, "AAA", 100, 10)] * 11,
        trade(SECOND, "AAA", 100, 1, "CLIENT2", "CLIENT3", at="20:00", mode="negotiated"),
        trade(SECOND, "AAA", 100, 500, "CLIENT8", "CLIENT9", mode="repo"),
        trade(LAST, "AAA", 100, 1, "", "CLIENT1"),  # a member is no client of its own
        trade(LAST, "BBB", 10, 112),
        trade(LAST, "BOND", "99.5", 2),
    )
    quarter.quotes(f"{FIRST} 10:01,AAA,99,101", f"{SECOND} 10:01,AAA,99,", f"{SECOND} 10:02,AAA,,")
    assert "in force from 2024-10-14. Securities on it: 3" in rank(quarter)
    assert quarter.rows("liquidity", *MEASURES, "weight", "illiquid", "reason", quarter="2024Q3") == [
        "BOND,1,2,0,1990.00,2,0,0,68.4211,True,high_low_value",  # 13 / 19
        "AAA,13,3,1,11200.00,2,2,1,100.0000,True,high_low_value",
        "BBB,1,2,0,1120.00,2,0,0,25.8839,True,high_low_value",  # (5/13 + 5 × 2/3 + 2/10 + 1) / 19
        "USD1,0,0,0,0.00,0,0,0,0.0000,False,under_10",
    ]
    points = quarter.rows("weight", "measure", "leader", "points", quarter="2024Q3", ticker="bbb")
    assert points[:2] == ["trades,AAA,2.0243", "clients,AAA,17.5439"]
    page = support.logged_in(support.member("auditor")).get("/o/ex/reports/weight/?quarter=2024Q3&ticker=BBB")
    assert "Weight over 20, but value not above the floor" in page.text


def test_the_public_gets_a_page_a_workbook_and_the_open_api(quarter):
    quarter.deal(*every_day())
    rank(quarter)
    visitor = Client()
    assert "Первая" in visitor.get("/public/ex/illiquid-list/2024Q3/").text
    answer = visitor.get("/api/v1/public/ex/illiquid-list/latest/").json()
    assert (answer["facts"]["in_force_from"], [row["ticker"] for row in answer["results"]]) == ("2024-10-14", ["AAA"])
    assert answer["retain_until"] >= "2025-10-01"
    book = visitor.get("/public/ex/illiquid-list/2024Q3/file.xlsx", follow=True).content
    assert list(openpyxl.load_workbook(io.BytesIO(book)).active.values)[-1][0] == "AAA"


def test_staff_see_what_changed_since_last_quarter(quarter):
    quarter.trade_only_on(["2024-06-28"], "2024-04-01", "2024-06-30")
    quarter.deal(trade("2024-06-28", "BBB"), trade("2024-06-28", "BOND"), *every_day(), trade(LAST, "BOND"))
    rank(quarter)
    assert quarter.rows("liquidity", "change", quarter="2024Q3") == [""] * 4
    quarter.run("illiquid-list", quarter="2024Q2")
    assert quarter.rows("liquidity", "ticker", "change", "previous_weight", quarter="2024Q3") == [
        "BOND,kept,68.4211",
        "AAA,added,0.0000",
        "BBB,removed,68.4211",
        "USD1,,0.0000",
    ]


def test_unclosed_days_stop_the_list_and_are_named_on_its_page(quarter):
    quarter.deal(trade(FIRST, "AAA"))
    quarter.close(FIRST)
    with pytest.raises(Refusal, match=f"not closed: {SECOND}, {LAST}"):
        quarter.run("illiquid-list", quarter="2024Q3")
    assert ILLIQUID_LIST.latest("2024Q3") is None
    assert f"{SECOND}, {LAST}" in support.logged_in(support.member("analyst")).get("/o/ex/reports/liquidity/").text


@pytest.mark.parametrize(
    ("line", "said"),
    [
        (f"{SECOND} 10:05,BBB,1,1,,,,,book", f"BBB lack client and member codes .* on {SECOND}"),
        (f"{SECOND} 10:05,BBB,1,1,C1,C2,M1,,book", f"BBB lack member codes .* on {SECOND}"),
        (trade(SECOND, "USD1"), f"value of trades in USD1 is not known on {SECOND}"),
    ],
)
def test_missing_codes_or_values_stop_the_list_and_cannot_be_confirmed_away(quarter, line, said):
    quarter.deal(*every_day(), line)
    with pytest.raises(Refusal, match=said):
        rank(quarter, confirm_days=True)
    assert quarter.rows("liquidity", "ticker", quarter="2024Q3") == []


def test_history_with_no_tape_is_never_ranked_on_zeros(quarter):
    quarter.deal(*every_day())
    quarter.history(f"{SECOND},BBB,100,,,7", f"{LAST},BOND,100,99,,0")
    with pytest.raises(Refusal, match=f"Only daily history is loaded for BBB on {SECOND},"):
        rank(quarter)


def test_a_tape_with_members_only_is_never_ranked(quarter):
    quarter.deal(*(trade(day, "AAA", buyer="", seller="") for day in QUARTER))
    with pytest.raises(Refusal, match=f"No trade has a client code .* on {FIRST}, {SECOND}, {LAST}"):
        rank(quarter, confirm_days=True)


def test_an_empty_day_counts_once_a_person_confirms_it_and_stays_confirmed(quarter):
    quarter.deal(trade(FIRST, "AAA"), trade(LAST, "AAA"))
    with pytest.raises(Refusal, match=f"are loaded for these trading days: {SECOND}"):
        rank(quarter)
    rank(quarter, confirm_days=True)
    assert AuditEntry.objects.get(action="quarter.days_confirmed").after == {"days": [SECOND]}
    assert "is published" in rank(quarter)
    assert ILLIQUID_LIST.versions("2024Q3").count() == 1


def test_a_quarter_that_has_not_ended_or_is_misspelt_is_refused(quarter):
    with pytest.raises(Refusal, match="2024Q4 has not ended"):
        quarter.run("illiquid-list", quarter="2024Q4")
    with pytest.raises(Refusal, match=r"“2024Q5”: Enter a quarter"):
        quarter.run("illiquid-list", quarter="2024Q5")
    assert not Ranking.objects.exists()


def test_a_late_trade_or_a_moved_holiday_publishes_a_new_version(quarter):
    quarter.deal(*every_day())
    rank(quarter)
    quarter.deal(trade(SECOND, "BBB"))
    support.beat(2)
    assert quarter.rows("illiquid-list", "ticker", quarter="2024Q3") == ["AAA", "BBB"]
    quarter.load("calendar", "date,working", "2024-10-02,no")
    support.beat(2)
    assert Ranking.objects.get().in_force_from == date(2024, 10, 15)
    assert ILLIQUID_LIST.versions("2024Q3").count() == 3
