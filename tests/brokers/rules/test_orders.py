from dataclasses import replace
from datetime import date
from decimal import Decimal as D

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from apps.brokers.rules.adjusted import Exemption, Order, Side, adjusted_margin
from apps.brokers.rules.assets import Contract
from apps.brokers.rules.margin import NotCalculated, money
from apps.brokers.rules.orders import Account, Ground, Tape, check
from apps.brokers.rules.positions import Entry, Reason
from apps.brokers.rules.rates import Category
from tests.brokers.rules import market
from tests.brokers.rules.market import ASSETS, ELEVATED, PRICES, conditions

TODAY, TOMORROW, LATER = date(2024, 11, 5), date(2024, 11, 6), date(2024, 11, 8)
CALM = Tape(D(100), D(100), D(100))
SPECIAL = Contract(Category.SPECIAL)


def order(side, asset, quantity, price=None, **more):
    return Order(Side(side), asset, D(quantity), price and D(price), **{"settles": TOMORROW, **more})


def decide(new, *open_orders, contract=ELEVATED, tape=CALM, entries=(), **balances):
    rows = [*entries, *(Entry(code, D(quantity)) for code, quantity in balances.items())]
    return check(new, Account(rows, contract, open_orders), conditions(), PRICES, tape, TODAY)


@pytest.mark.parametrize(
    ("new", "balances", "adjusted"),
    [
        (order("buy", "AAA", 10), {}, 200),
        (order("buy", "AAA", 10, 120), {}, 200),
        (order("buy", "AAA", 10, 90), {"AAA": 10}, 100 + 360),
        (order("buy", "AAA", 10, 120, on_book=False), {}, 200 + 200),
        (order("buy", "AAA", 10, 79, on_book=False), {}, 0),
        (order("buy", "AAA", 10, 80, on_book=False), {"AAA": -1}, 20),
        (order("sell", "AAA", 10, 110), {}, 220),
        (order("sell", "AAA", 10, 50, on_book=False), {"AAA": 10}, 500),
        (order("buy", "OFF", 10, 90), {}, 900),
        (order("buy", "US", 10), {}, 1600 + 800),
        (order("buy", "USD", 10), {}, 80),
        (order("buy", "BOND", 1, "88.75"), {}, 180),
        (order("buy", "AAA", 0), {"SETA": 10, "SETB": -10}, 500),
    ],
)
def test_adjusted_margin(new, balances, adjusted):
    assert decide(new, **balances).adjusted == adjusted


def test_an_order_passes_while_the_value_covers_the_adjusted_margin():
    assert decide(order("buy", "AAA", 50), RUB=1000).ground is Ground.COVERED
    refused = decide(order("buy", "AAA", 50), RUB="999.99")
    assert (refused.ground, refused.largest) == (Ground.MARGIN, 40)


def test_open_orders_count_unless_they_are_repo_or_wait_for_a_condition():
    big = order("buy", "BBB", 20)
    assert not decide(order("buy", "AAA", 10), big, RUB=1000).accepted
    for ignored in (replace(big, waiting=True), replace(big, exemption=Exemption.REPO)):
        assert decide(order("buy", "AAA", 10), ignored, RUB=1000).adjusted == 200


def test_below_the_margin_only_what_does_no_harm_passes():
    short_of_margin = {"AAA": 100, "RUB": -9000}
    assert decide(order("sell", "AAA", 10), **short_of_margin).ground is Ground.NO_WORSE
    assert decide(order("sell", "AAA", 10, 80, on_book=False), **short_of_margin).ground is Ground.NO_WORSE
    assert decide(order("sell", "AAA", 10, "79.99", on_book=False), **short_of_margin).ground is Ground.MARGIN
    assert decide(order("buy", "AAA", 10), **short_of_margin).largest == 0


def test_selling_a_holding_off_the_list_raises_the_adjusted_margin_and_needs_cover():
    # App. 2 takes the holding for zero, so the sale adds 5 × 100 × 20 % to the 2,000 of AAA.
    refused = decide(order("sell", "OFF", 5), OFF=5, AAA=100, RUB=-9000)
    assert (refused.ground, refused.adjusted, refused.largest) == (Ground.MARGIN, 2100, 0)
    assert decide(order("sell", "OFF", 5), OFF=5, AAA=100, RUB=-7900).ground is Ground.COVERED


