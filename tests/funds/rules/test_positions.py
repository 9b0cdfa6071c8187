from decimal import Decimal as D

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from apps.funds.rules.facts import Asset
from apps.funds.rules.valuation import investment_grade
from tests.funds.rules.world import book, check, codes, market, reviewed, without


def figures(fund, underlying="A", day=None):
    exposure = reviewed(fund, day).exposures[underlying]
    return exposure.long.value, exposure.short.value, exposure.aggregate_short.value


@pytest.mark.parametrize(
    ("held", "expected"),
    [
        ({"A6": 3}, (3000, 0, 0)),
        ({"A6": -3}, (0, 3000, 3000)),
        ({"A6": 5, "A6X": -3}, (2000, 0, 0)),  # one kind under two tickers nets
        ({"A6": 5, "A9": -3}, (5000, 3000, 3000)),  # two kinds do not
        ({"AC": 2, "APUT": -3}, (6000, 0, 0)),
        ({"AC": -2, "APUT": 3}, (0, 6000, 2 * 1200 + 3 * 800)),
        ({"AC": 2, "APUT": 3}, (4000, 6000, 2400)),
        ({"AC": 2, "AC2": -4}, (4000, 8000, 2000)),
    ],
)
def test_long_short_and_aggregate_short(held, expected):
    assert figures(book(**held)) == expected


def test_a_commodity_that_may_not_be_held_is_valued_at_its_contracts_average_price():
    assert figures(book(OIL6=1), "OIL")[0] == 7000
    assert figures(book(OIL6=1, commodities=False), "OIL")[0] == 8000
    assert figures(book(OIL6=1, commodities=False), "OIL", without("quotes", "OIL6"))[0] is None


def test_a_missing_delta_leaves_only_the_aggregate_short_unknown():
    day = without("deltas", "AC")
    assert figures(book(AC=-1), day=day) == (0, 2000, None)
    found = check(book(AC=-1), "2.8", "A", day)
    assert (found.status, codes(found)) == ("unknown", ["no_delta"])


def test_assets_include_accrued_interest_and_ignore_payables_and_derivatives():
    fund = book(("RUB", -500, "payable"), A=1, US=1, GOV=1, USD=1, A6=7)
    assert reviewed(fund).assets.value == 100 + 200 + 1000 + 100


@pytest.mark.parametrize(
    ("held", "liquid"),
    [
        ([("USD", 2, "bank")], 200),
        ([("RUB", 500, "broker"), ("RUB", -200, "payable")], 300),
        ([("RUB", 500, "deposit", "Baa3"), ("RUB", 70, "deposit", "Ba1"), ("RUB", 9, "deposit")], 500),
        ([("GOV", 1, "securities"), ("CORP", 2, "securities"), ("A", 9, "securities")], 3000),
        ([("CORP", 2, "securities", "BB+")], 0),
    ],
)
def test_liquid_assets(held, liquid):
    assert reviewed(book(*held)).liquid.value == liquid


def test_a_restricted_government_bond_is_not_liquid():
    assets = market().assets | {"GOV": Asset("GOV", "bond", government=True, restricted=True)}
    assert reviewed(book(GOV=1), market(assets=assets)).liquid.value == 0


@pytest.mark.parametrize("rating", ["BBB-", "bbb−", "ВВВ-", "Baa3", "AAA", "A2", "BB+ / Baa3", "Aaa.ru Baa3"])
def test_ratings_that_count(rating):
    assert investment_grade(rating)


@pytest.mark.parametrize("rating", ["BB+", "Ba1", "", "ruAAA", "AAA(RU)", "AAA (RU)", "AA- (rus)", "ru AAA", "B"])
def test_ratings_that_do_not(rating):
    assert not investment_grade(rating)


def test_money_is_exact_however_many_digits_it_has():
    fund = book(US="123456789012345.12345678")
    day = market(rates={"USD": D("98.7654321987")})
    units = 12345678901234512345678 * 2 * 987654321987
    assert reviewed(fund, day).assets.value == D(f"{units}e-18")


@settings(derandomize=True, max_examples=60, deadline=None)
@given(st.fixed_dictionaries({name: st.integers(-50, 50).filter(bool) for name in ("A6", "A9", "AC", "APUT", "AC2")}))
def test_reversing_every_contract_swaps_long_and_short(held):
    long, short, aggregate = figures(book(**held))
    assert figures(book(**{name: -number for name, number in held.items()}))[:2] == (short, long)
    assert 0 <= aggregate <= short
