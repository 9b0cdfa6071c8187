from datetime import date

import pytest
from django.core import mail

from apps.duties.models import Duty
from apps.funds.models import Breach
from apps.tabular.intake.loading import load_text
from apps.tenants.dated import change_settings
from apps.tenants.models import Event
from tests import support
from tests.funds import firm
from tests.funds.firm import FRIDAY, MONDAY, THURSDAY, TUESDAY, WEDNESDAY

REPO_COLUMNS = "fund,number,side,asset,quantity,first_sum,second_sum,made,second_leg,on_exchange"
REPO = "F,R1,buy,A,20,9000,9001,2025-04-01,2025-04-15,yes"


def history():
    rows = support.report("breach-history")[::-1]
    return [(row["clause"], row["found"], row["closed"], row["state"]) for row in rows]


def duties():
    return [duty.state for duty in Duty.objects.filter(kind__in=["cure-breach", "act-on-warning"]).order_by("pk")]


def test_a_breach_opens_once_with_an_owner_a_letter_and_reminders_and_closes_by_itself(am, clock):
    officer = support.member("risk_officer")
    firm.day_of(am, MONDAY, AF=-1)
    firm.run(MONDAY)
    (row,) = support.report("breaches", date=MONDAY)
    assert (row["cure_by"], row["cure_clause"], row["owner"]) == (THURSDAY, "3.6", officer.user.email)
    clock(WEDNESDAY, 10)
    support.beat(2)
    letters = [letter for letter in mail.outbox if "F §2.8 A" in letter.body]
    assert [letter.to for letter in letters] == [[officer.user.email]] * 2
    firm.day_of(am, WEDNESDAY)
    assert (history(), duties()) == ([("2.8", MONDAY, WEDNESDAY, "cured")], ["on_time"])
    assert [len(support.report("breaches", date=day)) for day in (TUESDAY, WEDNESDAY)] == [1, 0]
    assert [event.type for event in Event.objects.filter(type__startswith="breach").order_by("pk")] == [
        "breach.opened",
        "breach.closed",
    ]


@pytest.mark.parametrize(("cured", "state", "duty"), [(THURSDAY, "cured", "on_time"), (FRIDAY, "cured_late", "late")])
def test_the_last_day_of_the_period_is_in_time_though_it_is_checked_next_morning(am, clock, cured, state, duty):
    firm.day_of(am, MONDAY, AF=-1)
    clock(date(2025, 4, 14), 10)
    firm.day_of(am, cured)
    assert (history()[0][3], duties()) == (state, [duty])


def test_other_breaches_take_the_period_in_force_when_they_were_found(am):
    firm.day_of(am, MONDAY, AF=11)
    assert support.report("breaches")[0]["cure_by"] == date(2025, 5, 7)
    change_settings(am, {"cure_days": "10"}, MONDAY)
    support.beat()
    assert support.report("breaches")[0]["cure_by"] == date(2025, 4, 17)


@pytest.mark.parametrize(("calls", "deadline"), [(10, (date(2025, 7, 8), "3.5")), (11, (date(2025, 5, 8), "3.4"))])
def test_a_move_under_an_option_allows_three_months_and_a_trade_does_not(am, clock, calls, deadline):
    clock(TUESDAY)
    firm.day_of(am, MONDAY, AC=10)
    firm.day_of(am, TUESDAY, {"A": 101}, AC=calls)
    (row,) = support.report("breaches")
    assert (row["cure_by"], row["cure_clause"]) == deadline


def test_a_split_is_no_part_of_the_move_under_an_option(am, clock):
    """Ten shares and a call on ten more fill the limit at 1,000. They split by ten, and rise by 1 %."""
    clock(TUESDAY)
    firm.day_of(am, MONDAY, {"A": 1000}, A=10, AC=1)
    load_text(am, "splits", "date,ticker,ratio\n2025-04-08,A,10")
    load_text(am, "contracts", "ticker,kind,spec,underlying,lot,last_day\nAF,future,FUT,A,100,2025-06-19")
    firm.day_of(am, TUESDAY, {"A": 101}, A=100, AC=1)
    (row,) = support.report("breaches")
    assert (row["cure_by"], row["cure_clause"]) == (date(2025, 7, 8), "3.5")


def test_the_cause_of_a_breach_is_judged_again_when_the_day_before_is_corrected(am, clock):
    """With nine calls on Monday, it was Tuesday's purchase that broke the limit."""
    clock(TUESDAY)
    firm.day_of(am, MONDAY, AC=10)
    firm.day_of(am, TUESDAY, {"A": 101}, AC=10)
    support.beat(2)
    firm.hold(am, MONDAY, AC=9)
    support.beat(3)
    (row,) = support.report("breaches")
    assert (row["cure_by"], row["cure_clause"]) == (date(2025, 5, 8), "3.4")


@pytest.mark.parametrize(
    ("eve", "today", "deadline"),
    [
        ("0.7", "0.4999", (THURSDAY, "3.7")),
        ("0.6", "0.4999", (THURSDAY, "3.7")),
        ("0.6", "0.5", (date(2025, 5, 7), "3.4")),
    ],
)
def test_the_exchanges_correlation_under_a_half_allows_three_days_if_no_pool_saves_it(am, eve, today, deadline):
    figures = f"2025-04-04,A,IX,{eve},1\n2025-04-07,A,IX,{today},1"
    load_text(am, "correlations", f"date,ticker,against,correlation,beta\n{figures}")
    firm.cover(am, MONDAY, "IX", A=100)
    firm.day_of(am, MONDAY, IXF=-5)
    row = next(row for row in support.report("breaches") if row["clause"] == "2.12")
    assert (row["cure_by"], row["cure_clause"]) == deadline


