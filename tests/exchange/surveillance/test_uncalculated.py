"""A day that was never calculated must not read as a day with nothing to report."""

import re

import pytest

from apps.exchange.surveillance.models import Check
from apps.tenants.scope import org_url
from tests import support
from tests.exchange.liquidity.floor import trade
from tests.exchange.surveillance.conftest import DAY, EVE


@pytest.mark.parametrize(
    ("name", "job"),
    [
        ("deviations", "surveillance"),
        ("surveillance", "surveillance"),
        ("thresholds", "illiquid-list"),
        ("spread-beta", "spread-beta"),
        ("coefficients", "coefficients"),
    ],
)
def test_a_day_that_was_never_calculated_is_refused(floor, clock, name, job):
    clock(f"{DAY} 20:00")
    support.refused_but_for_its_page(name, f"Run the job “{job}”", date=EVE)
    support.refused_but_for_its_page(name, f"Run the job “{job}”")


@pytest.mark.parametrize("name", ["liquidity", "illiquid-list"])
def test_a_quarter_that_was_never_calculated_is_refused(watched, name):
    support.refused_but_for_its_page(name, "2024Q2 has not been calculated", quarter="2024Q2")
    assert "THIN" in support.svod("report", "ex", name, "--quarter", "2024Q3")


def test_thresholds_need_the_morning_file_but_not_the_tests(watched):
    support.refused_but_for_its_page("thresholds", "Run the job “spread-beta”", date=DAY)
    watched.run("spread-beta", date=DAY)
    assert "THIN" in support.svod("report", "ex", "thresholds", "--date", DAY)


def test_a_tested_day_with_no_deviation_is_an_empty_list_and_a_period_needs_each_trading_day(watched):
    watched.deal(trade(DAY, "THIN"))
    watched.run("surveillance", date=DAY)
    for first in (DAY, "2024-10-12"):
        assert len(support.svod("report", "ex", "deviations", "--from", first, "--to", DAY).splitlines()) == 1
    support.refused_but_for_its_page("deviations", "Nothing has been calculated", **{"from": EVE, "to": DAY})
    support.refused_but_for_its_page("deviations", "is not a trading day", date="2024-10-12")


def test_the_page_of_deviations_says_what_was_not_tested(watched):
    def warnings(first):
        page = support.logged_in(support.member("auditor")).get(
            org_url("report-deviations"), {"from": first, "to": DAY}, headers={"Accept-Language": "en"}
        )
        return re.findall(r'alert-warning" role="status">(.*?)<', page.text)

    watched.deal(trade(DAY, "THIN"))
    watched.run("surveillance", date=DAY)
    assert warnings(DAY) == []
    assert warnings(EVE) == [f"These trading days have not been tested: {EVE}."]
    watched.run("surveillance", date=EVE)
    watched.set(z_fall="3")
    Check.objects.update(outcome=Check.Outcome.UNTESTED)
    assert warnings(EVE) == [
        f"No list of illiquid securities is in force on {EVE}.",
        f"Some listed securities could not be tested on {DAY}.",
        f"These days have not been tested again since their data changed: {EVE}, {DAY}.",
    ]
    day = support.api_client("auditor").get(
        org_url("api-report-surveillance"), {"date": DAY}, headers={"Accept-Language": "en"}
    )
    assert day.json()["warnings"] == ["Its inputs have changed, and it is waiting to be calculated again."]


def test_thresholds_say_that_they_are_out_of_date(watched, case):
    def warnings():
        url, english = org_url("api-report-thresholds"), {"Accept-Language": "en"}
        return support.api_client("auditor").get(url, {"date": DAY}, headers=english).json().get("warnings")

    watched.set(regulator_addon="2")
    assert warnings() == ["Its inputs have changed, and it is waiting to be calculated again."]
    watched.run("surveillance", date=DAY)
    assert not warnings()