@pytest.mark.parametrize("asset", ["OFF", "LONG", "NORATE"])
def test_a_short_needs_a_listed_security_that_allows_it(asset):
    rich = {"RUB": 10**6, asset: 10}
    assert decide(order("sell", asset, 10), **rich).accepted
    refused = decide(order("sell", asset, 7), order("sell", asset, 4), **rich)
    assert (refused.ground, refused.largest) == (Ground.NOT_SHORTABLE, 6)
    assert decide(order("sell", asset, 11), contract=SPECIAL, **rich).ground is Ground.SPECIAL


@pytest.mark.parametrize(
    ("asset", "settles", "ground"),
    [("NORATE", TOMORROW, "temporary-short"), ("NORATE", LATER, "covered"), ("LONG", TOMORROW, "covered")],
)
def test_a_temporary_shortfall_needs_a_clearing_rate(asset, settles, ground):
    due = [Entry(asset, D(10), Reason.TRADE, LATER)]
    assert decide(order("sell", asset, 10, settles=settles), entries=due, RUB=10**6).ground == ground


@pytest.mark.parametrize(
    ("price", "tape", "more", "ground"),
    [
        ("95", CALM, {}, "short-sale-price"),
        ("95.01", CALM, {}, "covered"),
        ("95", Tape(D(100), D(95), D(100)), {}, "covered"),
        ("95", Tape(D(100), D(100), D(95)), {}, "covered"),
        ("95", CALM, {"on_book": False}, "covered"),
        ("95", CALM, {"exemption": Exemption.MARKET_MAKER}, "covered"),
        ("99", Tape(None, D(100), D(100)), {}, "no-close"),
    ],
)
def test_short_sale_price_rule(price, tape, more, ground):
    assert decide(order("sell", "AAA", 10, price, **more), tape=tape, RUB=10**6).ground == ground


def test_the_price_rule_binds_special_risk_and_temporary_shorts_but_not_a_sale_of_what_is_held():
    cheap, due = order("sell", "AAA", 10, 90), [Entry("AAA", D(10), Reason.TRADE, LATER)]
    assert decide(cheap, contract=SPECIAL).ground is Ground.SHORT_SALE_PRICE
    assert decide(cheap, entries=due).ground is Ground.SHORT_SALE_PRICE
    assert decide(cheap, AAA=10).accepted


def test_a_withdrawal_must_leave_the_adjusted_margin_covered():
    found = decide(order("withdraw", "RUB", 900), order("withdraw", "RUB", "0.5"), AAA=10)
    assert (found.ground, found.value, found.largest) == (Ground.MARGIN, D("99.5"), D("799.5"))
    taxed = decide(order("withdraw", "RUB", 900, exemption=Exemption.TAX), AAA=10)
    assert (taxed.ground, taxed.largest) == (Ground.EXEMPT, None)


def test_blocked_assets_cannot_be_sold():
    found = decide(order("sell", "BBB", 6), entries=[Entry("BBB", D(5), blocked=True)], BBB=5)
    assert (found.ground, found.largest) == (Ground.BLOCKED, 5)


def test_no_answer_without_a_price():
    with pytest.raises(NotCalculated):
        check(order("buy", "OFF", 1), Account([], ELEVATED), conditions(), {}, CALM, TODAY)


any_order = st.builds(
    order,
    st.sampled_from(["buy", "sell"]),
    st.sampled_from([code for code in ASSETS if code != "RUB"]),
    st.integers(1, 300),
    st.none() | st.integers(5, 150),
    on_book=st.booleans(),
)


@settings(derandomize=True, deadline=None, max_examples=80)
@given(
    any_order, st.lists(any_order, max_size=3), st.dictionaries(st.sampled_from(list(ASSETS)), st.integers(-99, 999))
)
def test_the_largest_quantity_passes_and_a_lot_more_does_not(new, open_orders, balances):
    found = decide(new, *open_orders, **balances)
    assert found.adjusted == money(
        adjusted_margin(market.held(**dict.fromkeys(ASSETS, 0) | balances), [*open_orders, new])
    )
    if found.largest:
        step = D("0.01") if new.asset == "USD" else ASSETS[new.asset].lot
        assert decide(replace(new, quantity=found.largest), *open_orders, **balances).accepted
        assert not decide(replace(new, quantity=found.largest + step), *open_orders, **balances).accepted
