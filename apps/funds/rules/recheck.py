"""The depositary's recheck of a register: its arithmetic, §§2.8-2.13, and its figures against other market data."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from math import prod
from typing import Literal, NamedTuple

from apps.funds.rules import tracking
from apps.funds.rules.admission import suits
from apps.funds.rules.cover import counted_beta, short_series
from apps.funds.rules.facts import Asset, Book, MarketDay
from apps.funds.rules.figures import ONE, ZERO, exactly
from apps.funds.rules.limits import relief
from apps.funds.rules.register import Contents, Entry
from apps.funds.rules.tracking import TO_JOIN, TO_STAY
from apps.funds.rules.valuation import Pricing
from apps.market.rules.correlation import Relation

#: Two figures agree when they are within half of the last digit that a register shows.
PRICE_STEP, COEFFICIENT_STEP, KOPECK = Decimal("1e-8"), Decimal("1e-4"), Decimal("0.01")

Result = Literal["fails", "differs", "unchecked", "agrees"]


class Point(NamedTuple):
    """One thing rechecked. `subject` is empty for the register as a whole."""

    what: str
    clause: str
    subject: str
    result: Result
    stated: Decimal | None = None
    found: Decimal | None = None


@dataclass(frozen=True)
class Evidence:
    """The depositary's own market data.

    A register drawn up during a day may have either that day's figures or the last ones before it, so a figure
    agrees with any of these. It differs only from `current`, which holds nothing older than the register's prices.
    """

    current: MarketDay
    earlier: tuple[MarketDay, ...]
    priced_on: date


class _Figures(NamedTuple):
    price: Decimal | None = None
    weight: Decimal | None = None
    at_entry: Decimal | None = None
    today: Decimal | None = None
    beta: Decimal | None = None


@exactly
def recheck(
    contents: Contents, underlying: Asset, book: Book, evidence: Evidence, elsewhere: Mapping[str, Decimal]
) -> list[Point]:
    """`book` has the fund's terms and no holdings; `elsewhere` is what its other covers' registers list."""
    return list(_Recheck(contents, underlying, book, evidence).points(elsewhere))


def _compare(stated: Decimal | None, ours: Sequence[Decimal | None], step: Decimal) -> tuple[Result, Decimal | None]:
    """The last of `ours` is the current one."""
    for figure in ours:
        if stated is not None and figure is not None and abs(stated - figure) <= step / 2:
            return "agrees", figure
    return ("unchecked" if stated is None or ours[-1] is None else "differs"), ours[-1]


def _amount(entry: Entry) -> Decimal | None:
    """Appendix §§3, 5-11."""
    beta = ONE if entry.group == "short" else entry.beta
    if entry.price is None or entry.weight is None or beta is None:
        return None
    return prod((entry.contract.size if entry.contract else ONE, entry.price, entry.weight, beta), start=entry.quantity)


def _sum(entries: Sequence[Entry], short: bool, times: Decimal = ONE) -> Decimal | None:
    amounts = [_amount(entry) for entry in entries if (entry.group == "short") == short]
    return None if None in amounts else sum(filter(None, amounts), ZERO) * times


def _restated_beta(tests: Sequence[Point]) -> Decimal | None:
    """§§2.12, 2.13: what misses a level is no cover. The last of the tests is the beta's."""
    return ZERO if any(test.result == "fails" for test in tests) else tests[-1].found


def _same_terms(entry: Entry, market: MarketDay) -> bool | None:
    """Whether the market data describes it as the register does, in all that the figures rest on."""
    asset, contract = market.assets.get(entry.asset.ticker), market.contracts.get(entry.ticker)
    if entry.contract and contract and replace(contract, spec=entry.contract.spec) != entry.contract:
        return False
    if asset is None or (entry.contract and contract is None):
        return None
    other_isin = asset.isin and entry.asset.isin and asset.isin != entry.asset.isin
    return (asset.kind, asset.currency) == (entry.asset.kind, entry.asset.currency) and not other_isin


