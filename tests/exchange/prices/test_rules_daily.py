from datetime import timedelta
from decimal import Decimal
from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from apps.exchange.prices.rules import daily, market
from apps.exchange.prices.rules.market import DayTrades, Gap, Rule
from apps.exchange.prices.rules.tape import SCALE, Mode
from tests.exchange.prices.tapes import TODAY, closed, shown, tape, trades

YESTERDAY = TODAY - timedelta(1)


def alike(count, price, quantity, mode=Mode.BOOK):
    return [("10:05", price, quantity, mode)] * count


def yesterday(rows, unit_value=Fraction(1), ratio=Fraction(1)):
    return [DayTrades(YESTERDAY, trades(rows), unit_value, ratio)]


def market_of(day):
    return shown(day.market.price), day.market.rule


def test_auctions_set_the_open_and_the_close():
    rows = [("10:00", "99", 1, Mode.OPENING_AUCTION), ("10:00:30", "101", 1), ("10:30", "105", 1, Mode.CLOSING_AUCTION)]
    day = closed(tape([*rows[:2], ("10:29", "103", 1), rows[2]]))
    assert [shown(price) for price in (day.open, day.first_current, day.close, day.last_current)] == [
        *["99.00", "100.00", "105.00", "104.00"]
    ]


def test_without_auctions_the_first_and_last_current_prices_stand():
    day = closed(tape([("10:03:10", "101", 1), ("10:20", "103", 1), ("10:31", "200", 1, Mode.CLOSING_AUCTION)]))
    assert (shown(day.open), shown(day.close)) == ("101.00", "103.00")


def test_a_silent_day_keeps_the_close_and_has_no_average():
    day = closed(tape(), "100")
    assert (shown(day.open), shown(day.close), day.vwap, day.value) == ("100.00", "100.00", None, 0)
    assert market_of(day) == (None, Gap.TOO_LITTLE)


def test_the_weighted_average_takes_every_session_and_leaves_out_repo():
    day = closed(tape([("09:00", "100", 1, Mode.NEGOTIATED), ("10:05", "1", 9, Mode.REPO), ("20:00", "100.01", 1)]))
    assert (shown(day.vwap), day.totals.trades, day.value) == ("100.01", 2, Fraction("200.01"))


def test_sums_beyond_64_bits_stay_exact():
    day = closed(tape([("10:05", "9000000.01", 2**62), ("10:05", "9000000.02", 2**62)]))
    assert (shown(day.vwap), shown(day.close), day.totals.volume) == ("9000000.02", "9000000.02", 2**63)
    assert day.value == Fraction("18000000.03") * 2**62


def test_the_closing_book_is_the_last_quote_of_the_main_session():
    day = closed(tape(quotes=[("10:10", "1", "2"), ("10:30", "3", None), ("10:31", "5", "6")]))
    assert (shown(day.bid), day.ask) == ("3.00", None)


@pytest.mark.parametrize(
    ("today", "before", "expected"),
    [
        (alike(10, "100", 500), [], ("100.00", Rule.DAY)),
        (alike(10, "99.99", 500), [], (None, Gap.TOO_LITTLE)),
        (alike(10, "99.99", 500), alike(2, "200", 5000), ("150.00", Rule.LAST_500K)),
        (alike(9, "100", 500), alike(3, "50", 1000), ("90.91", Rule.LAST_10)),
        (alike(9, "100", 500), alike(3, "49.99", 1000), ("84.61", Rule.LAST_500K)),
        (alike(1, "50", 9) + alike(1, "100", 5000), [], ("100.00", Rule.LAST_500K)),
        ([], alike(10, "100", 500), ("100.00", Rule.LAST_10)),
        (alike(10, "100", 500, Mode.DARK), [], ("100.00", Rule.DAY)),
        (alike(10, "100", 500, Mode.ONE_SIDED), [], ("100.00", Rule.DAY)),
        (alike(10, "100", 500, Mode.NEGOTIATED), [], (None, Gap.TOO_LITTLE)),
        ([("10:31", "100", 500)] * 10, [], (None, Gap.TOO_LITTLE)),
    ],
)
def test_market_price_on_and_beside_each_threshold(today, before, expected):
    assert market_of(closed(tape(today), look_back=yesterday(before) if before else ())) == expected


def test_a_bond_is_valued_by_its_face_and_a_foreign_security_by_the_rate():
    dollar_bond = daily.unit_value(Decimal(500), Decimal(100), is_bond=True)
    day = closed(tape(alike(10, "100", 1)), unit_value=dollar_bond)
    assert (day.value, market_of(day)) == (500_000, ("100.00", Rule.DAY))
    assert daily.unit_value(None, Decimal(1), is_bond=True) is None
    assert daily.unit_value(None, None, is_bond=False) is None


def test_a_missing_rate_leaves_prices_but_no_value_or_market_price():
    day = closed(tape(alike(10, "100", 500)), unit_value=None)
    assert (shown(day.close), day.value, market_of(day)) == ("100.00", None, (None, Gap.NO_VALUE))


def test_an_earlier_missing_rate_matters_only_if_the_look_back_reaches_it():
    unknown = yesterday(alike(1, "100", 1), unit_value=None)
    assert market_of(closed(tape(alike(1, "100", 5000)), look_back=unknown)) == ("100.00", Rule.LAST_500K)
    assert market_of(closed(tape(alike(1, "100", 4999)), look_back=unknown)) == (None, Gap.NO_VALUE)


def test_a_split_restates_earlier_trades_unrounded():
    look_back = market.carried_forward(yesterday(alike(1, "100", 4000)), YESTERDAY, Fraction(3))
    # 400,000 + 136,000 roubles for 12,000 + 4,000 shares.
    assert market_of(closed(tape(alike(1, "34", 4000)), look_back=look_back)) == ("33.50", Rule.LAST_500K)


def test_a_day_leaves_the_look_back():
    assert market.carried_forward(yesterday(alike(1, "100", 1)), TODAY, Fraction(1)) == []


def test_each_split_rounds_the_previous_close():
    assert daily.after_splits(Decimal("265.25"), [Fraction(10)], 2) == Decimal("26.53")
    assert daily.after_splits(Decimal("265.25"), [Fraction(10), Fraction(1, 10)], 2) == Decimal("265.30")


def test_a_period_is_averaged_in_the_securities_of_its_last_day():
    parts = [(daily.Totals(1, 10, 1000 * SCALE), Fraction(10)), (daily.Totals(1, 100, 1101 * SCALE), Fraction(1))]
    assert daily.period_average(parts, 2) == Decimal("10.51")
    assert daily.period_average([], 2) is None


@settings(derandomize=True, max_examples=60, deadline=None)
@given(st.lists(st.lists(st.tuples(st.integers(90, 110), st.integers(1, 1500)), max_size=14), max_size=7))
def test_the_kept_trades_give_the_same_market_price_as_all_of_them(days):
    everything, kept = [], []
    for number, rows in enumerate(days):
        day, first_day = TODAY + timedelta(number), TODAY + timedelta(number - 3)
        todays = [DayTrades(day, trades([("10:05", *row) for row in rows]), Fraction(1))] if rows else []
        everything, kept = (
            [*market.carried_forward(old, first_day, Fraction(1)), *todays] for old in (everything, kept)
        )
        full, short = market.market_price(everything, day, 4), market.market_price(kept, day, 4)
        assert (short.price, short.rule) == (full.price, full.rule)
        kept = market.worth_keeping(kept)
