import json
from decimal import Decimal as D
from pathlib import Path

import pytest

from apps.brokers.rules import rates
from apps.brokers.rules.assets import Contract, may_join_set, treatment
from apps.brokers.rules.rates import BrokerRate, Category, ClearingRate, RuleSet
from tests.brokers.rules.market import ASSETS, ELEVATED, conditions, pair

TINVEST = Path(__file__).parents[4] / "shared" / "real" / "risk_rates"


@pytest.mark.parametrize(
    ("d2", "d1"),
    [(("0.06", "0.1"), ("0.1164", "0.21")), (("0.15", "0.3"), ("0.2775", "0.69")), (("0.2", "0.1"), ("0.36", "0.21"))],
)
def test_standard_rates_are_those_that_finam_and_d8_publish(d2, d1):
    assert rates.initial_rates(pair(*d2), Category.STANDARD) == pair(*d1)


@pytest.mark.parametrize("category", [Category.ELEVATED, Category.SPECIAL])
def test_elevated_and_special_risk_take_the_two_day_rate(category):
    assert rates.initial_rates(pair("0.2"), category) == pair("0.2")


def test_entry_level_compounds_the_standard_rate():
    found = rates.initial_rates(pair("0.2"), Category.ENTRY)
    assert (float(found.down), float(found.up)) == pytest.approx((1 - 0.64**1.4, 1.44**1.4 - 1))


def test_houses_are_compared_after_scaling_and_each_direction_apart():
    eight_days, two_days = ClearingRate(pair("0.36", "0.69"), days=8), ClearingRate(pair("0.25", "0.1"))
    assert rates.two_day([eight_days]) == pair("0.2", "0.3")
    assert rates.two_day([eight_days, two_days]) == pair("0.25", "0.3")


def test_minimum_rates():
    assert rates.minimum_rates(pair("0.36", "0.69"), RuleSet.ORDER) == pair("0.2", "0.3")
    assert rates.minimum_rates(pair("0.36", "0.69"), RuleSet.NPR) == pair("0.18", "0.345")


def test_a_contract_may_name_its_clearing_house():
    both = conditions(clearing={"AAA": [ClearingRate(pair("0.1"), 2, "A"), ClearingRate(pair("0.3"), 2, "B")]})
    for house, expected in (("", "0.3"), ("A", "0.1"), ("gone", "0.3")):
        contract = Contract(Category.ELEVATED, clearing_house=house)
        assert treatment(ASSETS["AAA"], contract, both).rates.initial == pair(expected)


def test_a_portfolios_own_rate_raises_and_never_lowers():
    contract = Contract(Category.ELEVATED, higher_rates=(("AAA", BrokerRate(pair("0.36", "0.05"))),))
    found = treatment(ASSETS["AAA"], contract, conditions()).rates
    assert (found.initial, found.minimum.down) == (pair("0.36", "0.2"), D("0.2"))


def test_the_broker_sets_a_currencys_rate_outright_but_cannot_lower_a_securitys():
    low = conditions(broker_rates=dict.fromkeys(["USD", "AAA"], BrokerRate(pair("0.01"))))
    assert treatment(ASSETS["USD"], Contract(), low).rates.initial == pair("0.01")
    assert treatment(ASSETS["AAA"], ELEVATED, low).rates.initial == pair("0.2")


@pytest.mark.parametrize(
    ("values", "joins"),
    [
        (["0.51"] * 29 + ["0.71"], True),
        (["0.51"] * 29 + ["0.7"], False),
        (["0.5"] + ["0.9"] * 29, False),
        ([None] + ["0.9"] * 29, False),
    ],
)
def test_joining_a_set(values, joins):
    assert may_join_set([each and D(each) for each in values]) is joins


@pytest.mark.skipif(not TINVEST.is_dir(), reason="T-Invest's instrument lists are in ../shared, which is absent")
def test_minimum_rates_agree_with_those_that_t_invest_publishes():
    def number(quotation):
        return D(quotation["units"]) + D(quotation["nano"]) / 10**9

    lists = [each for file in TINVEST.glob("tinvest*.json") for each in json.loads(file.read_bytes()).items()]
    items = [item for kind, some in lists if kind != "futures" for item in some if item.get("dlong")]
    long_misses = short_misses = 0
    for item in items:
        found = rates.minimum_rates(rates.Pair(number(item["dlong"]), number(item["dshort"])), RuleSet.ORDER)
        long_misses += abs(found.down - number(item["dlongMin"])) > D("0.00011")
        short_misses += abs(found.up - number(item["dshortMin"])) > D("0.00011")
    assert len(items) > 400
    assert long_misses == 0
    assert short_misses <= 6
