"""The value of a cover, and the checks on it (§§2.8-2.13, 2.18-2.20, appendix §§5-11)."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal

from apps.funds.rules import tracking
from apps.funds.rules.admission import Admitted, underlying_of
from apps.funds.rules.facts import Asset, Book, Contract, CoverItem
from apps.funds.rules.figures import ONE, ZERO, Bound, Check, Figure, Reason, Status, Term, at_most, in_order, total
from apps.funds.rules.limits import relief
from apps.funds.rules.positions import Position
from apps.funds.rules.tracking import TO_JOIN, Tracking
from apps.funds.rules.valuation import Pricing
from apps.market.rules.correlation import Change, Relation

MAX_BETA = Decimal("1.2")  # appendix §§5-8, 10


@dataclass(frozen=True)
class Line:
    item: CoverItem
    worth: Term  # of the quantity that is admitted
    basis: str  # own (the short's own underlying), alone, pool, or excluded
    beta: Decimal  # what the worth is multiplied by
    alone: Tracking | None = None
    reasons: tuple[Reason, ...] = ()

    @property
    def counts(self) -> Figure:
        return self.worth.amount.times(self.beta)


@dataclass(frozen=True)
class CoverValue:
    underlying: str
    lines: tuple[Line, ...] = ()
    pool: Tracking | None = None
    notes: tuple[Reason, ...] = ()
    changes: tuple[Change, ...] = ()  # behind the pool's figures for the day

    @property
    def amount(self) -> Figure:
        """§2.19(6), §2.20."""
        return total(line.worth._replace(weight=line.worth.weight.times(line.beta)) for line in self.lines)

    @property
    def faults(self) -> tuple[Reason, ...]:
        return (*(reason for line in self.lines for reason in line.reasons), *(self.pool.faults if self.pool else ()))


def worth(ticker: str, quantity: Decimal, book: Book, pricing: Pricing) -> Term:
    """Appendix §§5-9, before beta. §9.1 multiplies by k × p twice; once is meant."""
    contract = pricing.market.contracts.get(ticker)
    if not quantity:
        return Term(ticker, contract.kind if contract else "held", ZERO, Figure())
    if contract is None:
        return Term(ticker, "held", quantity, pricing.price(ticker))
    price = pricing.underlying_price(contract, book)
    return Term(ticker, contract.kind, quantity, price, contract.size, pricing.weight(contract))


def value_cover(
    underlying: str, admitted: Iterable[Admitted], position: Position | None, book: Book, pricing: Pricing
) -> CoverValue:
    """§§2.18-2.20: items that pass alone count by the exchange's beta, and the rest together by the pool's."""
    market = pricing.market
    lines = [_line(each, underlying, book, pricing) for each in sorted(admitted)]
    pool = [line for line in lines if line.basis == "pool"]
    if not pool or any(line.worth.weight.gaps for line in pool):
        return CoverValue(underlying, tuple(lines))

    units: dict[str, Decimal] = defaultdict(Decimal)
    for line in pool:
        contract = market.contracts.get(line.item.asset)
        source = pricing.source(contract, book) if contract else line.item.asset
        units[source] += line.worth.quantity * line.worth.size * line.worth.weight.known
    shorts = [leg.contract for leg in position.legs if not leg.long_side] if position else []
    against = short_series(underlying, shorts, book, pricing)
    # The pool as it stands came to be when its newest item joined.
    tested = tracking.pooled(units, against, max(line.item.joined for line in pool), pricing)
    beta = ZERO if tested.faults else counted_beta(tested.beta, market.assets[underlying]) or ZERO
    notes = [Reason("close_for_mean", name) for name in (*units, against) if name in market.closes_for_means]
    lines = [replace(line, beta=beta) if line.basis == "pool" else line for line in lines]
    relation = tracking.pool_relation(units, against, market.working_days, pricing)
    changes = relation.changes if isinstance(relation, Relation) else ()
    return CoverValue(underlying, tuple(lines), tested, in_order(notes), changes)


def _line(admitted: Admitted, underlying: str, book: Book, pricing: Pricing) -> Line:
    item, quantity, reasons = admitted
    term = worth(item.asset, quantity, book, pricing)
    base = underlying_of(item.asset, pricing.market).ticker
    if not quantity:
        return Line(item, term, "excluded", ZERO, None, reasons)
    if base == underlying:
        return Line(item, term, "own", ONE, None, reasons)
    alone = tracking.alone(base, underlying, item.joined, pricing.market)
    beta = counted_beta(alone.beta, pricing.market.assets[underlying])
    if alone.faults or beta is None:
        return Line(item, term, "pool", ZERO, alone, reasons)
    return Line(item, term, "alone", beta, alone, reasons)


def counted_beta(beta: Decimal | None, underlying: Asset) -> Decimal | None:
    if underlying.kind == "currency":
        return ONE  # appendix §11 has no beta
    return None if beta is None else min(beta, MAX_BETA)


def short_series(underlying: str, shorts: Sequence[Contract], book: Book, pricing: Pricing) -> str:
    """§2.14(3): where a future's price stands for a commodity, it is that of the short that expires first."""
    return pricing.source(min(shorts, key=lambda each: each.last_day), book) if shorts else underlying


def cover_checks(position: Position, cover: CoverValue, book: Book) -> Iterator[Check]:
    if not position.aggregate_short:
        return
    # §§2.8, 2.9
    bound = Bound("cover", cover.amount, relief=relief(book))
    yield at_most("2.8", position.underlying, position.aggregate_short, bound)
    if cover.lines:
        for clause in ("2.10", "2.11"):
            faults = in_order(fault for fault in cover.faults if fault.clause == clause)
            yield Check(clause, position.underlying, "breach" if faults else "ok", reasons=faults)
        yield correlation_check(cover)


def correlation_check(cover: CoverValue) -> Check:
    """§§2.12, 2.13: a pool that fails is a breach. §3.2(6): a correlation relied on that is under 0.7 is a warning."""
    pool = [line for line in cover.lines if line.basis == "pool"]
    relied_on = {line.item.asset: line.alone.today for line in cover.lines if line.alone and line.basis == "alone"}
    if cover.pool:
        relied_on[", ".join(line.item.asset for line in pool)] = cover.pool.today
    levels = {name: level for name, level in relied_on.items() if level is not None}
    weak = tuple(Reason("weak", name, level, "3.2") for name, level in levels.items() if level < TO_JOIN)

    status: Status
    if pool and cover.pool is None:
        status, reasons = "unknown", in_order(gap for line in pool for gap in line.worth.weight.gaps)
    elif cover.pool and cover.pool.faults:
        # §2.13 no longer excuses its items from §2.12, so the exchange's figure under 0.5 counts too (§3.7).
        alone = (fault for line in pool if line.alone for fault in line.alone.faults)
        status, reasons = "breach", cover.pool.faults + in_order(each for each in alone if each.code == "low_today")
    else:
        status, reasons = ("warning" if weak else "ok"), weak
    lowest = min(levels.values(), default=None)
    return Check("2.12", cover.underlying, status, reasons=reasons + cover.notes, correlation=lowest)