def test_days_may_be_checked_in_any_order(am, clock):
    clock(THURSDAY)
    for day, contracts in ((WEDNESDAY, -1), (THURSDAY, 0), (MONDAY, -1)):
        firm.day_of(am, day, AF=contracts)
    assert history() == [("2.8", MONDAY, THURSDAY, "cured")]
    firm.day_of(am, TUESDAY)
    assert history() == [("2.8", MONDAY, TUESDAY, "cured"), ("2.8", WEDNESDAY, THURSDAY, "cured")]


def test_a_correction_withdraws_a_breach_or_reopens_it(am, clock):
    clock(TUESDAY)
    firm.day_of(am, MONDAY, AF=-1)
    firm.day_of(am, TUESDAY)
    firm.day_of(am, TUESDAY, AF=-1)
    assert (history(), duties()) == ([("2.8", MONDAY, None, "open")], ["on_time", "open"])
    firm.day_of(am, TUESDAY)
    firm.day_of(am, MONDAY)
    assert history() == [("2.8", MONDAY, TUESDAY, "withdrawn")]


def test_missing_data_does_not_close_a_breach(am, clock):
    clock(WEDNESDAY)
    load_text(am, "deltas", "date,ticker,delta\n2025-04-07,AC,0.5")
    firm.day_of(am, MONDAY, AC=-1)
    firm.day_of(am, TUESDAY, AC=-1)
    firm.run(WEDNESDAY)
    assert (firm.checks(TUESDAY)["2.8", "A"]["status"], history()) == ("unknown", [("2.8", MONDAY, None, "open")])


def test_an_ineffective_hedge_and_a_weak_correlation_each_need_a_recorded_action(am, clock):
    clock(WEDNESDAY)
    figures = "2025-04-04,A,IX,0.9,1\n2025-04-07,A,IX,0.9,1\n2025-04-08,A,IX,0.9,1\n2025-04-09,A,IX,0.6,1"
    load_text(am, "correlations", f"date,ticker,against,correlation,beta\n{figures}")
    firm.cover(am, MONDAY, "IX", A=100)
    for day, moved in ((MONDAY, {}), (TUESDAY, {"A": 101, "IX": 1001}), (WEDNESDAY, {"A": 99, "IX": 1001})):
        firm.day_of(am, day, moved, IXF=-5)
    hedges = [support.report("exposures", date=day)[0]["hedge"] for day in (MONDAY, TUESDAY, WEDNESDAY)]
    assert hedges == ["new", "effective", "ineffective"]
    warnings = support.report("warnings")
    assert ([row["clause"] for row in warnings], support.report("breaches")) == (["2.12", "3.2(4)"], [])

    client = support.api_client("portfolio_manager")
    firm.post(client, "note-breach", {"text": "Looking"}, pk=warnings[0]["id"])
    firm.post(client, "note-breach", {"text": "Replace A", "is_action": True}, pk=warnings[1]["id"])
    assert duties() == ["open", "on_time"]
    assert [(row["state"], row["action"]) for row in support.report("warnings")] == [
        ("open", ""),
        ("acted", "Replace A"),
    ]
    assert [row["text"] for row in support.report("breach-notes")] == ["Replace A", "Looking"]


def test_an_owner_and_an_earlier_finding_day_survive_a_recheck(am):
    firm.day_of(am, MONDAY, AF=-1)
    client, pk = support.api_client("risk_officer"), Breach.objects.get().pk
    trader, stranger = (
        support.member("portfolio_manager"),
        support.member("controller", of=support.organisation("depositary")),
    )
    firm.post(client, "assign-breach", {"owner": stranger.user.email}, 400, pk=pk)
    firm.post(client, "assign-breach", {"owner": trader.user.email}, pk=pk)
    firm.post(client, "backdate-breach", {"found": "2025-04-08", "reason": "x"}, 400, pk=pk)
    firm.post(client, "backdate-breach", {"found": "2025-04-04", "reason": "The trade was on Friday"}, pk=pk)
    firm.run(MONDAY)
    (row,) = support.report("breaches")
    assert (row["found"], row["cure_by"], row["owner"]) == (date(2025, 4, 4), WEDNESDAY, trader.user.email)
    assert Duty.objects.get(kind="cure-breach").owner == trader.user


@pytest.mark.parametrize(
    ("kind", "correction"),
    [
        ("repos", f"{REPO_COLUMNS},closed\n{REPO},2025-04-01"),
        ("issuer-events", "ticker,event,date,ended\nA,conversion,2025-03-31,2025-03-31"),
    ],
)
def test_a_repo_or_an_event_that_ends_on_its_first_day_is_as_if_never_loaded(am, clock, kind, correction):
    clock(TUESDAY)
    load_text(am, "repos", f"{REPO_COLUMNS}\n{REPO}")
    load_text(am, "issuer-events", "ticker,event,date\nA,conversion,2025-03-31")
    firm.day_of(am, MONDAY)
    firm.day_of(am, TUESDAY)
    assert history() == [("4.1", MONDAY, None, "open")]
    load_text(am, kind, correction)
    support.beat(2)
    assert ([state for *_when, state in history()], duties()) == (["withdrawn"], ["lapsed"])
    assert {row["status"] for day in (MONDAY, TUESDAY) for row in firm.checks(day).values()} == {"ok"}
