from datetime import date
from decimal import Decimal as D

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from apps.brokers.rules import fast, margin, stress
from apps.brokers.rules.assets import Contract
from apps.brokers.rules.margin import Figures, NotCalculated, Status
from apps.brokers.rules.positions import Entry, Payer, Position, Reason, lowest_from, planned
from apps.brokers.rules.rates import BrokerRate, Category, RuleSet
from apps.brokers.rules.triggers import Triggers, triggers
from tests.brokers.rules import market
from tests.brokers.rules.market import ELEVATED, PRICES, conditions, figures, pair, positions


def test_alfa_directs_published_example():
    terms = conditions(broker_rates={"USD": BrokerRate(pair("0.2482"), pair("0.12"))})
    own, prices = positions(USD=67000, RUB="-2701048.55"), {"USD": D(57)}
    assert margin.figures(own, Contract(), terms, prices) == Figures(D("1117951.45"), D("947875.80"), D("458280"))
    found = triggers(margin.holdings(own, Contract(), terms, prices), "USD", prices, Category.STANDARD, RuleSet.ORDER)
    assert (round(found.notice, 4), round(found.closing, 4)) == (D("53.6235"), D("45.8115"))


def test_t_invests_published_example():
    prices = PRICES | {"BBB": D("9621.26")}
    found = figures(rule_set=RuleSet.NPR, prices=prices, BBB=1, RUB="7378.27")
    assert found == Figures(D("16999.53"), D("4810.63"), D("2405.32"))
    assert (found.npr1, found.npr2, round(found.adequacy, 2)) == (D("12188.90"), D("14594.21"), D("6.07"))


def test_planned_position_adds_what_is_due_and_deducts_fees_and_third_party_funds():
    entries = [
        Entry("RUB", D(1000)),
        Entry("RUB", D(-300), Reason.TRADE, date(2024, 11, 5)),
        Entry("RUB", D(-20), Reason.FEE),
        Entry("RUB", D(-100), Reason.LOAN),
        Entry("RUB", D(40), Reason.LOAN),
        Entry("RUB", D(-500), Reason.LOAN, payer=Payer.INDIVIDUAL),
    ]
    assert planned(entries) == positions(RUB=620)
    assert planned(entries, count_fees=False) == positions(RUB=640)


def test_lowest_holding_between_settlement_dates():
    changes = [(None, D(10)), (date(2024, 11, 5), D(-8)), (date(2024, 11, 6), D(20))]
    assert [lowest_from(date(2024, 11, day), changes) for day in (1, 5, 6)] == [2, 2, 22]


@pytest.mark.parametrize(
    ("quantities", "value", "initial"),
    [
        ({"BOND": 2}, 2000, 400),
        ({"US": 3}, 2400, 480),
        ({"OFF": 5, "NORATE": 5}, 0, 0),
        ({"OFF": -5}, -500, 100),
        ({"NORATE": -5}, -500, 500),
        ({"AAA": 10, "BBB": -10}, 0, 700),
        ({"SETA": 10, "SETB": -10}, 0, 300),
    ],
)
def test_value_and_initial_margin(quantities, value, initial):
    found = figures(**quantities)
    assert (found.value, found.initial) == (value, initial)


def test_a_client_may_opt_out_of_sets_and_have_a_list_of_their_own():
    assert figures(Contract(Category.ELEVATED, use_sets=False), SETA=10, SETB=-10).initial == 500
    assert figures(Contract(liquid_list="narrow"), AAA=1, BBB=1).value == 100


def test_a_missing_price_is_never_zero_unless_the_position_counts_as_zero():
    with pytest.raises(NotCalculated) as failure:
        figures(prices={"US": D(1)}, AAA=1, US=1, OFF=1)
    assert failure.value.gaps == {"AAA": "price", "US": "fx"}


@pytest.mark.parametrize(
    ("value", "initial", "minimum", "category", "expected"),
    [
        ("100", 100, 50, "standard", "ok"),
        ("99.99", 100, 50, "standard", "notice"),
        ("50", 100, 50, "standard", "notice"),
        ("49.99", 100, 50, "standard", "close"),
        ("-5", 100, 50, "special", "notice"),
        ("-0.01", 0, 0, "standard", "deficit"),
        ("0", 0, 0, "standard", "ok"),
    ],
)
def test_status_on_each_threshold(value, initial, minimum, category, expected):
    assert margin.status(Figures(D(value), D(initial), D(minimum)), Category(category), RuleSet.ORDER) == expected


