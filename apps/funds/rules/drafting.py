"""Drawing up a cover (§2.15): what could go into it, what is wrong with a draft, and a proposal."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date
from decimal import ROUND_CEILING, Decimal
from typing import NamedTuple

from apps.funds.rules.admission import Stock, suits
from apps.funds.rules.cover import CoverValue, Line, value_cover
from apps.funds.rules.facts import Book, CoverItem, Holding
from apps.funds.rules.figures import ONE, ZERO, Figure, Reason, exactly, in_order, total
from apps.funds.rules.limits import relief
from apps.funds.rules.positions import Position, open_positions
from apps.funds.rules.tracking import Tracking
from apps.funds.rules.valuation import Pricing

SPARE = Decimal("1.05")  # a proposal covers a little more than today's need, to outlast small moves


class Candidate(NamedTuple):
    line: Line  # all that is free of it, as if it were the whole cover
    pool: Tracking | None  # our own figures, where it does not pass alone


@dataclass(frozen=True)
class Draft:
    cover: CoverValue
    position: Position | None
    aggregate_short: Figure
    allowed: Figure  # the aggregate short that this cover is enough for

    @property
    def refusals(self) -> tuple[Reason, ...]:
        """§§2.10-2.13, and anything that stops them being checked. Too small a cover is a breach, not a refusal."""
        return in_order([*self.cover.faults, *self.allowed.gaps])


class Drafter:
    """Drafts one underlying's cover from what the fund's other covers leave free."""

    def __init__(
        self, underlying: str, book: Book, pricing: Pricing, planned: Mapping[str, Decimal] | None = None
    ) -> None:
        """`planned` are contracts about to be bought or (negative) sold, which the cover is to be ready for."""
        trades = [Holding(ticker, quantity, "derivatives") for ticker, quantity in (planned or {}).items()]
        self.underlying, self.pricing = underlying, pricing
        self.book = replace(book, holdings=(*book.holdings, *trades))
        self.position = open_positions(self.book, pricing).get(underlying)
        self.current = {
            item.asset: item for each in book.covers if each.underlying == underlying for item in each.items
        }

    def _stock(self) -> Stock:
        stock = Stock(self.book, self.pricing.market)
        stock.share_out(cover for cover in self.book.covers if cover.underlying != self.underlying)
        return stock

    def _value(self, quantities: Mapping[str, Decimal], stock: Stock) -> CoverValue:
        market = self.pricing.market
        items = [
            joining(asset, quantity, self.current.get(asset), market.day) for asset, quantity in quantities.items()
        ]
        admitted = [stock.take(item, market.assets[self.underlying]) for item in items if item.quantity]
        return value_cover(self.underlying, admitted, self.position, self.book, self.pricing)

    @exactly
    def draft(self, quantities: Mapping[str, Decimal]) -> Draft:
        cover = self._value(quantities, self._stock())
        short = total(self.position.aggregate_short if self.position else ())
        return Draft(cover, self.position, short, cover.amount.times(relief(self.book)))

    @exactly
    def candidates(self) -> list[Candidate]:
        """Every free asset of a kind that §2.10 admits: the short's own underlying first, then the closest."""
        market, stock = self.pricing.market, self._stock()
        found = []
        for ticker in sorted(stock.tickers):
            if suits(ticker, market.assets[self.underlying], market) and (free := stock.free(ticker)):
                cover = self._value({ticker: free}, stock)
                found.append(Candidate(cover.lines[0], cover.pool))
        return sorted(found, key=_closeness)

    @exactly
    def propose(self) -> dict[str, Decimal]:
        """The closest free assets, until the short is covered or nothing that passes is left."""
        empty = self.draft({})
        need = empty.aggregate_short.known * SPARE / relief(self.book)
        chosen: dict[str, Decimal] = {}
        have = ZERO
        for line, _pool in self.candidates():
            if have >= need:
                break
            if line.counts.gaps or line.counts.known <= 0:
                continue
            enough = ((need - have) * line.worth.quantity / line.counts.known).quantize(ONE, ROUND_CEILING)
            trial = {**chosen, line.item.asset: min(line.worth.quantity, enough)}
            draft = self.draft(trial)
            if not draft.refusals and draft.cover.amount.known > have:
                chosen, have = trial, draft.cover.amount.known
        return chosen


def joining(asset: str, quantity: Decimal, earlier: CoverItem | None, day: date) -> CoverItem:
    """§2.12: an item keeps the day it joined while it stays; adding to it is a new inclusion."""
    return CoverItem(asset, quantity, earlier.joined if earlier and quantity <= earlier.quantity else day)


def _closeness(candidate: Candidate) -> tuple[int, Decimal]:
    tracked = candidate.pool or candidate.line.alone
    correlation = tracked.today if tracked and tracked.today is not None else -ONE
    return ("own", "alone", "pool").index(candidate.line.basis), -correlation
