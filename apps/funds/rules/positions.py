"""Open positions for each underlying (appendix §§1-3)."""

from collections import defaultdict
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

from apps.funds.rules.facts import Book, Contract, MarketDay
from apps.funds.rules.figures import ZERO, Term
from apps.funds.rules.valuation import Pricing


class Leg(NamedTuple):
    """The net number bought (negative if sold) of a kind of future, or of a category's calls or puts."""

    contract: Contract
    net: Decimal

    @property
    def long_side(self) -> bool:
        """Bought futures, bought calls and sold puts; the rest are the contracts of §2.8."""
        return (self.net > 0) != (self.contract.kind == "put")


@dataclass(frozen=True)
class Position:
    underlying: str
    legs: tuple[Leg, ...]
    long: tuple[Term, ...]
    short: tuple[Term, ...]
    aggregate_short: tuple[Term, ...]

    @property
    def shorts(self) -> dict[str, Decimal]:
        """The short-side contracts and their numbers."""
        return {leg.contract.ticker: abs(leg.net) for leg in self.legs if not leg.long_side}


def net_legs(book: Book, market: MarketDay) -> list[Leg]:
    """Appendix §§1.1, 1.5, 1.6, 2.1, 2.3, 2.4: contracts net within a kind, or a category's calls or puts."""
    legs: dict[tuple[object, ...], Leg] = {}
    for held in sorted(held for held in book.holdings if held.account == "derivatives"):
        contract = market.contracts[held.asset]
        so_far = legs.get(contract.netting) or Leg(contract, ZERO)
        legs[contract.netting] = Leg(so_far.contract, so_far.net + held.quantity)
    return [leg for leg in legs.values() if leg.net]


def open_positions(book: Book, pricing: Pricing) -> dict[str, Position]:
    by_underlying = defaultdict(list)
    for leg in net_legs(book, pricing.market):
        by_underlying[leg.contract.underlying].append(leg)
    return {name: _position(name, legs, book, pricing) for name, legs in sorted(by_underlying.items())}


def leg_term(leg: Leg, book: Book, pricing: Pricing) -> Term:
    """The number of contracts × l × k × p."""
    contract = leg.contract
    return Term(contract.ticker, contract.kind, abs(leg.net), pricing.underlying_price(contract, book), contract.size)


def _position(underlying: str, legs: list[Leg], book: Book, pricing: Pricing) -> Position:
    longs = [leg for leg in legs if leg.long_side]
    shorts = [leg for leg in legs if not leg.long_side]
    return Position(
        underlying,
        tuple(legs),
        long=tuple(leg_term(leg, book, pricing) for leg in _larger_in_each_category(longs)),
        short=tuple(leg_term(leg, book, pricing) for leg in _larger_in_each_category(shorts)),
        # §2.8(2), appendix §3: here sold calls and bought puts both count, each by its delta.
        aggregate_short=tuple(
            leg_term(leg, book, pricing)._replace(weight=pricing.weight(leg.contract)) for leg in shorts
        ),
    )


def _larger_in_each_category(legs: list[Leg]) -> list[Leg]:
    """Appendix §§1.2, 2.2: of a category's calls and puts on one side, only the more numerous count."""
    larger: dict[tuple[object, ...], Leg] = {}
    for leg in legs:
        rival = larger.get(leg.contract.category)
        if rival is None or abs(leg.net) > abs(rival.net):
            larger[leg.contract.category] = leg
    return list(larger.values())
