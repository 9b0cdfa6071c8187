"""A small market with round numbers, and generated books."""

from decimal import Decimal as D

import numpy as np
from hypothesis import strategies as st

from apps.brokers.rules import fast, margin
from apps.brokers.rules.assets import Asset, Conditions, Contract, Listing
from apps.brokers.rules.positions import Position
from apps.brokers.rules.rates import BrokerRate, Category, ClearingRate, Pair, RuleSet


def pair(down, up=None):
    return Pair(D(down), D(up or down))


ASSETS = {
    "RUB": Asset("RUB", is_money=True),
    "USD": Asset("USD", is_money=True),
    "AAA": Asset("AAA", lot=10),
    "BBB": Asset("BBB"),
    "SETA": Asset("SETA"),
    "SETB": Asset("SETB", lot=5),
    "LONG": Asset("LONG"),
    "OFF": Asset("OFF"),
    "NORATE": Asset("NORATE"),
    "US": Asset("US", currency="USD"),
    "BOND": Asset("BOND", is_bond=True, face=D(1000), accrued=D("12.5")),
}
PRICES = dict.fromkeys(ASSETS, D(100)) | {"USD": D(80), "US": D(10), "BOND": D("98.75")}
RATES = dict.fromkeys(ASSETS, "0.2") | {"BBB": "0.5", "USD": "0.1", "SETB": "0.3"}
LIST = {code: Listing() for code in ("AAA", "BBB", "US", "BOND", "NORATE")}
LIST |= {"SETA": Listing(group="IX"), "SETB": Listing(group="IX"), "LONG": Listing(short_allowed=False)}
ELEVATED = Contract(Category.ELEVATED)


def conditions(rule_set=RuleSet.ORDER, **changes):
    clearing = {code: [ClearingRate(pair(rate))] for code, rate in RATES.items() if code not in ("RUB", "NORATE")}
    lists = {"": LIST, "narrow": {"AAA": Listing()}}
    return Conditions(**{"assets": ASSETS, "clearing": clearing, "lists": lists, "rule_set": rule_set, **changes})


def positions(**quantities):
    return {code: Position(D(quantity)) for code, quantity in quantities.items()}


def figures(contract=ELEVATED, rule_set=RuleSet.ORDER, prices=PRICES, **quantities):
    return margin.figures(positions(**quantities), contract, conditions(rule_set), prices)


def held(contract=ELEVATED, **quantities):
    found = margin.holdings(positions(**{"RUB": 0, "USD": 0, **quantities}), contract, conditions(), PRICES)
    return {each.asset.code: each for each in found}


def book(portfolios):
    """A columnar book of (contract, positions) pairs."""
    codes, contracts = list(ASSETS), list(dict.fromkeys(contract for contract, _ in portfolios))
    rows = [(codes.index(code), each) for _, own in portfolios for code, each in own.items()]
    return fast.Book(
        contracts,
        codes,
        np.array([contracts.index(contract) for contract, _ in portfolios], np.int32),
        np.cumsum([0, *(len(own) for _, own in portfolios)]),
        np.array([asset for asset, _ in rows], np.int32),
        np.array([float(each.quantity) for _, each in rows]),
        np.array([float(each.blocked) for _, each in rows]),
    )


any_contract = st.builds(
    Contract,
    category=st.sampled_from(Category),
    liquid_list=st.sampled_from(["", "narrow"]),
    use_sets=st.booleans(),
    higher_rates=st.sampled_from([(), (("AAA", BrokerRate(pair("0.7", "0.1"))),)]),
)
any_positions = st.dictionaries(
    st.sampled_from(list(ASSETS)),
    st.builds(Position, st.decimals(-(10**6), 10**6, places=2).filter(bool), st.sampled_from([D(0), D(0), D(7)])),
)
any_prices = st.fixed_dictionaries({code: st.decimals(D("0.01"), 300, places=4) for code in ASSETS})
