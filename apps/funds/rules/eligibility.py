"""Which contracts a fund may hold at all (§1.9)."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from datetime import time

from apps.funds.rules.facts import SECURITY_KINDS, Book, Contract, MarketDay, Specification
from apps.funds.rules.figures import Check, Reason, Status, in_order, total
from apps.funds.rules.positions import Position, leg_term
from apps.funds.rules.valuation import Pricing

AVERAGES_BY = time(20)
DELTAS_BY = time(22)


def faults(contract: Contract, terms: Specification, book: Book, market: MarketDay) -> list[Reason]:
    underlying = market.assets[contract.underlying]
    barred_commodity = underlying.kind == "commodity" and not book.commodities
    other_index = underlying.kind == "index" and underlying.index_of not in SECURITY_KINDS
    option = contract.kind != "future"
    broken = [
        ("off_exchange", "1.9", not terms.on_exchange),
        ("unpublished", "1.9(1)", not terms.published),
        # Subclauses 2 and 3 bind only the contracts that are valued by those averages.
        ("late_average_price", "1.9(2)", barred_commodity and _late(terms.average_price_by, AVERAGES_BY)),
        ("late_index_mean", "1.9(3)", other_index and _late(terms.index_mean_by, AVERAGES_BY)),
        ("late_delta", "1.9(4)", option and _late(terms.delta_by, DELTAS_BY)),
        ("no_delta_method", "1.9(4)", option and not terms.method_published),
        ("delivers_commodity", "1.9(5)", barred_commodity and terms.deliverable),
    ]
    return [Reason(code, contract.spec, clause=clause) for code, clause, found in broken if found]


def _late(disclosed_by: time | None, deadline: time) -> bool:
    return disclosed_by is None or disclosed_by > deadline


def eligibility_checks(book: Book, pricing: Pricing, positions: Mapping[str, Position]) -> Iterator[Check]:
    """One check for each specification held. Its value is the size of those contracts, both sides added."""
    legs = defaultdict(list)
    for position in positions.values():
        for leg in position.legs:
            legs[leg.contract.spec].append(leg)
    for spec, held in sorted(legs.items()):
        terms = pricing.market.specifications.get(spec)
        found = [fault for leg in held for fault in faults(leg.contract, terms, book, pricing.market)] if terms else []
        if not book.daily_nav:
            found.append(Reason("no_daily_nav", clause="1.9(6)"))
        status: Status = "breach" if found else "ok" if terms else "unknown"
        if terms is None:
            found.append(Reason("no_specification", spec))
        sizes = tuple(leg_term(leg, book, pricing) for leg in held)
        yield Check("1.9", spec, status, total(sizes), None, sizes, in_order(found))