class _Recheck:
    def __init__(self, contents: Contents, underlying: Asset, book: Book, evidence: Evidence) -> None:
        self.contents, self.underlying, self.book, self.evidence = contents, underlying, book, evidence
        self.shorts = [entry.contract for entry in contents.entries if entry.group == "short" and entry.contract]
        self.pricings = [Pricing(market) for market in (*evidence.earlier, evidence.current)]
        self.pool = [entry for entry in contents.entries if entry.group == "pool"]
        self.pool_figures = [self._pool_figures(pricing) for pricing in self.pricings]
        #: The register's lines with the depositary's figures in place of the manager's.
        self.restated: list[Entry] = []

    def points(self, elsewhere: Mapping[str, Decimal]) -> Iterator[Point]:
        pool_beta = None
        if self.pool:
            tests = self._tracking("2.13", "", self.pool[0], self.pool_figures)
            yield from tests
            pool_beta = _restated_beta(tests)
        for entry in self.contents.entries:
            yield from self._line(entry, pool_beta)
            if entry.group != "short":
                yield from self._admission(entry, elsewhere.get(entry.ticker, ZERO))
        yield from self._totals()

    def _line(self, entry: Entry, pool_beta: Decimal | None) -> Iterator[Point]:
        name, same = entry.ticker, _same_terms(entry, self.evidence.current)
        yield Point("terms", "2.15", name, "unchecked" if same is None else "agrees" if same else "differs")
        ours = [self._figures(entry, pricing) for pricing in self.pricings]
        clause = "2.8" if entry.group == "short" else "2.20" if self.underlying.kind == "currency" else "2.19"

        result, price = _compare(entry.price, [each.price for each in ours], PRICE_STEP)
        yield Point("price", clause, name, result, entry.price, price)
        weight: Decimal | None = ONE
        if entry.contract and entry.contract.kind != "future":
            result, weight = _compare(entry.weight, [each.weight for each in ours], COEFFICIENT_STEP)
            yield Point("weight", clause, name, result, entry.weight, weight)
        beta = pool_beta if entry.group == "pool" else ONE
        if entry.group not in ("pool", "short") and entry.asset.ticker != self.underlying.ticker:
            points = self._tracking("2.12", name, entry, ours)
            yield from points
            beta = _restated_beta(points)
        self.restated.append(replace(entry, price=price, weight=weight, beta=beta))

        result, amount = _compare(entry.amount, [_amount(entry)], KOPECK)
        yield Point("amount", clause, name, result, entry.amount, amount)

    def _admission(self, entry: Entry, elsewhere: Decimal) -> Iterator[Point]:
        """§§2.10, 2.11. Whether the fund has so much, and free, only the depositary's own books can say."""
        contracts = {entry.ticker: entry.contract} if entry.contract else {}
        as_listed = MarketDay(self.evidence.current.day, {entry.asset.ticker: entry.asset}, contracts)
        yield Point(
            "kind", "2.10", entry.ticker, "agrees" if suits(entry.ticker, self.underlying, as_listed) else "fails"
        )
        if entry.contract:
            is_short = any(each.netting == entry.contract.netting for each in self.shorts)
            yield Point("side", "2.11", entry.ticker, "fails" if is_short else "agrees")
        yield Point("free", "2.11", entry.ticker, "unchecked", entry.quantity, entry.quantity + elsewhere)

    def _tracking(self, clause: str, subject: str, entry: Entry, ours: Sequence[_Figures]) -> list[Point]:
        """§§2.12, 2.13: both correlations, then beta. A level is missed if either side's figure misses it."""
        points = []
        for what, level in (("at_entry", TO_JOIN), ("today", TO_STAY)):
            stated = getattr(entry.tracking, what, None)
            result, found = _compare(stated, [getattr(each, what) for each in ours], COEFFICIENT_STEP)
            if stated is None or stated < level or (found is not None and found < level):
                result = "fails"
            points.append(Point(what, clause, subject, result, stated, found))
        result, beta = _compare(entry.beta, [each.beta for each in ours], COEFFICIENT_STEP)
        return [*points, Point("beta", clause, subject, result, entry.beta, beta)]

    def _totals(self) -> Iterator[Point]:
        contents, eased = self.contents, relief(self.book)
        for what, stated, added in (
            ("aggregate_short", contents.aggregate_short, _sum(contents.entries, short=True)),
            ("cover", contents.cover, _sum(contents.entries, short=False)),
            ("allowed", contents.allowed, _sum(contents.entries, short=False, times=eased)),
        ):
            yield Point(what, "2.8", "", _compare(stated, [added], KOPECK)[0], stated, added)
        for what, entries in (("enough", contents.entries), ("enough_restated", self.restated)):
            short, allowed = _sum(entries, short=True), _sum(entries, short=False, times=eased)
            if short is None or allowed is None:
                yield Point(what, "2.8", "", "unchecked")
            else:
                yield Point(what, "2.8", "", "agrees" if short <= allowed else "fails", short, allowed)

    def _figures(self, entry: Entry, pricing: Pricing) -> _Figures:
        market = pricing.market
        if not _same_terms(entry, market):
            return _Figures()
        if contract := entry.contract:
            figures = _Figures(pricing.underlying_price(contract, self.book).value, pricing.weight(contract).value)
        else:
            figures = _Figures(pricing.price(entry.ticker).value)
        if not entry.joined or entry.asset.ticker not in market.disclosed:
            return figures
        tested = tracking.alone(entry.asset.ticker, self.underlying.ticker, entry.joined, market)
        beta = counted_beta(tested.beta, self.underlying)
        return figures._replace(at_entry=tested.at_entry, today=tested.today, beta=beta)

    def _pool_figures(self, pricing: Pricing) -> _Figures:
        """§§2.13, 2.14, for the pool as the register weighs it; each weight is rechecked on its own line."""
        market, pool = pricing.market, self.pool
        if not pool or not market.series or not all(_same_terms(entry, market) for entry in pool):
            return _Figures()
        if any(each.underlying not in market.assets for each in self.shorts):
            return _Figures()
        units: dict[str, Decimal] = defaultdict(Decimal)
        for entry in pool:
            contract = entry.contract
            source, size = (pricing.source(contract, self.book), contract.size) if contract else (entry.ticker, ONE)
            units[source] += entry.quantity * size * (entry.weight or ZERO)
        against = short_series(self.underlying.ticker, self.shorts, self.book, pricing)

        def relation(days: tuple[date, ...]) -> Relation | None:
            found = tracking.pool_relation(units, against, days, pricing)
            if not isinstance(found, Relation):
                return None
            ends_early = found.changes[-1].day < min(days[-1], self.evidence.priced_on)
            return None if ends_early and market is self.evidence.current else found

        joined = max(entry.joined for entry in pool if entry.joined)
        entry_day, today = relation(tracking.days_before(joined, market)), relation(market.working_days)
        return _Figures(
            at_entry=entry_day.correlation if entry_day else None,
            today=today.correlation if today else None,
            beta=counted_beta(today.beta, self.underlying) if today else None,
        )
