from datetime import datetime, time
from decimal import Decimal as D
from itertools import product

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from apps.brokers.rules import closing
from apps.brokers.rules.adjusted import Side
from apps.brokers.rules.deadlines import Halt, Timetable, close_by
from apps.brokers.rules.margin import Figures
from apps.brokers.rules.onset import Onset, Span, onset
from apps.brokers.rules.plan import plan as plan_for
from apps.brokers.rules.rates import Category, RuleSet
from tests.brokers.rules.market import ASSETS, figures, held

WEEKDAYS = Timetable(lambda day: day.weekday() < 5, lambda day: time(18, 50), lambda day: time(16))
GOAL = closing.target(D(0), Category.STANDARD, RuleSet.ORDER)


def at(text):
    """The 14th is a Thursday."""
    return datetime.fromisoformat(f"2024-11-{text}")


@pytest.mark.parametrize(
    ("rule_set", "fell", "halt", "due"),
    [
        ("13-71", "14 08:00", None, "14 18:50"),
        ("13-71", "14 15:49:59", None, "14 18:50"),
        ("13-71", "14 15:50", None, "15 18:50"),
        ("13-71", "15 22:00", None, "18 18:50"),
        ("13-71", "16 11:00", None, "18 18:50"),
        ("13-71", "14 11:00", ("14 12:00", "14 15:49"), "14 18:50"),
        ("13-71", "14 11:00", ("14 12:00", "14 15:50"), "15 18:50"),
        ("13-71", "14 11:00", ("14 12:00", "18 10:00"), "18 18:50"),
        ("13-71", "14 11:00", ("14 19:00", "15 17:00"), "14 18:50"),
        ("13-71", "14 11:00", ("13 12:00", "13 17:00"), "14 18:50"),
        ("npr", "14 15:59:59", None, "14 18:50"),
        ("npr", "14 16:00", None, "15 16:00"),
        ("npr", "16 11:00", None, "18 16:00"),
        ("npr", "14 17:00", ("15 10:00", "15 11:00"), "15 16:00"),
        ("npr", "14 17:00", ("15 10:00", "15 17:00"), "18 18:50"),
    ],
)
def test_closing_deadline(rule_set, fell, halt, due):
    halts = [Halt(*map(at, halt))] if halt else []
    assert close_by(at(fell), WEEKDAYS, RuleSet(rule_set), halts) == at(due)


@pytest.mark.parametrize(
    ("spans", "began", "span", "moment"),
    [
        ([(None, "-++")], "14 12:00", 0, 1),
        ([(None, "+-+")], "14 14:00", 0, 2),
        ([(None, "+++")], "14 10:00", 0, 0),
        ([(None, "---"), ("14 13:00", "+++")], "14 13:00", 1, 1),
        ([(None, "-++"), ("14 13:00", "+++")], "14 12:00", 0, 1),
        ([(None, "+++"), ("14 11:00", "--+")], "14 14:00", 1, 2),
        ([("14 15:00", "+++")], "14 15:00", 0, 2),
    ],
)
def test_a_shortfall_dates_from_the_price_or_movement_that_began_it(spans, began, span, moment):
    moments = [at("14 10:00"), at("14 12:00"), at("14 14:00")]
    states = [Span(since and at(since), [mark == "+" for mark in marks]) for since, marks in spans]
    assert onset(moments, states) == Onset(at(began), span, moment)


def sold(plan):
    return {(trade.asset, trade.side.value): trade.quantity for trade in plan.trades}


def test_the_plan_sells_what_frees_most_margin_for_a_rouble():
    plan = plan_for(held(AAA=100, BBB=100, RUB=-15000), GOAL)
    assert sold(plan) == {("BBB", "sell"): 41}
    assert (plan.after.value, plan.after.initial, plan.short_by) == (5000, 4950, 0)


