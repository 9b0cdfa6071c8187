"""A small market with round numbers, so that each expected figure can be worked out in one's head."""

from dataclasses import replace
from datetime import date, time, timedelta
from decimal import Decimal as D

from apps.funds.rules import facts
from apps.funds.rules.facts import Asset, Book, Contract, Cover, CoverItem, Disclosed, Holding, Limit, Quote
from apps.funds.rules.review import review
from apps.funds.rules.valuation import Pricing

TODAY = date(2025, 3, 14)
DAYS = tuple(day for n in range(140, -1, -1) if (day := TODAY - timedelta(n)).weekday() < 5)
JOINED, EVE = date(2025, 3, 10), date(2025, 3, 7)
JUNE, SEPTEMBER = date(2025, 6, 19), date(2025, 9, 18)
SOUND = facts.Specification(True, True, time(20), time(20), time(22), True, False)

ASSETS = [
    Asset("RUB", "currency"),
    Asset("USD", "currency"),
    Asset("A", "share", issuer="Alpha"),
    Asset("AP", "share", issuer="Alpha"),
    Asset("B", "share", issuer="Beta", lot=10),
    Asset("US", "share", "USD"),
    Asset("GOV", "bond", government=True),
    Asset("CORP", "bond", rating="BBB-"),
    Asset("IX", "index", index_of="share"),
    Asset("OIL", "commodity", "USD"),
]
CONTRACTS = [
    Contract("A6", "future", "AF", "A", D(10), JUNE),
    Contract("A6X", "future", "AF", "A", D(10), JUNE),
    Contract("A9", "future", "AF", "A", D(10), SEPTEMBER),
    Contract("AC", "call", "AO", "A", D(2), JUNE, D(100), "A6", D(10), JUNE),
    Contract("APUT", "put", "AO", "A", D(2), JUNE, D(100), "A6", D(10), JUNE),
    Contract("AC2", "call", "AO", "A", D(2), JUNE, D(110), "A6", D(10), JUNE),
    Contract("IX6", "future", "IXF", "IX", D(1), JUNE),
    Contract("USD6", "future", "USDF", "USD", D(10), JUNE),
    Contract("USD9", "future", "USDF", "USD", D(10), SEPTEMBER),
    Contract("OIL6", "future", "OILF", "OIL", D(10), JUNE),
]
PRICES = {"A": 100, "AP": 100, "B": 50, "US": 2, "IX": 1000, "OIL": 7, "OIL6": 8}


def market(**changes):
    """One A future is worth 1,000, one A option 2,000 (Δ 0.6), one index or dollar future 1,000, one bond 1,000."""
    quotes = {ticker: Quote(D(price), TODAY) for ticker, price in PRICES.items()}
    quotes |= dict.fromkeys(("GOV", "CORP"), Quote(D(99), TODAY, D(1000), D(10)))
    whole = facts.MarketDay(
        TODAY,
        {asset.ticker: asset for asset in ASSETS},
        {contract.ticker: contract for contract in CONTRACTS},
        quotes,
        {"USD": D(100)},
        {"AC": D("0.6"), "APUT": D("0.6"), "AC2": D("0.25")},
        DAYS,
        specifications={contract.spec: SOUND for contract in CONTRACTS},
    )
    return replace(whole, **changes)


def without(field, ticker):
    return market(**{field: {key: value for key, value in getattr(market(), field).items() if key != ticker}})


def book(*extra, limits=(), covers=(), repos=(), qualified=False, kind="closed", commodities=True, **quantities):
    def account(asset):
        return "derivatives" if asset in market().contracts else "bank" if asset in ("RUB", "USD") else "securities"

    holdings = [Holding(asset, D(quantity), account(asset)) for asset, quantity in quantities.items()]
    holdings += [Holding(asset, D(quantity), *rest) for asset, quantity, *rest in extra]
    return Book(tuple(holdings), kind, qualified, True, commodities, tuple(limits), tuple(covers), tuple(repos))


def limit(subject, share, scope="asset", own=False, members=()):
    return Limit(scope, subject, D(share), own, frozenset(members))


def cover(underlying, joined=JOINED, **quantities):
    return Cover(underlying, tuple(CoverItem(asset, D(quantity), joined) for asset, quantity in quantities.items()))


def disclosed(item, against, at_entry, today, beta="1"):
    eves = (Disclosed(day, D(at_entry), D(1)) for day in (EVE, DAYS[-2]))
    figures = *eves, Disclosed(TODAY, D(today), D(beta) if beta else None)
    return {item: {against: figures}}


def series(moves):
    """Prices that change by `moves(n)` per cent on the n-th working day."""
    prices, price = {}, D(100)
    for n, day in enumerate(DAYS):
        price *= 1 + D(moves(n)) / 100
        prices[day] = price
    return prices


def swing(n):
    return (1, -1)[n % 2]


def noise(n):
    """Over any 30 days this has the variance of `swing` × 2/3, and no correlation with it."""
    return (1, 0, -1)[n % 3]


def reviewed(fund, day=None):
    return review(fund, Pricing(day or market()))


def check(fund, clause, subject="", day=None):
    return reviewed(fund, day).by_key.get((clause, subject))


def codes(found):
    return [reason.code for reason in found.reasons]
