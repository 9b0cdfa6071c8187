from datetime import date

import pytest

from apps.exchange.surveillance import cases
from apps.exchange.surveillance.models import Case, Finding
from apps.tenants.errors import Refusal
from tests import support
from tests.exchange.liquidity.floor import duty, letters, trade
from tests.exchange.surveillance.conftest import DAY, EVE, PUMP

FOUND = ("ticker", "clause", "person", "deviation", "threshold")


def found_in(floor, *trades):
    floor.deal(*trades)
    floor.run("surveillance", date=DAY)
    return floor.rows("deviations", *FOUND, date=DAY)


def outcome(floor):
    (row,) = floor.rows("surveillance", "outcome", "remark", date=DAY)
    return row


def history(case):
    return list(case.entries.order_by("pk").values_list("kind", flat=True))


def test_the_tests_run_by_themselves_after_the_close_and_tell_the_analysts(watched):
    analyst = support.member("analyst")
    watched.deal(*PUMP, trade(DAY, "THIN", 1, 900, mode="repo"))
    support.beat(4)
    assert watched.rows("deviations", *FOUND, date=DAY) == ["THIN,13.4,CLIENT7,-9.0909,8.0000"]
    assert [each.to for each in letters("Significant deviations")] == [analyst.user.email]
    assert duty("surveillance", DAY).state == "on_time"
    watched.run("surveillance", date=DAY)
    assert (Finding.objects.count(), history(Case.objects.get())) == (1, ["opened"])


@pytest.mark.parametrize(("close", "rows"), [("110", []), ("110.01", ["THIN,13.3,,10.0100,10.0000"]), ("92", [])])
def test_between_two_persons_the_close_is_tested_against_the_open(watched, close, rows):
    first = trade(DAY, "THIN", 100, at="10:00")
    assert found_in(watched, first, trade(DAY, "THIN", close, 1, "CLIENT2", "CLIENT1", at="10:35")) == rows


def test_one_person_alone_is_tested_as_two_are(watched):
    alone = [trade(DAY, "THIN", price, 1, "CLIENT1", "CLIENT1", at=at) for price, at in ((100, "10:00"), (80, "10:35"))]
    assert found_in(watched, *alone) == ["THIN,13.3,,-20.0000,8.0000"]


def test_a_member_is_the_person_on_its_own_trades_in_any_session(watched):
    own = [trade(DAY, "THIN", 130, n, "", f"CLIENT{n + 3}", at="19:30", mode="negotiated") for n in (2, 3)]
    assert found_in(watched, *PUMP[:2], *own) == ["THIN,13.4,MEMBER1,-9.0909,8.0000"]


def test_a_party_to_every_trade_is_a_remark_and_no_deviation(watched):
    assert found_in(watched, trade(DAY, "THIN"), trade(DAY, "THIN", seller="CLIENT3")) == []
    assert outcome(watched).startswith("within,CLIENT1 is a party to every trade")


def test_a_day_that_cannot_be_tested_is_never_shown_as_clean(watched):
    watched.trades(f"1,{DAY} 10:05,THIN,100,1")
    assert "could not be tested: THIN" in watched.run("surveillance", date=DAY)
    assert outcome(watched).startswith("untested,Some trades have no client or member code")
    assert "could not be tested" in support.logged_in(support.member("analyst")).get("/o/ex/").text


def test_history_alone_cannot_be_tested_and_a_day_with_no_trades_needs_no_test(watched):
    watched.close(DAY)
    watched.run("surveillance", date=DAY)
    assert outcome(watched) == "no_trades,"
    watched.history(f"{DAY},THIN,150,,,4")
    watched.run("surveillance", date=DAY)
    assert outcome(watched).startswith("untested,Only daily history")


def test_a_security_with_no_threshold_is_untested_with_the_reason(watched):
    watched.set(c_formula="", top_share="40")
    assert found_in(watched, *PUMP) == []
    assert outcome(watched).startswith("untested,There is no threshold: no listed security has both")


def test_until_its_settings_are_set_surveillance_says_so_and_then_catches_up(watched):
    support.member("analyst")
    watched.set(z_rise="", c_fixed="")
    watched.deal(*PUMP)
    support.beat(4)
    assert "(z_rise); Fixed value of C (c_fixed)" in letters("Test the day")[0].body
    with pytest.raises(Refusal, match="z_rise"):
        watched.run("surveillance", date=DAY)
    watched.set(z_rise="5", c_fixed="1")
    support.beat(2)
    assert Case.objects.count() == 1


@pytest.mark.parametrize(
    "setting", [{"regulator_addon": "-1"}, {"z_fall": "0"}, {"top_share": "101"}, {"f1_unit": "x"}]
)
def test_a_setting_out_of_range_is_refused(floor, setting):
    with pytest.raises(Refusal, match=next(iter(setting))):
        floor.set(**setting)


def test_the_day_before_the_list_is_in_force_has_nothing_to_test(watched):
    assert f"No list of illiquid securities is in force on {EVE}" in watched.run("surveillance", date=EVE)
    assert watched.rows("thresholds", "ticker", date=EVE) == []


def test_a_list_that_is_held_up_leaves_the_older_one_in_use_and_says_so(watched, clock):
    clock("2025-01-22 20:00")
    watched.deal(trade("2025-01-21", "THIN"), trade("2025-01-22", "THIN"))
    assert "The list for 2024Q4 should be in force" in watched.run("surveillance", date="2025-01-22")


def test_thresholds_are_known_before_the_close_and_follow_dated_settings(watched):
    watched.run("spread-beta", date=DAY)
    watched.set(date(2024, 10, 15), regulator_addon="3")
    assert watched.rows("thresholds", "ticker", "c", "fall", "rise", date=DAY) == ["THIN,1.0000,8.0000,10.0000"]
    watched.set(date(2024, 10, 14), regulator_addon="0.5")
    parts = watched.rows("threshold", "symbol", "value", date=DAY, ticker="THIN")
    assert {"S,2.0000", "R,0.5000", "Z1×C×S + f1 + R,8.5000"} <= set(parts)


def test_a_deviation_that_a_recalculation_removes_is_withdrawn_and_can_return(watched, case):
    watched.set(regulator_addon="5")
    support.beat(2)
    assert watched.rows("deviations", "case", date=DAY) == []
    assert watched.rows("cases", "state") == ["withdrawn"]
    watched.set(regulator_addon="0")
    support.beat(2)
    assert watched.rows("cases", "case", "state") == [f"{case.pk},open"]
    assert history(case) == ["opened", "withdrawn", "recalculated", "reopened"]


def test_a_case_is_not_withdrawn_because_its_day_can_no_longer_be_tested(watched, case):
    watched.set(c_formula="", top_share="40")
    watched.run("surveillance", date=DAY)
    assert watched.rows("deviations", "state", date=DAY) == ["open"]


def test_a_decision_survives_a_new_threshold_but_not_new_trades(watched, case):
    cases.decide(support.member("analyst"), case, "explained", "A block trade.")
    first = case.finding
    watched.set(regulator_addon="0.5")
    support.beat(2)
    assert watched.rows("cases", "state", "threshold") == ["closed,8.5000"]
    watched.deal(trade(DAY, "THIN", 130, 1, "CLIENT7", "CLIENT8", at="10:39"))
    support.beat(3)
    assert watched.rows("cases", "state", "decision", "deviation") == ["open,,-10.1124"]
    then = support.api_client("auditor").get(f"/api/v1/orgs/ex/surveillance-tests/{first.pk}/").json()
    assert (then["count"], then["test"]["deviation"], then["parts"][-2]["value"]) == (4, "-9.0909", "8.0000")
