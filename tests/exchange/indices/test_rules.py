from datetime import date, datetime, timedelta
from decimal import Decimal as D
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from apps.exchange.indices.rules import composition, halts, timing, value
from apps.exchange.indices.rules.composition import Candidate
from apps.exchange.indices.rules.timing import Timing
from apps.exchange.indices.rules.value import Chain, Holding, Lack

prices = st.decimals(D("0.01"), 5000, places=4)
holding = st.builds(
    Holding,
    ticker=st.uuids().map(str),
    quantity=st.integers(1, 10**13).map(D),
    price=prices,
    rate=st.sampled_from([D(1), D("92.4567")]),
    is_bond=st.booleans(),
    face=st.sampled_from([D(1000), D("333.33")]),
    accrued=st.decimals(0, 90, places=2),
)
lists = st.lists(holding, min_size=1, max_size=6, unique_by=lambda each: each.ticker)


def codes(findings):
    return [(each.code, each.ticker) if each.ticker else each.code for each in findings]


def test_the_index_is_the_first_value_times_the_growth_of_capitalisation():
    held = [Holding("A", D(100), D(33)), Holding("B", D(50), D(22))]
    assert Chain(D(100), Fraction(4000)).value(held) == D("110.00")
    assert value.weights(held) == {"A": 75, "B": 25}


@pytest.mark.parametrize(("price", "published"), [("100.005", "100.01"), ("100.00499999999999999999", "100.00")])
def test_a_half_rounds_up_even_through_a_factor_of_one_third(price, published):
    chain, held = Chain(D(100), Fraction(100), Fraction(1, 3)), [Holding("A", D(3), D(price))]
    assert chain.value(held) == D(published)
    assert value.minute_values(chain, held, {"A": [D(price)]}) == [D(published)]


def test_a_bond_is_worth_its_price_in_money_with_interest_at_the_days_rate():
    assert Holding("B", D(2), D("98.5"), D(90), True, D(1000), D("12.34")).worth == Fraction("179521.2")


@pytest.mark.parametrize(
    ("held", "lack"),
    [
        (Holding("A", D(1), None), Lack.PRICE),
        (Holding("A", D(1), D("0.00")), Lack.PRICE),
        (Holding("A", D(1), D(1), None), Lack.RATE),
        (Holding("A", D(1), D(1), is_bond=True, accrued=D(0)), Lack.FACE),
        (Holding("A", D(1), D(1), is_bond=True, face=D(1000)), Lack.ACCRUED),
    ],
)
def test_a_missing_input_leaves_no_value(held, lack):
    assert value.lacks([held]) == {"A": lack}
    assert Chain(D(100), Fraction(1)).value([held, Holding("B", D(1), D(1))]) is None


def test_the_factor_is_chained():
    chain = Chain(D(100), Fraction(1000)).rebased(Fraction(1000), Fraction(2000))
    assert chain.rebased(Fraction(3000), Fraction(1000)).factor == Fraction(3, 2)


@given(st.lists(st.tuples(lists, lists), min_size=1, max_size=4))
def test_no_change_of_base_makes_the_index_jump(changes):
    chain = Chain(D(100), Fraction(10**9))
    for old, new in changes:
        before, chain = chain.value(old), chain.rebased(value.capitalisation(old), value.capitalisation(new))
        assert chain.value(new) == before
        assert sum(value.weights(new).values()) == 100


@given(lists, st.data())
def test_each_minute_is_the_index_at_that_minutes_prices(held, data):
    series = {each.ticker: data.draw(st.lists(prices | st.none(), min_size=3, max_size=3)) for each in held}
    chain = Chain(D("1896.61926635"), Fraction(10**12, 7), Fraction(11, 13))
    slowly = [chain.value(value.repriced(held, {t: own[n] for t, own in series.items()})) for n in range(3)]
    assert value.minute_values(chain, held, series) == slowly


def test_a_split_multiplies_the_quantity_exactly():
    assert str(value.after_splits(36_000_000, [D("5.0")])) == "180000000"
    assert str(value.after_splits(1005, [D("0.10")])) == "100.5"
    assert value.after_splits(10**27 + 1, [D(1000)]) == 10**30 + 1000


