from datetime import date
from decimal import Decimal as D

import pytest

from apps.funds.rules import cure
from apps.funds.rules.episodes import Episode, Finding, Findings, episodes
from apps.funds.rules.facts import Quote
from apps.funds.rules.figures import Check, Reason
from apps.funds.rules.hedge import Hedge, effectiveness, starting_point
from tests.funds.rules.world import DAYS, TODAY, book, limit, market, reviewed

THURSDAY = date(2025, 3, 6)


def later(day, days):
    return DAYS[DAYS.index(day) + days]


def deadline(clause, reason="", found=THURSDAY, option=None):
    urgent = cure.urgent_clause(Check(clause, "A", "breach", reasons=(Reason(reason),)))
    return cure.deadline(Episode(found, None, urgent, found if urgent else None, option), found, 10, later)


def test_a_correlation_that_falls_under_a_half_later_shortens_the_period():
    key = "2.12", "A", False
    days = [(THURSDAY, Findings((Finding(*key),))), (date(2025, 3, 7), Findings((Finding(*key, "3.7"),)))]
    (episode,) = episodes(key, None, days)
    assert cure.deadline(episode, THURSDAY, 10, later) == (date(2025, 3, 12), "3.7")
    assert cure.deadline(episode, THURSDAY, 2, later) == (date(2025, 3, 8), "3.4")


def test_a_day_that_lacks_data_neither_opens_nor_closes_a_breach():
    key = "2.1", "A", False
    bad, unknown, unchecked = Findings((Finding(*key),)), Findings((), frozenset({key[:2]})), Findings(checked=False)
    found = episodes(key, None, zip(DAYS, [unknown, bad, unknown, unchecked, Findings(), bad], strict=False))
    assert [each[:2] for each in found] == [(DAYS[1], DAYS[4]), (DAYS[5], None)]


@pytest.mark.parametrize(
    ("clause", "reason", "expected"),
    [
        ("2.4", "", (date(2025, 3, 11), "3.6")),
        ("2.8", "", (date(2025, 3, 11), "3.6")),
        ("2.10", "wrong_kind", (date(2025, 3, 11), "3.6")),
        ("2.12", "low_today", (date(2025, 3, 11), "3.7")),
        ("2.12", "low_at_entry", (date(2025, 3, 16), "3.4")),
        ("2.1", "", (date(2025, 3, 16), "3.4")),
        ("2.11", "short_side", (date(2025, 3, 16), "3.4")),
    ],
)
def test_each_clause_has_its_period(clause, reason, expected):
    assert deadline(clause, reason) == expected


@pytest.mark.parametrize(
    ("found", "last_day", "cure_by"),
    [
        (THURSDAY, date(2025, 4, 5), date(2025, 6, 6)),  # 30 days away
        (THURSDAY, date(2025, 4, 4), date(2025, 4, 4)),  # 29
        (date(2024, 11, 30), date(2025, 6, 1), date(2025, 2, 28)),
    ],
)
def test_a_move_under_an_option_allows_three_months_unless_it_expires_soon(found, last_day, cure_by):
    assert deadline("2.1", found=found, option=last_day) == (cure_by, "3.5")


def test_three_working_days_outrank_three_months():
    assert deadline("2.8", option=date(2026, 1, 1)).clause == "3.6"


@pytest.mark.parametrize(("yesterday", "today", "caused"), [(5, 5, True), (4, 5, False), (5, 6, False)])
def test_a_move_is_the_cause_only_if_no_trade_was(yesterday, today, caused):
    old, new = market(), market(quotes={"A": Quote(D(110), TODAY)})

    def fund(calls):
        return book(RUB=100000, AC=calls, limits=[limit("A", 10)])

    check = reviewed(fund(today), new).by_key["2.1", "A"]
    assert [each.ticker for each in cure.options_on_securities(check, new)] == ["AC"]
    assert cure.caused_by_move(check, reviewed(fund(today), old), reviewed(fund(yesterday), new)) is caused


START = Hedge(THURSDAY, {"A6": D(1)}, D(100), D(120))


@pytest.mark.parametrize(
    ("short", "cover", "expected"),
    [
        (101, 121, "effective"),
        (99, 119, "effective"),
        (101, 119, "ineffective"),
        (99, 121, "ineffective"),
        (101, 120, "ineffective"),
        (100, 120, "unchanged"),
    ],
)
def test_a_hedge_is_effective_when_both_sides_move_together(short, cover, expected):
    assert effectiveness(START, Hedge(TODAY, START.shorts, D(short), D(cover))) == expected


def test_a_trade_starts_a_new_hedge_and_a_gap_is_unknown():
    same, traded = START._replace(day=TODAY), START._replace(day=TODAY, shorts={"A6": D(2)})
    assert (starting_point(START, same), starting_point(START, traded)) == (START, traded)
    assert effectiveness(traded, traded) == "new"
    assert effectiveness(START, same._replace(cover=None)) == "unknown"
