from dataclasses import replace
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from apps.exchange.liquidity.rules.persons import NO_CODE
from apps.exchange.prices.rules.tape import SCALE
from apps.exchange.surveillance.rules import deviations, thresholds
from apps.exchange.surveillance.rules.thresholds import Formula, Listed, Policy, Threshold

D, F = Decimal, Fraction
POLICY = Policy(z_fall=D(3), z_rise=D(4), top_share=D(40), addon=D("0.5"))
HAIR = F(1, 10**15)


def security(ticker="A", weight=15, spread="2", volatility="3", beta="1", kind="share"):
    return Listed(ticker, kind, D(weight), *(each and D(each) for each in (spread, volatility, beta)))


def limits(fall, rise):
    return Threshold(D(0), D(0), D(fall), D(rise))


def trades(*rows):
    """(price, quantity, buyer, seller)."""
    price, quantity, buyer, seller = zip(*rows, strict=True)
    scaled = np.array([int(D(each) * SCALE) for each in price])
    return deviations.Trades(scaled, np.array(quantity), np.array(buyer, np.int32), np.array(seller, np.int32))


@pytest.mark.parametrize(
    ("beta", "f1", "f2"),
    [
        ("-3", "0", "0"),
        ("1", "0", "0"),
        ("1.0001", "0.25", "2"),
        ("1.2", "0.25", "2"),
        ("1.2001", "0.5", "2.4"),
        ("1.5", "0.5", "2.4"),
        ("1.5001", "1", "3"),
        ("2", "1", "3"),
        ("2.0001", "1.5", "4"),
    ],
)
def test_thresholds_on_and_beside_each_end_of_beta(beta, f1, f2):
    found = thresholds.threshold(security(beta=beta), D("1.5"), D(2), POLICY)
    assert found == Threshold(D(f1), D(f2), D("9.5") + D(f1), D("12.5") + D(f2))


def test_the_other_readings_of_the_damaged_formulas():
    assert thresholds.corrections(D("1.3"), D(2), replace(POLICY, f1_in_volatilities=True)) == (1, D("2.4"))
    assert thresholds.corrections(D(1), D(2), replace(POLICY, ends_included=False)) == (D("0.25"), 2)


def test_only_shares_are_corrected_for_beta_and_need_one():
    assert thresholds.threshold(security(kind="bond", beta=None), D(1), None, POLICY) == limits("6.5", "8.5")
    assert thresholds.threshold(security(beta=None), D(1), D(2), POLICY) == "no_beta"
    assert thresholds.threshold(security(spread=None), D(1), D(2), POLICY) == "no_spread"
    assert thresholds.threshold(security(), None, D(2), POLICY) == "no_c"


@pytest.mark.parametrize(
    ("listed", "share", "size"), [(10, 40, 4), (11, 40, 5), (10, "40.01", 5), (10, 0, 3), (2, 40, 2), (10, 100, 10)]
)
def test_m_is_rounded_up_to_at_least_three_and_at_most_all(listed, share, size):
    assert thresholds.sample_size(listed, D(share)) == size


LIST = [
    security("D", 15, "1", "9"),
    security("C", 15, "4", "2"),
    security("B", 30, "2", "3"),
    security("A", 50, "1", "4"),
    security("BOND", 99, "1", "8", kind="bond"),
]


@pytest.mark.parametrize(
    ("changes", "c", "sample"),
    [
        ({}, "2", "A B C"),  # (4 + 1.5 + 0.5) / 3; C beats D by its ticker
        ({"formula": Formula.RATIO_OF_SUMS}, "1.2857", "A B C"),  # 9 / 7
        ({"c_by_kind": False}, "4.5", "BOND A B"),
        ({"formula": Formula.FIXED, "fixed_c": D(7)}, "7", ""),
    ],
)
def test_c(changes, c, sample):
    found = thresholds.continuity(LIST, "share", replace(POLICY, **changes))
    assert (round(found.c, 4), [each.ticker for each in found.sample]) == (D(c), sample.split())


