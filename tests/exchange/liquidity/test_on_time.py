"""The scheduler alone, under a controlled clock."""

from datetime import date

import pytest
from django.test import Client
from django.utils import timezone

from apps.duties.models import Duty
from apps.exchange.liquidity import morning
from apps.exchange.liquidity.publications import COEFFICIENTS, ILLIQUID_LIST, SPREAD_BETA
from apps.market.rules.calendar import Calendar
from apps.tenants.errors import Refusal
from apps.tenants.models import JobRun
from tests import support
from tests.exchange.liquidity.floor import duty, letters, trade

UNKNOWN_YEAR = next(year for year in range(2026, 2100) if not Calendar().is_known(year))


@pytest.fixture
def at(floor, clock):
    """Move the clock, and let the scheduler do all that it then finds to do."""
    support.member("operator")
    floor.set(main_index="IDX")

    def move(moment):
        clock(moment)
        support.beat(4)

    return move


def when(moment):
    return moment and f"{timezone.localtime(moment):%Y-%m-%d %H:%M}"


def record(kind, key):
    found = duty(kind, key)
    return found and (when(found.due_at), when(found.done_at), found.state)


def mornings():
    return sorted(Duty.objects.filter(kind="spread-beta", lapsed_at=None).values_list("key", flat=True))


def test_across_the_january_holidays_from_a_working_saturday(floor, at):
    floor.trade_only_on(["2024-12-27", "2024-12-28"], "2024-10-01", "2024-12-31")
    for day in ("2024-12-27", "2024-12-28"):
        floor.deal(trade(day, "AAA"))
        floor.history(f"{day},IDX,1000,,,")
    at("2024-12-27 11:00")
    assert mornings() == ["2024-12-28", "2025-01-09", "2025-01-10"]
    assert record("spread-beta", "2024-12-28") == ("2024-12-28 09:00", "2024-12-27 11:00", "on_time")
    assert record("illiquid-list", "2024-12-31") == ("2025-01-15 23:59", None, "open")
    assert (
        "Publish the list" in support.logged_in(support.member("auditor")).get("/o/ex/calendar/?date=2025-01-01").text
    )

    at("2024-12-28 11:00")
    assert record("spread-beta", "2025-01-09") == ("2025-01-09 09:00", "2024-12-28 11:00", "on_time")
    assert record("coefficients", "2024-12-28") == ("2025-01-09 09:00", "2024-12-28 11:00", "on_time")
    assert record("illiquid-list", "2024-12-31") == ("2025-01-15 23:59", "2024-12-28 11:00", "on_time")
    assert floor.rows("illiquid-list", "ticker", "in_force_from", quarter="2024Q4") == ["AAA,2025-01-22"]

    runs = JobRun.objects.filter(job__in=["spread-beta", "illiquid-list", "coefficients"]).count()
    at("2025-01-05 12:00")
    assert JobRun.objects.filter(job__in=["spread-beta", "illiquid-list", "coefficients"]).count() == runs
    assert letters("Publish") == []


def test_staff_are_warned_and_told_why_then_told_again_when_it_is_overdue(floor, at):
    floor.quiet_days("2024-10-01")
    at("2024-10-01 11:00")
    at("2024-10-02 10:50")
    assert letters("Publish spread") == []

    at("2024-10-02 12:00")
    (warning,) = letters("Publish spread")
    assert warning.subject == "Deadline approaching: Publish spread and beta 03.10.2024"
    assert "not closed: 2024-10-02" in warning.body
    at("2024-10-03 08:59")
    assert (len(letters("Publish spread")), duty("spread-beta", "2024-10-03").state) == (1, "at_risk")

    at("2024-10-03 09:01")
    assert letters("Publish spread")[-1].subject.startswith("Overdue")
    floor.quiet_days("2024-10-02")
    at("2024-10-03 09:30")
    rows = floor.rows("punctuality", "kind", "subject", "state", "minutes_late", date="2024-10-03")
    assert "spread-beta,03.10.2024,late,30" in rows


def test_after_a_long_downtime_every_missed_file_is_published_and_recorded_as_late(floor, at):
    floor.trade_only_on(["2024-10-01", "2024-10-02", "2024-10-24", "2024-10-25"], "2024-10-01", "2024-10-25")
    floor.quiet_days("2024-10-01")
    at("2024-10-01 11:00")
    assert mornings() == ["2024-10-02"]
    floor.quiet_days("2024-10-02", "2024-10-24", "2024-10-25")
    at("2024-10-26 12:00")
    assert [record("spread-beta", f"2024-10-{day}") for day in (24, 25, 28)] == [
        ("2024-10-24 09:00", "2024-10-26 12:00", "late"),
        ("2024-10-25 09:00", "2024-10-26 12:00", "late"),
        ("2024-10-28 09:00", "2024-10-26 12:00", "on_time"),
    ]
    assert when(SPREAD_BETA.latest("2024-10-24").published_at) == "2024-10-26 12:00"
    assert COEFFICIENTS.current().count() == 4


def test_history_from_before_the_portal_owes_nothing(floor, at):
    floor.quiet_days("2024-09-27", "2024-09-30")
    at("2024-10-01 09:30")
    assert mornings()[0] == "2024-10-02"
    assert not Duty.objects.filter(kind="illiquid-list").exists()