def test_blocked_assets_bring_a_notice_only_under_npr():
    found = Figures(D(110), D(100), D(50), blocked=D(11))
    assert [margin.status(found, Category.STANDARD, each) for each in RuleSet] == [Status.OK, Status.NOTICE]


@pytest.mark.parametrize(
    ("quantities", "code", "expected"),
    [
        ({"AAA": 10, "RUB": -640}, "AAA", Triggers(D(80), D(100))),
        ({"AAA": -10, "RUB": 1728}, "AAA", Triggers(D(120), D(144))),
        ({"AAA": 10, "RUB": 5}, "AAA", Triggers()),
        ({"OFF": 10, "RUB": -5}, "OFF", Triggers()),
    ],
)
def test_trigger_prices(quantities, code, expected):
    held = margin.holdings(positions(**quantities), Contract(), conditions(), PRICES)
    found = triggers(held, code, PRICES, Category.STANDARD, RuleSet.ORDER)
    assert {each and round(each, 6) for each in (found.notice, found.closing)} == {expected.notice, expected.closing}


@settings(derandomize=True, deadline=None, max_examples=40)
@given(market.any_contract, market.any_positions, market.any_prices)
def test_at_its_notice_price_a_portfolio_stands_on_the_initial_margin(contract, own, prices):
    held = margin.holdings(own, contract, conditions(), prices)
    for code in own:
        if price := triggers(held, code, prices, contract.category, RuleSet.ORDER).notice:
            found = margin.figures(own, contract, conditions(), prices | {code: price})
            assert abs(found.value - found.initial) <= D("0.01")


@settings(derandomize=True, deadline=None, max_examples=120)
@given(
    st.lists(st.tuples(market.any_contract, market.any_positions), max_size=6),
    market.any_prices,
    st.sets(st.sampled_from(list(market.ASSETS)), max_size=1),
    st.sampled_from(RuleSet),
)
def test_the_fast_path_is_within_a_kopeck_of_the_reference(portfolios, prices, missing, rule_set):
    prices, terms = {code: prices[code] for code in prices.keys() - missing}, conditions(rule_set)
    found = fast.Valuer(market.book(portfolios), terms).at(prices)
    for row, (contract, own) in enumerate(portfolios):
        try:
            exact = margin.figures(own, contract, terms, prices)
        except NotCalculated:
            assert found.status[row] == fast.UNKNOWN
            continue
        for name in ("value", "initial", "minimum", "blocked"):
            assert abs(getattr(found.figures(row), name) - getattr(exact, name)) <= D("0.01")
        if row not in found.doubtful():
            assert fast.STATUSES[found.status[row]] == margin.status(exact, contract.category, rule_set)


def test_the_fast_path_rounds_an_exact_half_away_from_zero_across_blocks():
    portfolios = [(ELEVATED, {"BBB": Position(D(n))} if n else {}) for n in range(-4999, 5000)]
    found = fast.Valuer(market.book(portfolios), conditions()).at({"BBB": D("1.005")})
    assert found.value.tolist() == [(abs(n) * 1005 + 5) // 10 * (1 if n > 0 else -1) for n in range(-4999, 5000)]


def test_worst_first_is_by_status_and_then_by_adequacy():
    debts = [0, -850, -990, -810, -950]
    portfolios = [(ELEVATED, positions(AAA=10, RUB=debt or 1)) for debt in debts]
    assert fast.worst_first(fast.Valuer(market.book(portfolios), conditions()).at(PRICES)).tolist() == [2, 4, 1, 3, 0]


def test_a_shock_moves_the_market_currencies_and_named_assets_apart():
    prices = stress.shocked(PRICES, conditions(), stress.Shock(D(-30), D(10), {"BBB": D(5)}))
    assert [prices[code] for code in ("AAA", "USD", "BBB")] == [70, 88, 105]
    portfolios = [(ELEVATED, positions(AAA=10, RUB=debt)) for debt in (-750, -600)]
    assert stress.losses(fast.Valuer(market.book(portfolios), conditions()).at(prices)).tolist() == [5000, 0]