def test_the_mean_leaves_out_minutes_with_no_value():
    assert value.daily_mean([None, D("100.00"), D("100.01")]) == D("100.01")
    assert value.daily_mean([None]) is None


def shares(count, **more):
    return [Candidate(f"S{n}", "share", f"Issuer {n}", **more) for n in range(count)]


def test_ten_issuers_are_enough_and_two_securities_of_one_count_once():
    assert composition.breaches("share", shares(10), None) == []
    (found,) = composition.breaches("share", [*shares(9), Candidate("P", "share", " «ISSUER 0»")], None)
    assert (found.code, found.values["found"]) == ("issuers", 9)


def test_a_security_with_no_issuer_is_its_own():
    assert (
        composition.count_issuers([Candidate("A", "share"), Candidate("B", "share"), Candidate("C", "share", "a")]) == 3
    )


@pytest.mark.parametrize(
    ("index", "kinds", "found"),
    [
        ("share", ["share", "receipt"], []),
        ("share", ["receipt", "receipt"], ["only_receipts"]),
        ("share", ["share", "bond", "unit"], [("not_a_share", "1"), ("not_a_share", "2")]),
        ("bond", ["bond", "receipt"], [("not_a_bond", "1")]),
    ],
)
def test_kinds_of_security(index, kinds, found):
    assert codes(composition.wrong_kinds(index, [Candidate(str(n), kind) for n, kind in enumerate(kinds)])) == found


@pytest.mark.parametrize(
    ("days", "found"),
    [([D(1500), None, D(1500)], []), ([D("2999.99")], [("volume", "S0")]), ([None], [("volume_unknown", "S0")])],
)
def test_volume_is_a_monthly_average_and_the_amount_itself_is_enough(days, found):
    listed = shares(1, monthly_volume=composition.monthly_volume(days, 3))
    assert codes(composition.thinly_traded(listed, D(1000))) == found


def test_the_volume_period_is_whole_months():
    assert composition.volume_period(date(2024, 2, 29), 3) == (date(2023, 11, 1), date(2024, 1, 31))


TODAY = date(2024, 11, 1)


@pytest.mark.parametrize(
    ("terms", "effective", "found"),
    [
        ({}, date(2024, 11, 15), []),
        ({}, date(2024, 11, 14), ["notice"]),
        ({"regular_changes": [date(2024, 10, 1)]}, date(2024, 12, 31), ["quarter"]),
        ({"regular_changes": [date(2024, 10, 1)]}, date(2025, 1, 1), []),
        ({"regular_changes": [date(2024, 9, 30), date(2023, 11, 15)]}, date(2024, 11, 15), []),
        ({"regular_changes": [date(2024, 12, 20)]}, date(2024, 11, 2), ["notice", "quarter"]),
        ({"regular_changes": [date(2024, 10, 1)], "is_exempt": True}, TODAY, []),
        ({"is_exempt": True}, date(2024, 10, 31), ["past"]),
        ({"is_exempt": True, "settled": TODAY}, TODAY, ["settled"]),
    ],
)
def test_timing(terms, effective, found):
    assert codes(Timing(TODAY, **terms).breaches(effective)) == found


days = st.dates(date(2024, 1, 1), date(2025, 6, 30))


@given(days, st.lists(days, max_size=5), st.booleans(), days)
def test_the_earliest_date_is_lawful_and_no_earlier_one_is(today, others, is_exempt, settled):
    rules = Timing(today, others, is_exempt, settled)
    earliest = rules.earliest()
    assert rules.breaches(earliest) == []
    assert all(rules.breaches(earliest - timedelta(days=back)) for back in range(1, 200))


def test_the_bank_of_russia_gets_five_calendar_days():
    assert timing.send_to_the_bank_by(date(2024, 12, 28)) == date(2025, 1, 2)


def test_a_threshold_is_crossed_by_the_first_value_that_reaches_it():
    values = [
        (datetime(2024, 11, 1, 10, n), D(v)) for n, v in enumerate(["184.01", "184.00", "170.01", "209.99", "210"])
    ]
    found = halts.crossings(values, D(200), falls=[D(8), D(15)], rises=[D(5)])
    assert [(each.threshold, each.time.minute) for each in found] == [(-8, 1), (5, 4)]