def test_duties_follow_the_calendar_and_the_sessions_hours(floor, at):
    floor.quiet_days("2024-10-01")
    at("2024-10-01 11:00")
    floor.load("calendar", "date,trading", "2024-10-04,no", "2024-10-05,yes")
    floor.set(date(2024, 10, 5), main_session="07:00-10:40")
    at("2024-10-01 11:10")
    assert duty("spread-beta", "2024-10-04").state == "lapsed"
    assert record("spread-beta", "2024-10-05") == ("2024-10-05 06:00", None, "open")
    floor.load("calendar", "date,trading", "2024-10-04,yes")
    at("2024-10-01 11:20")
    assert record("spread-beta", "2024-10-04") == ("2024-10-04 09:00", None, "open")


def test_the_file_waits_for_the_index_but_not_past_its_deadline(floor, at):
    floor.history("2024-10-01,AAA,100,99,101,1")
    at("2024-10-01 11:00")
    assert "IDX has no closing value for 2024-10-01" in letters("Publish spread")[0].body
    at("2024-10-02 08:29")
    assert SPREAD_BETA.latest("2024-10-02") is None
    at("2024-10-02 08:30")
    assert record("spread-beta", "2024-10-02") == ("2024-10-02 09:00", "2024-10-02 08:30", "on_time")


def test_a_run_that_fails_is_a_risk_until_it_succeeds(floor, at, monkeypatch):
    def refuse(*arguments):
        raise Refusal("The disk is full.")

    floor.quiet_days("2024-10-01")
    with monkeypatch.context() as patched:
        patched.setattr(morning, "prepare", refuse)
        at("2024-10-01 11:00")
        at("2024-10-01 11:05")
    assert ["The disk is full." in each.body for each in letters("Publish spread")] == [True]
    at("2024-10-01 11:10")
    assert duty("spread-beta", "2024-10-02").state == "on_time"


def test_a_list_held_up_by_missing_codes_says_so_and_goes_out_once_they_come(floor, at):
    floor.trade_only_on(["2024-09-30"])
    floor.trades("1,2024-09-30 10:05,AAA,100,1")
    at("2024-09-30 11:00")
    at("2024-09-30 12:00")
    assert "AAA lack client and member codes" in letters("Publish the list")[0].body
    assert JobRun.objects.filter(job="illiquid-list").count() == 1
    header = "trade,time,ticker,price,quantity,buyer,seller,buyer_member,seller_member"
    floor.trades("1,2024-09-30 10:05,AAA,100,1,C1,C2,M1,M2", header=header)
    at("2024-09-30 13:00")
    assert record("illiquid-list", "2024-09-30") == ("2024-10-07 23:59", "2024-09-30 13:00", "on_time")


def test_a_year_with_no_production_calendar_is_warned_of_and_put_right_when_it_is_loaded(floor, at):
    year = UNKNOWN_YEAR
    days = [day.isoformat() for day in Calendar().working_days(date(year - 1, 12, 1), date(year - 1, 12, 31))][-2:]
    floor.trade_only_on(days, f"{year - 1}-10-01", f"{year - 1}-12-31")
    floor.deal(*(trade(day, "AAA") for day in days))
    floor.history(*(f"{day},IDX,1000,,," for day in days))
    at(f"{days[0]} 11:00")
    unknown = f"The production calendar for {year} is not known"
    assert [unknown in letters(what)[0].body for what in ("Publish the list", "Publish spread")] == [True, True]

    at(f"{days[1]} 11:00")
    address = f"/public/ex/illiquid-list/{year - 1}Q4/"
    assert unknown in Client().get(address).text
    floor.load("calendar", "date,working", *(f"{year}-01-{day:02},no" for day in range(1, 16)))
    at(f"{days[1]} 12:00")
    assert unknown not in Client().get(address).text
    tenth = Calendar().add_working_days(date(year, 1, 15), 10)
    assert floor.rows("illiquid-list", "in_force_from", quarter=f"{year - 1}Q4") == [tenth.isoformat()]
    assert ILLIQUID_LIST.versions(f"{year - 1}Q4").count() == 2


def test_switched_off_nothing_is_owed_or_published_and_switched_on_nothing_is_overdue(floor, at):
    floor.quiet_days("2024-10-01")
    at("2024-10-01 11:00")
    floor.set(illiquid_duties="no")
    floor.quiet_days("2024-10-02")
    at("2024-10-02 11:00")
    assert (mornings(), SPREAD_BETA.latest("2024-10-03")) == (["2024-10-02"], None)
    floor.set(illiquid_duties="yes")
    at("2024-10-28 12:00")
    assert mornings()[:2] == ["2024-10-02", "2024-10-29"]


def test_the_home_page_shows_only_the_next_of_the_morning_files(floor, at):
    floor.quiet_days("2024-10-01")
    at("2024-10-01 11:00")
    page = support.logged_in(support.member("auditor")).get("/o/ex/").text
    assert ("03.10.2024" in page, "04.10.2024" in page, "2024-10-04" in mornings()) == (True, False, True)
