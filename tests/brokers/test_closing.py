from decimal import Decimal as D

import pytest

from apps.duties.models import Duty
from apps.tenants.errors import Refusal
from apps.tenants.models import Event
from tests import support
from tests.brokers.desk import at, load, pk, positions, price, revalue, set_
from tests.support import report

TRADE = "execution,portfolio,side,asset,quantity,price"


@pytest.fixture
def fallen(desk, clock):
    """At 70, P1 is worth 1,000 against margins of 2,520 and 1,400."""
    revalue()
    clock("11:00")
    price("11:00", 70)
    revalue()


def duty():
    return Duty.objects.filter(kind="close-positions").latest("pk")


def outcomes():
    return [row["outcome"] for row in report("closings")]


def test_a_closing_is_a_duty_that_lapses_only_above_the_minimum_margin(fallen, clock):
    assert (duty().subject, duty().due_at) == ("P1", at("18:50"))
    for time, last, expected in (("12:00", 75, ["open"]), ("13:00", "75.01", ["lapsed"])):
        clock(time)
        price(time, last)
        revalue()
        assert outcomes() == expected
    assert duty().state == "lapsed"
    clock("16:00")
    price("16:00", 70)
    assert revalue()["P1"]["close_by"] == at("18:50", 15)


def test_a_recovery_that_no_revaluation_saw_leaves_the_earlier_deadline_and_the_one_notice(fallen, clock):
    clock("16:30")
    price("13:00", 99)
    price("16:00", 70)
    assert revalue()["P1"]["close_by"] == at("18:50")
    assert (outcomes(), len(report("notices"))) == (["open"], 1)


@pytest.mark.parametrize(("fell", "due"), [("12:00", at("18:50")), ("17:00", at("18:50", 26))])
def test_the_clock_runs_from_a_price_before_long_holidays(desk, clock, fell, due):
    load("calendar", "date,trading", *(f"2024-11-{day},no" for day in range(15, 26)))
    revalue()
    clock("16:30", 26)
    price(fell, 70)
    assert revalue()["P1"]["close_by"] == due


def test_a_recovery_after_the_deadline_stays_on_record_as_late(fallen, clock):
    clock("11:00", 15)
    price("11:00", 99, day=15)
    revalue()
    assert (outcomes(), duty().state) == (["lapsed"], "late")
    browser = support.logged_in(support.member("auditor"))
    assert ">Late<" in browser.get("/o/br/reports/closings/", headers={"Accept-Language": "en"}).text


def test_a_halt_of_all_trading_moves_the_deadline(fallen, clock):
    clock("13:00")
    load("halts", "start,ticker", "2024-11-14 12:00:00,", "2024-11-14 12:00:00,BBB")
    assert revalue()["P1"]["close_by"] == at("18:50")
    clock("16:00")
    assert revalue()["P1"]["close_by"] == duty().due_at == at("18:50", 15)
    load("halts", "start,resumed", "2024-11-14 12:00:00,2024-11-14 15:00:00")
    assert revalue()["P1"]["close_by"] == duty().due_at == at("18:50")


def test_a_halt_is_on_the_monitor_until_it_ends_and_a_resend_does_not_reopen_it(fallen, clock):
    browser = support.logged_in(support.member("auditor"))

    def warned():
        return "All trading has been halted" in browser.get("/o/br/", headers={"Accept-Language": "en"}).text

    clock("16:00")
    assert "halt all trading" in str(load("halts", "start", "2024-11-14 12:00:00.5").remarks)
    assert warned()
    load("halts", "start,resumed", "2024-11-14 12:00:00,2024-11-14 13:00:00")
    assert load("halts", "start,resumed", "2024-11-14 12:00:00.5,").unchanged == 1
    assert (revalue()["P1"]["close_by"], warned()) == (at("18:50"), False)


def test_under_npr_a_late_fall_is_closed_by_the_next_cut_off(desk, clock):
    set_(rules="npr", cut_off="14:00")
    clock("14:00", 15)
    price("14:00", 70, day=15)
    assert revalue()["P1"]["close_by"] == at("14:00", 18)


def test_special_risk_is_notified_and_never_closed(desk):
    load("portfolios", "portfolio,client,person,category", "P1,K1,company,special")
    price("10:00", 50)
    assert (revalue()["P1"]["status"], outcomes(), len(report("notices"))) == ("notice", [], 1)


