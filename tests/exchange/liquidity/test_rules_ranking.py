from datetime import date
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from apps.exchange.liquidity.rules import quarters, ranking
from apps.exchange.liquidity.rules.persons import NO_CODE, Headcount, persons
from apps.exchange.liquidity.rules.quarters import Quarter
from apps.exchange.liquidity.rules.ranking import Day, Measures
from apps.market.rules.calendar import Calendar

HAIR = Fraction(1, 10**12)
MILLION = 10**6


def measures(trades=0, clients=0, active_days=0, value=0, members=0, bid_days=0, ask_days=0):
    return Measures(trades, clients, active_days, Fraction(value), members, bid_days, ask_days)


@pytest.mark.parametrize(
    ("kind", "weight", "value", "trades", "verdict", "listed"),
    [
        ("share", 10 - HAIR, 50 * MILLION, 100, "under_10", False),
        ("share", 10, 50 * MILLION, 100, "middle_active", True),
        ("share", 20, 50 * MILLION, 100, "middle_active", True),
        ("share", 20, 50 * MILLION - HAIR, 100, "middle_low_value", False),
        ("share", 20, 50 * MILLION, 99, "middle_few_trades", False),
        ("share", 20 + HAIR, 50 * MILLION, 101, "high_low_value", True),
        ("share", 20 + HAIR, 50 * MILLION + HAIR, 100, "high_few_trades", True),
        ("share", 20 + HAIR, 50 * MILLION + HAIR, 101, "liquid", False),
        ("bond", 15, 49 * MILLION, 500, "middle_low_value", False),
        ("receipt", 15, 49 * MILLION, 500, "middle_low_value", False),
        ("unit", 15, MILLION, 100, "middle_active", True),
        ("unit", 15, MILLION - HAIR, 100, "middle_low_value", False),
        ("unit", 90, MILLION, 101, "high_low_value", True),
        ("unit", 90, MILLION + HAIR, 101, "liquid", False),
    ],
)
def test_the_list_on_and_beside_each_threshold(kind, weight, value, trades, verdict, listed):
    found = ranking.judge(kind, Fraction(weight), measures(trades=trades, value=value))
    assert (found, found.is_illiquid) == (verdict, listed)


def test_a_day_is_active_with_eleven_trades_and_not_with_ten():
    days = [Day(10, Fraction(5), True, False), Day(11, Fraction(7), True, True), Day(0, Fraction(0), False, False)]
    assert ranking.measure(days, clients=4, members=2) == measures(21, 4, 1, 12, 2, 2, 1)


@pytest.mark.parametrize(
    ("name", "coefficient"),
    [("trades", 5), ("clients", 5), ("active_days", 4), ("value", 2), ("members", 1), ("bid_days", 1), ("ask_days", 1)],
)
def test_each_measure_carries_its_coefficient(name, coefficient):
    both = {"A": measures(8, 8, 8, 8, 8, 8, 8), "B": measures(**{name: 2})}
    assert ranking.weights(both, dict.fromkeys(both, "share")) == {"A": 100, "B": Fraction(25 * coefficient, 19)}


def test_kinds_are_ranked_apart_and_a_measure_nobody_has_adds_nothing():
    all_three = {"A": measures(trades=1000), "B": measures(trades=10), "C": measures()}
    found = ranking.weights(all_three, {"A": "share", "B": "bond", "C": "unit"})
    assert found == {"A": Fraction(500, 19), "B": Fraction(500, 19), "C": 0}


@given(st.lists(st.tuples(*[st.integers(0, 1000)] * 7), min_size=1, max_size=6), st.integers(2, 9))
def test_weights_are_per_cents_that_ignore_the_scale_of_the_market(rows, scale):
    kinds = dict.fromkeys(range(len(rows)), "share")
    found = ranking.weights({n: measures(*row) for n, row in enumerate(rows)}, kinds)
    assert all(0 <= weight <= 100 for weight in found.values())
    assert found == ranking.weights({n: measures(*(x * scale for x in row)) for n, row in enumerate(rows)}, kinds)


@given(st.lists(st.lists(st.integers(NO_CODE, 40) | st.integers(10**6, 10**6 + 3), max_size=30), max_size=8))
def test_a_headcount_is_the_size_of_the_set_of_codes(days):
    count = Headcount()
    for codes in days:
        count.add(np.array(codes[::2], np.int32), np.array(codes[1::2], np.int32))
    assert len(count) == len({code for codes in days for code in codes} - {NO_CODE})


def test_the_member_is_the_person_only_where_there_is_no_client():
    assert persons(np.array([1, NO_CODE, NO_CODE]), np.array([7, 8, NO_CODE])).tolist() == [1, 8, NO_CODE]


@pytest.mark.parametrize(
    ("quarter", "fifth", "tenth"),
    [
        ("2024Q4", date(2025, 1, 15), date(2025, 1, 22)),  # work resumed on 9 January
        ("2025Q4", date(2026, 1, 16), date(2026, 1, 23)),  # and a year later on the 12th
        ("2024Q2", date(2024, 7, 5), date(2024, 7, 12)),
        ("2023Q3", date(2023, 10, 6), date(2023, 10, 13)),
    ],
)
def test_public_by_the_fifth_working_day_and_in_force_from_the_tenth(quarter, fifth, tenth):
    quarter, calendar = Quarter.parse(quarter), Calendar()
    assert (quarters.publish_by(quarter, calendar), quarters.in_force_from(quarter, calendar)) == (fifth, tenth)
    assert quarters.governing(tenth, calendar) == quarter
    assert quarters.governing(date.fromordinal(tenth.toordinal() - 1), calendar) == quarter.previous


def test_a_working_saturday_counts_and_a_mere_trading_day_does_not():
    saturday, quarter = date(2024, 7, 6), Quarter(2024, 2)
    assert quarters.in_force_from(quarter, Calendar(working={saturday: True})) == date(2024, 7, 11)
    assert quarters.in_force_from(quarter, Calendar(trading={saturday: True})) == date(2024, 7, 12)


def test_quarters_know_their_ends():
    ends = [(str(q), q.first.isoformat(), q.last.isoformat()) for q in (Quarter(2024, n) for n in (1, 2, 3, 4))]
    assert ends == [
        ("2024Q1", "2024-01-01", "2024-03-31"),
        ("2024Q2", "2024-04-01", "2024-06-30"),
        ("2024Q3", "2024-07-01", "2024-09-30"),
        ("2024Q4", "2024-10-01", "2024-12-31"),
    ]
    assert Quarter.parse(" 2024-q1 ").previous == Quarter(2023, 4)
    assert [Quarter.parse(text) for text in ("2024Q5", "2024", "0001Q1", "")] == [None] * 4
