import random
import statistics
from datetime import date, timedelta
from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from apps.market.rules.correlation import NoRelation, relate

DAYS = [date(2024, 1, 1) + timedelta(n) for n in range(60)]


def walk(seed):
    dice = random.Random(seed)
    return {day: Decimal(dice.randint(9000, 11000)) / 100 for day in DAYS}


def without(prices, *places):
    return {day: price for day, price in prices.items() if day not in {DAYS[place] for place in places}}


@settings(derandomize=True, max_examples=25, deadline=None)
@given(st.integers(0, 999), st.integers(1000, 1999))
def test_agrees_with_the_standard_library(one, other):
    item, against = walk(one), walk(other)
    ys, xs = ([float(p[DAYS[n]] / p[DAYS[n - 1]]) for n in range(30, 60)] for p in (item, against))
    found = relate(item, against, DAYS)
    assert float(found.correlation) == pytest.approx(statistics.correlation(xs, ys), abs=1e-9)
    assert float(found.beta) == pytest.approx(statistics.linear_regression(xs, ys).slope, abs=1e-9)


def test_a_multiple_of_a_series_follows_it_exactly():
    found = relate({day: price * 7 for day, price in walk(1).items()}, walk(1), DAYS)
    assert (found.correlation, found.beta) == (1, 1)


def test_thirty_one_prices_are_enough_and_thirty_are_not():
    assert len(relate(walk(1), walk(2), DAYS[-31:]).changes) == 30
    assert relate(walk(1), walk(2), DAYS[-30:]) == NoRelation("too_few_changes", 29)


def test_a_day_missing_from_either_series_drops_two_changes_from_both():
    days = [change.day for change in relate(walk(1), without(walk(2), 50), DAYS).changes]
    assert days == DAYS[28:50] + DAYS[52:]


def test_changes_are_sought_within_45_working_days():
    assert relate(without(walk(1), *range(40, 54)), walk(2), DAYS).changes[0].day == DAYS[-45]
    assert relate(without(walk(1), *range(40, 55)), walk(2), DAYS) == NoRelation("too_few_changes", 29)


def test_a_price_that_never_moves_has_no_correlation():
    flat = dict.fromkeys(DAYS, Decimal(5))
    assert relate(flat, walk(1), DAYS).code == relate(walk(1), flat, DAYS).code == "no_variation"
