from dataclasses import replace
from datetime import date, timedelta
from decimal import Decimal as D

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from apps.funds.rules.facts import Repo
from apps.funds.rules.pretrade import Trade, try_repo, try_trades
from apps.funds.rules.sizing import largest
from apps.funds.rules.valuation import Pricing
from tests.funds.rules.world import TODAY, book, cover, limit, market, without

FUND = book(A=50, RUB=95000, limits=[limit("A", 10), limit("B", 1)], covers=[cover("A", A=30)])


def tried(fund, day=None, **trades):
    answer = try_trades([Trade(asset, D(number)) for asset, number in trades.items()], fund, Pricing(day or market()))
    refusing = [effect.after.clause for effect in answer.trial.effects if effect.outcome == "refuses"]
    return answer.trial.verdict, refusing + [each.code for each in answer.trial.obstacles], answer.largest


@pytest.mark.parametrize(
    ("trades", "expected"),
    [
        ({"A6": 5}, ("accept", [], (5,))),
        ({"A6": 6}, ("reject", ["2.1"], (5,))),
        ({"A": 1}, ("accept", [], (50,))),
        ({"A6": -4}, ("reject", ["2.8"], (3,))),
        ({"IX6": -1}, ("reject", ["2.8"], (0,))),
        ({"A": -51}, ("reject", ["lacks"], (50,))),
        ({"AP": 951}, ("reject", ["2.4", "lacks"], (950,))),
        ({"B": 35}, ("reject", ["2.1"], (20,))),  # in lots of 10
        ({"A6": 7, "A": -20}, ("accept", [], (7, 22))),
    ],
)
def test_verdict_clauses_and_largest_quantity(trades, expected):
    assert tried(FUND, **trades) == expected


def test_a_fund_in_breach_may_ease_it_or_leave_it_but_not_deepen_it():
    fund = book(RUB=100000, A6=15, limits=[limit("A", 10)])
    assert [tried(fund, **trade)[0] for trade in ({"A6": -1}, {"B": 10}, {"A6": 1})] == ["accept", "accept", "reject"]


def test_paying_over_the_last_price_does_not_deepen_another_subjects_breach():
    fund = book(RUB=100000, A6=15, limits=[limit("A", 10)])
    assert try_trades([Trade("B", D(10), D(51))], fund, Pricing(market())).trial.verdict == "accept"


def test_selling_the_cover_or_spending_the_liquid_assets_is_refused():
    assert tried(book(A=30, A6=-3, covers=[cover("A", A=30)]), A=-1) == ("reject", ["2.8"], (0,))
    assert tried(book(RUB=5000, A6=4), B=30) == ("reject", ["2.4"], (20,))


def test_the_managers_own_limit_warns_without_refusing():
    answer = try_trades([Trade("A6", D(2))], book(RUB=9000, limits=[limit("A", 10, own=True)]), Pricing(market()))
    assert answer.trial.verdict == "accept"
    assert [effect.after.clause for effect in answer.trial.effects if effect.outcome == "warns"] == ["3.2"]


def test_missing_data_is_never_a_pass():
    assert tried(FUND, without("deltas", "AC"), AC=-1)[0] == "unknown"
    assert tried(FUND, without("quotes", "AP"), AP=1)[:2] == ("unknown", ["no_price"])
    assert tried(FUND, without("specifications", "AF"), A6=1)[0] == "unknown"


def test_an_expired_contract_cannot_be_traded():
    assert tried(FUND, market(day=date(2025, 6, 20)), A6=1)[:2] == ("reject", ["expired"])


def test_a_repo_is_tried_with_its_terms_and_its_effect_on_the_limits():
    repo = Repo("new", "buy", "A", D(60), D(6000), D(6010), TODAY, TODAY + timedelta(7))
    answer = try_repo(repo, FUND, Pricing(market()))
    assert (answer.trial.verdict, answer.largest) == ("reject", (50,))
    assert try_repo(replace(repo, on_exchange=False), FUND, Pricing(market())).largest == (0,)


@settings(derandomize=True, max_examples=30, deadline=None)
@given(st.sampled_from(["A", "A6", "AC", "APUT", "IX6", "GOV", "USD"]), st.integers(-300, 300).filter(bool))
def test_the_largest_quantity_passes_and_one_more_does_not(asset, number):
    sign = 1 if number > 0 else -1
    (most,) = tried(FUND, **{asset: number})[2]
    assert not most or tried(FUND, **{asset: sign * most})[0] == "accept"
    assert tried(FUND, **{asset: sign * (most + 1)})[0] == "reject"


@settings(derandomize=True, max_examples=100, deadline=None)
@given(st.integers(0, 10**9), st.integers(1, 10**9), st.sampled_from([None, 1, 3]))
def test_the_search_finds_the_bound_however_the_strain_bends(bound, asked, power):
    def attempt(size):
        return size <= bound, {"limit": D(size**power - bound**power)} if power else {}

    assert largest(attempt, asked) == bound


def test_a_linear_limit_takes_four_trials_and_no_limit_is_none():
    sizes = []
    assert largest(lambda size: (sizes.append(size) or size <= 777, {"limit": D(2 * size - 1555)}), 5) == 777
    assert sizes == [0, 5, 777, 778]
    assert largest(lambda size: (True, {}), 5) is None


def test_a_fund_that_may_not_hold_commodities_may_only_sell_them():
    fund = book(USD=1000, OIL=2, commodities=False)
    assert tried(fund, OIL=1) == ("reject", ["barred_commodity"], (0,))
    assert tried(fund, OIL=-1) == ("accept", [], (2,))
