"""Prices in roubles (§1.8, appendix §1.4), the fund's assets, and its liquid assets (§§2.4, 2.4.1)."""

import re
from collections.abc import Hashable
from decimal import Decimal
from functools import lru_cache

from apps.funds.rules.facts import ROUBLE, Asset, Book, Contract, Holding, MarketDay
from apps.funds.rules.figures import ONE, UNIT, Figure, Term, missing
from apps.market.rules.correlation import NoRelation, Relation

FITCH_AND_SP = frozenset({"AAA", "AA+", "AA", "AA-", "A+", "A", "A-", "BBB+", "BBB", "BBB-"})
MOODYS = frozenset({"AAA", "AA1", "AA2", "AA3", "A1", "A2", "A3", "BAA1", "BAA2", "BAA3"})
# Ratings are often typed on a Russian keyboard, or pasted with a typographic minus.
_LOOK_ALIKES = str.maketrans("АВ–−", "AB--")
# A national scale's mark belongs to its rating even where a space sets it off: "AAA (RU)", "ru AAA".
_BESIDE_A_NATIONAL_MARK = re.compile(r"\s+(?=[(|.]?RUS?\b)|(?<=(?<![.\w])RU)\s+")


class Pricing:
    """A day's prices in roubles, each worked out once however many funds or trial trades ask for it."""

    def __init__(self, market: MarketDay) -> None:
        self.market = market
        self.pools: dict[Hashable, Relation | NoRelation] = {}
        self._prices: dict[str, Figure] = {}

    def rate(self, currency: str) -> Figure:
        """§1.8."""
        if currency == ROUBLE:
            return UNIT
        rate = self.market.rates.get(currency)
        return Figure(rate) if rate else missing("no_rate", currency)

    def price(self, ticker: str) -> Figure:
        """Appendix §1.4: one unit's price; for a bond, with accrued interest."""
        if ticker not in self._prices:
            self._prices[ticker] = self._price(self.market.assets[ticker])
        return self._prices[ticker]

    def _price(self, asset: Asset) -> Figure:
        if asset.kind == "currency":
            return self.rate(asset.ticker)
        quote = self.market.quotes.get(asset.ticker)
        if quote is None:
            return missing("no_price", asset.ticker)
        if asset.kind != "bond":
            return self.rate(asset.currency).times(quote.price)
        if quote.face is None:
            return missing("no_face", asset.ticker)
        if quote.accrued is None:
            return missing("no_accrued", asset.ticker)
        return self.rate(asset.currency).times(quote.price * quote.face / 100 + quote.accrued)

    def source(self, contract: Contract, book: Book) -> str:
        """Appendix §1.4, §2.14(3): whose price stands for the contract's underlying.

        It is the future's for a commodity that the fund may not hold, or that has no price of its own.
        """
        future = contract.ticker if contract.kind == "future" else contract.future
        commodity = self.market.assets[contract.underlying].kind == "commodity"
        if future and commodity and not (book.commodities and contract.underlying in self.market.quotes):
            return future
        return contract.underlying

    def underlying_price(self, contract: Contract, book: Book) -> Figure:
        """Appendix §1.4: p."""
        source = self.source(contract, book)
        if source == contract.underlying:
            return self.price(source)
        quote = self.market.quotes.get(source)
        if quote is None:
            return missing("no_average_price", source)
        return self.rate(self.market.assets[contract.underlying].currency).times(quote.price)

    def weight(self, contract: Contract) -> Figure:
        """Appendix §3: 1 for a future, Δ for a call, 1 − Δ for a put."""
        if contract.kind == "future":
            return UNIT
        delta: Decimal | None = self.market.deltas.get(contract.ticker)
        if delta is None:
            return missing("no_delta", contract.ticker)
        return Figure(delta if contract.kind == "call" else ONE - delta)

    def term(self, holding: Holding) -> Term:
        return Term(holding.asset, holding.account, holding.quantity, self.price(holding.asset))


def assets(book: Book, pricing: Pricing) -> list[Term]:
    """Everything held. Derivatives count as zero, and payables are not deducted."""
    return [pricing.term(held) for held in book.holdings if held.account not in ("derivatives", "payable")]


@lru_cache(1000)
def investment_grade(ratings: str) -> bool:
    """§2.4(2), (4): BBB- or Baa3 or better, from any one of the three agencies. National scales do not count."""
    each = re.split(r"[\s,;/]+", _BESIDE_A_NATIONAL_MARK.sub("", ratings.upper().translate(_LOOK_ALIKES)))
    return any(rating in FITCH_AND_SP or rating in MOODYS for rating in each)


def is_liquid(holding: Holding, asset: Asset) -> bool:
    if asset.kind == "currency":
        # §2.4(1)-(2). Money owed is negative, so that the sum nets it against money at brokers (§2.4.1).
        return holding.account != "deposit" or investment_grade(holding.rating)
    if asset.kind != "bond" or holding.account != "securities":
        return False
    if asset.government:
        return not asset.restricted  # §2.4(3)
    return investment_grade(holding.rating or asset.rating)  # §2.4(4)


def liquid_assets(book: Book, pricing: Pricing) -> list[Term]:
    """§§2.4, 2.4.1."""
    known = pricing.market.assets
    return [
        pricing.term(held)
        for held in book.holdings
        if held.account != "derivatives" and is_liquid(held, known[held.asset])
    ]