@pytest.mark.parametrize("lack", [{"spread": None}, {"spread": D(0)}, {"volatility": None}])
def test_a_security_with_no_ratio_gives_way_to_the_next(lack):
    listed = [replace(each, **lack) if each.ticker in ("A", "BOND") else each for each in LIST]
    assert [each.ticker for each in thresholds.continuity(listed, "share", POLICY).sample] == ["B", "C", "D"]
    assert thresholds.continuity(listed, "bond", POLICY).c is None


@pytest.mark.parametrize(("deviation", "significant"), [(-5, False), (-5 - HAIR, True), (7, False), (7 + HAIR, True)])
def test_reaching_a_threshold_is_not_exceeding_it(deviation, significant):
    assert limits(5, 7).is_exceeded_by(F(deviation)) is significant


@pytest.mark.parametrize(
    ("first", "index", "factor", "deviation"),
    [(110, 4, 1, 6), (110, 4, F(1, 2), 8), (110, -4, 1, 10), (90, -4, 1, -6), (90, 4, 1, -10), (102, 4, 1, 0)],
)
def test_overnight_the_index_explains_a_move_the_same_way_but_never_past_zero(first, index, factor, deviation):
    assert deviations.overnight(F(first), F(100), F(index), F(factor)).deviation == deviation


def test_after_news_the_close_is_set_against_the_earlier_trades():
    day = trades((100, 3, 1, 2), (120, 1, 1, 2), (500, 9, 1, 2))
    assert deviations.after_news(F(126), day, np.array([True, True, False])).deviation == 20
    assert deviations.after_news(F(126), day, np.zeros(3, bool)) is None


def test_between_two_persons_the_close_is_set_against_the_open():
    assert deviations.close_against_open(close=F(90), open=F(120)).deviation == -25


def test_a_trade_with_oneself_is_removed_once():
    day = trades((100, 10, 1, 2), (150, 10, 3, 3))
    found = deviations.without_each_person(day, limits(19, 20))
    assert ({code: each.deviation for code, each in found.significant.items()}, found.in_every_trade) == ({3: -20}, [])
    assert deviations.without_each_person(day, limits(20, 20)).significant == {}


def test_a_party_to_every_trade_has_no_deviation():
    day = trades((100, 1, 1, 2), (300, 1, 3, 1))
    found = deviations.without_each_person(day, limits(0, 0))
    assert (sorted(found.significant), found.in_every_trade, abs(found.largest)) == ([2, 3], [1], 50)
    assert deviations.without_group(day, [2, 3]) is None


def test_a_group_is_one_person():
    day = trades((100, 2, 1, 2), (200, 1, 3, 4), (200, 1, 4, 5))
    assert deviations.without_group(day, [3, 4]).deviation == F(-100, 3)


row = st.tuples(
    st.decimals("0.00000001", 10**9, places=8) | st.integers(95, 105),
    st.integers(1, 10**15) | st.integers(1, 9),
    st.integers(NO_CODE, 5),
    st.integers(0, 5),
)


@given(st.lists(row, min_size=1, max_size=12), st.integers(0, 5), st.integers(0, 5))
def test_one_pass_finds_what_leaving_out_each_person_finds_even_past_64_bits(rows, fall, rise):
    def average(kept):
        return sum(F(price) * quantity for price, quantity, *_ in kept) / sum(quantity for _, quantity, *_ in kept)

    rest = {code: [each for each in rows if code not in each[2:]] for each in rows for code in each[2:] if code >= 0}
    moves = {code: 100 * (average(kept) / average(rows) - 1) for code, kept in rest.items() if kept}
    found = deviations.without_each_person(trades(*rows), limits(fall, rise))
    expected = {code: move for code, move in moves.items() if move < -fall or move > rise}
    assert {code: each.deviation for code, each in found.significant.items()} == expected
    assert found.in_every_trade == sorted(rest.keys() - moves.keys())