def test_the_plan_carried_out_closes_the_duty_and_half_of_it_does_not(fallen, clock):
    [line] = report("closing-plan", portfolio="P1")
    assert (line["side"], line["lots"], line["quantity"], line["short_by"], line["allowed"]) == ("sell", 7, 70, 0, True)
    clock("11:10")
    assert [load("executions", TRADE, "T1,P1,sell,AAA,40,70").added for _ in range(2)] == [1, 0]
    found = revalue()["P1"]
    assert (found["status"], found["close_by"], outcomes()) == ("notice", at("18:50"), ["open"])
    [line] = report("closing-plan", portfolio="P1")
    assert (line["quantity"], line["allowed"]) == (30, True)
    load("executions", TRADE, "T2,P1,sell,AAA,30,70")
    assert (revalue()["P1"]["status"], outcomes(), duty().state) == ("ok", ["closed"], "on_time")


@pytest.mark.parametrize(
    ("sold", "time", "ended", "state"),
    [(70, "18:45", "18:45", "on_time"), (70, "18:55", "19:30", "late"), (40, "18:45", "19:30", "late")],
)
def test_trades_recorded_after_the_deadline_count_at_their_own_time(fallen, clock, sold, time, ended, state):
    """Selling 40 is not enough at 70: only the rise after the deadline brings the portfolio to its target."""
    clock("19:30")
    price("19:00", 100)
    load("executions", f"{TRADE},time", f"T1,P1,sell,AAA,{sold},70,2024-11-14 {time}:00")
    revalue()
    assert (outcomes(), report("closings")[0]["ended"], duty().state) == (["closed"], at(ended), state)


def test_the_plan_reaches_the_agreed_excess_or_says_that_none_can(fallen):
    load("portfolios", "portfolio,client,closing_excess", "P1,K1,1500")
    assert [(row["quantity"], row["short_by"]) for row in report("closing-plan", portfolio="P1")] == [(100, 500)]
    browser = support.logged_in(support.member("risk_officer"))
    page = browser.get(f"/o/br/portfolios/{pk()}/closing/", headers={"Accept-Language": "en"})
    assert "No plan can reach the target" in page.text
    load("halts", "start,ticker", "2024-11-14 10:30:00,AAA")
    with pytest.raises(Refusal, match="No plan"):
        report("closing-plan", portfolio="P1")


def test_selling_everything_ends_a_closing_that_leaves_a_debt(fallen):
    load("executions", TRADE, "T1,P1,sell,AAA,100,50")
    assert (revalue()["P1"]["status"], outcomes()) == ("deficit", ["exhausted"])


@pytest.mark.parametrize(
    ("time", "more", "halted", "ground"),
    [
        ("11:15", "70,,,", False, "in-range"),
        ("11:15", "69.99,,,", False, "out-of-range"),
        ("11:16", "70,,,", False, "no-range"),
        ("12:00", "70,,,", True, "in-range"),
        ("12:00", "69,,68,71", False, "in-range"),
        ("12:00", "1,no,,", False, "not-traded"),
    ],
)
def test_a_trade_off_the_book_is_checked_against_the_last_fifteen_minutes(fallen, clock, time, more, halted, ground):
    clock(time)
    if halted:
        load("halts", "start", "2024-11-14 11:05:00")
    load("executions", f"{TRADE},admitted,low,high,venue", f"T1,P1,sell,AAA,10,{more},negotiated")
    assert report("executions")[0]["ground"] == ground
    assert Event.objects.filter(type="closing.violation").exists() == (ground in ("out-of-range", "no-range"))


def test_forced_closing_above_the_minimum_margin_is_flagged_unless_the_contract_allows_it(desk):
    load("executions", f"{TRADE},post", "T1,P1,sell,AAA,10,100,no")
    load("portfolios", "portfolio,client,early_closing", "P1,K1,yes")
    load("executions", f"{TRADE},post", "T2,P1,sell,AAA,10,100,no")
    assert {row["execution"]: row["allowed"] for row in report("executions")} == {"T1": False, "T2": True}
    page = support.logged_in(support.member("auditor")).get(
        "/o/br/reports/executions/", headers={"Accept-Language": "en"}
    )
    assert page.text.count("Not allowed by §19") == 1
    assert revalue()["P1"]["initial"] == 3600


def test_a_bond_trade_pays_its_accrued_interest(desk):
    positions("P2,BOND,3")
    load("executions", TRADE, "T1,P2,sell,BOND,3,99.5")
    [cash] = [row for row in report("positions", portfolio="P2") if row["asset"] == "RUB"]
    assert (cash["quantity"], str(cash["settles"])) == (D(3015), "2024-11-15")
