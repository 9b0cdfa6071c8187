"""Every figure and check of one fund on one day (§3.2(1))."""

from dataclasses import dataclass
from functools import cached_property

from apps.funds.rules import limits, valuation
from apps.funds.rules.admission import Stock
from apps.funds.rules.cover import CoverValue, cover_checks, value_cover
from apps.funds.rules.eligibility import eligibility_checks
from apps.funds.rules.facts import Book
from apps.funds.rules.figures import Check, Figure, Term, exactly, total
from apps.funds.rules.positions import Position, open_positions
from apps.funds.rules.repo import repo_checks
from apps.funds.rules.valuation import Pricing


@dataclass(frozen=True)
class Exposure:
    position: Position
    cover_value: CoverValue
    long: Figure
    short: Figure
    aggregate_short: Figure
    cover: Figure


@dataclass(frozen=True)
class Review:
    held: list[Term]
    liquid_held: list[Term]
    assets: Figure
    liquid: Figure
    exposures: dict[str, Exposure]
    checks: list[Check]

    @cached_property
    def by_key(self) -> dict[tuple[str, str], Check]:
        return {check.key: check for check in self.checks}


@exactly
def review(book: Book, pricing: Pricing) -> Review:
    market = pricing.market
    held, liquid_held = valuation.assets(book, pricing), valuation.liquid_assets(book, pricing)
    assets, liquid = total(held), total(liquid_held)
    positions = open_positions(book, pricing)
    admitted = Stock(book, market).share_out(book.covers) if book.covers else {}
    checks = [
        *eligibility_checks(book, pricing, positions),
        *limits.structure_checks(book, market, held, positions, assets),
        *limits.index_long_checks(book, market, positions, assets),
        limits.total_long_check(book, positions, liquid),
        *limits.short_checks(book, market, positions, assets),
        *repo_checks(book, pricing),
    ]
    exposures = {}
    for name, position in positions.items():
        cover = value_cover(name, admitted.get(name, ()), position, book, pricing)
        checks += cover_checks(position, cover, book)
        sums = total(position.long), total(position.short), total(position.aggregate_short)
        exposures[name] = Exposure(position, cover, *sums, cover.amount)
    return Review(held, liquid_held, assets, liquid, exposures, checks)