def test_the_plan_keeps_to_whole_lots_and_the_agreed_excess():
    portfolio = held(AAA=100, RUB=-9000)
    assert sold(plan_for(portfolio, closing.Target(D(0)))) == {("AAA", "sell"): 50}
    assert sold(plan_for(portfolio, closing.Target(D(201)))) == {("AAA", "sell"): 70}


def test_the_plan_sells_a_holding_off_the_list_and_leaves_a_halted_one():
    portfolio = held(AAA=100, OFF=50, RUB=-9050)
    assert sold(plan_for(portfolio, GOAL)) == {("OFF", "sell"): 11}
    assert sold(plan_for(portfolio, GOAL, halted={"OFF"})) == {("AAA", "sell"): 60}


def test_the_plan_sells_the_dollars_that_a_sale_brings_in():
    plan = plan_for(held(US=100, RUB=-79000), GOAL)
    assert plan.short_by == 0
    assert set(sold(plan)) == {("US", "sell"), ("USD", "sell")}


def test_when_no_plan_reaches_the_target_the_nearest_is_given():
    plan = plan_for(held(AAA=105, BBB=-10, RUB=-10000), GOAL)
    assert sold(plan) == {("AAA", "sell"): 100, ("BBB", "buy"): 10}
    assert plan.short_by == D("600.01")
    assert plan_for(held(RUB=-5), GOAL).trades == []


def test_under_npr_elevated_risk_closes_only_to_the_minimum_margin():
    found = Figures(D(60), D(100), D(50), blocked=D(5))
    gaps = [closing.target(D(0), each, RuleSet.NPR).gap(found) for each in (Category.ELEVATED, Category.STANDARD)]
    assert gaps == [10, -45]


@settings(derandomize=True, deadline=None, max_examples=40)
@given(
    st.dictionaries(st.sampled_from(["AAA", "BBB", "SETA", "SETB", "OFF", "BOND"]), st.integers(-4, 4), max_size=3),
    st.integers(-100, 900),
)
def test_no_other_whole_lots_reach_the_target_for_less(lots, value):
    start = {code: count * ASSETS[code].lot for code, count in lots.items()}
    cash, portfolio = value - figures(**start).value, held(**start)
    turnovers = []
    for left in product(*(range(min(count, 0), max(count, 0) + 1) for count in lots.values())):
        end = {code: count * ASSETS[code].lot for code, count in zip(lots, left, strict=True)}
        amounts = [(start[code] - end[code]) * portfolio[code].price for code in lots]
        if GOAL.gap(figures(RUB=cash + sum(amounts), **end)) >= 0:
            turnovers.append(sum(map(abs, amounts)))
    plan = plan_for(held(RUB=cash, **start), GOAL)
    assert (None if plan.short_by else sum(each.amount for each in plan.trades)) == min(turnovers, default=None)


def test_no_forced_closing_above_the_minimum_margin_unless_agreed():
    above, on = Figures(D("50.01"), D(100), D(50)), Figures(D(50), D(100), D(50))
    assert (closing.may_force(above, False), closing.may_force(above, True)) == (False, True)
    assert closing.may_force(on, False)


@pytest.mark.parametrize(
    ("side", "price", "on_book", "admitted", "recent", "ground"),
    [
        ("sell", "1", True, True, [], "anonymous"),
        ("sell", "1", False, False, [], "not-traded"),
        ("sell", "99", False, True, [101, 99], "in-range"),
        ("sell", "98.99", False, True, [101, 99], "out-of-range"),
        ("buy", "101", False, True, [101, 99], "in-range"),
        ("buy", "101.01", False, True, [101, 99], "out-of-range"),
        ("buy", "100", False, True, [], "no-range"),
    ],
)
def test_closing_prices(side, price, on_book, admitted, recent, ground):
    assert closing.price_ground(Side(side), D(price), on_book, admitted, recent) == ground


def test_during_a_halt_the_range_is_that_before_it():
    assert closing.price_window(at("14 13:00"), None) == (at("14 12:45"), at("14 13:00"))
    assert closing.price_window(at("14 13:00"), at("14 12:00")) == (at("14 11:45"), at("14 12:00"))
