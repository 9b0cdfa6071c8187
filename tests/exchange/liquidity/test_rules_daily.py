import statistics
from dataclasses import replace
from decimal import Decimal, localcontext
from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from apps.exchange.liquidity.rules import daily
from apps.exchange.liquidity.rules.daily import Close

D = Decimal
MOVES = [D("0.01"), D("-0.01")] * 15


def walk(moves, times=1):
    with localcontext(prec=200):
        prices = [D(100)]
        for move in moves:
            prices.append(prices[-1] * (1 + move * D(times)))
    return [Close(price) for price in prices]


INDEX = daily.deviations(walk(MOVES))


def share(closes, index=INDEX):
    return daily.figures(closes, index, is_share=True)


def test_the_spread_is_the_mean_over_those_of_the_30_days_that_had_both_sides():
    closes = walk(MOVES)
    closes[0] = replace(closes[0], bid=D(50), ask=D(150))  # the 31st day gives only a price
    closes[1] = replace(closes[1], bid=D(99), ask=D(101))
    closes[2] = replace(closes[2], bid=D(90))
    closes[30] = replace(closes[30], bid=D(98), ask=D(102))
    found = share(closes)
    assert (found.spread, found.spread_days, found.gaps) == (3, 2, ())


def test_volatility_is_the_sample_deviation():
    # Thirty changes of ±1 % about a mean of 0: √(30/29).
    assert round(daily.volatility(INDEX), 10) == D("1.0170952554")


@pytest.mark.parametrize("times", ["1", "1.2", "1.5", "2", "-0.5"])
def test_a_beta_on_the_end_of_an_interval_is_exact(times):
    assert share(walk(MOVES, times)).beta == D(times)


def test_a_day_with_no_trade_takes_the_closing_bid_if_there_is_one():
    closes = [Close(D(100), bid=D(99)), Close(D(100), bid=D(90), traded=False), Close(D(99), traded=False)]
    assert daily.changes(closes) == [-10, 10]


def test_a_split_is_no_change_of_price():
    assert daily.changes([Close(D(100)), Close(D("10.1"), split=D(10))]) == [1]


def test_what_cannot_be_calculated_is_blank_with_its_reason():
    found = share([Close(), *walk(MOVES)[1:]])
    assert (found.spread, found.volatility, found.beta, found.gaps) == (None, None, None, ("no_quotes", "no_prices"))
    assert share(walk(MOVES), None).gaps == ("no_quotes", "no_index")
    assert share(walk(MOVES), daily.deviations(walk(MOVES, 0))).gaps == ("no_quotes", "flat_index")


def test_only_shares_have_a_beta():
    found = daily.figures(walk(MOVES), None, is_share=False)
    assert (found.beta, found.gaps) == (None, ("no_quotes",))
    assert found.volatility


def test_a_share_that_never_moved_has_a_beta_of_zero():
    found = share(walk(MOVES, 0))
    assert (found.beta, found.volatility, found.correlation) == (0, 0, None)


prices = st.lists(st.integers(5000, 15000), min_size=31, max_size=31).filter(lambda each: len(set(each)) > 1)


@given(prices, prices)
def test_beta_is_correlation_times_the_ratio_of_volatilities(own, index):
    x, y = ([100 * (now / before - 1) for before, now in pairwise(each)] for each in (own, index))
    found = share([Close(D(each)) for each in own], daily.deviations([Close(D(each)) for each in index]))
    expected = statistics.correlation(x, y) * statistics.stdev(x) / statistics.stdev(y)
    assert float(found.beta) == pytest.approx(expected, abs=1e-7)
    assert float(found.volatility) == pytest.approx(statistics.stdev(x))
