"""What may be in a cover, and how much of it (§§2.10, 2.11)."""

from collections import defaultdict
from collections.abc import Hashable, Iterable
from decimal import Decimal
from typing import NamedTuple

from apps.funds.rules.facts import SECURITY_KINDS, Asset, Book, Cover, CoverItem, MarketDay
from apps.funds.rules.figures import ZERO, Reason
from apps.funds.rules.positions import net_legs


class Admitted(NamedTuple):
    item: CoverItem
    quantity: Decimal  # how much of it counts
    reasons: tuple[Reason, ...] = ()  # why the rest does not


def underlying_of(ticker: str, market: MarketDay) -> Asset:
    """The asset itself, or what is at the bottom of a contract."""
    contract = market.contracts.get(ticker)
    return market.assets[contract.underlying if contract else ticker]


def suits(ticker: str, short: Asset, market: MarketDay) -> bool:
    """§2.10."""
    base, is_contract = underlying_of(ticker, market), ticker in market.contracts
    if short.kind == "currency":
        denominated = not is_contract and base.kind in SECURITY_KINDS and base.currency == short.ticker
        return denominated or base.ticker == short.ticker
    if short.kind == "commodity":
        return base.kind == "commodity"
    return base.kind in SECURITY_KINDS or (is_contract and base.kind == "index")


class Stock:
    """What a fund has to cover with. Each unit can be taken once (§2.11(2))."""

    def __init__(self, book: Book, market: MarketDay) -> None:
        self._market = market
        self._held: dict[Hashable, Decimal] = defaultdict(Decimal)
        self._barred: dict[Hashable, dict[str, Decimal]] = defaultdict(lambda: defaultdict(Decimal))
        self._short_side: set[Hashable] = set()
        self.tickers = {held.asset for held in book.holdings if held.account != "derivatives"}
        for held in book.holdings:
            if held.account == "payable":
                self._barred[held.asset]["due_for_delivery"] -= held.quantity
            elif held.account != "derivatives":
                self._held[held.asset] += held.quantity
        for repo in book.repos:
            if repo.side == "buy":
                self._barred[repo.asset]["bought_under_repo"] += repo.quantity
            else:
                self._barred[repo.currency]["due_for_delivery"] += repo.second_sum
        for leg in net_legs(book, market):
            if leg.long_side:
                # Appendix §§6-8: a contract counts up to the net long-side position in it.
                self._held[leg.contract.netting] = abs(leg.net)
                self.tickers.add(leg.contract.ticker)
            else:
                self._short_side.add(leg.contract.netting)

    def _key(self, ticker: str) -> Hashable:
        contract = self._market.contracts.get(ticker)
        return contract.netting if contract else ticker

    def free(self, ticker: str) -> Decimal:
        key = self._key(ticker)
        return max(ZERO, self._held[key] - sum(self._barred[key].values()))

    def take(self, item: CoverItem, short: Asset) -> Admitted:
        """§§2.10, 2.11: as much of the item as may cover `short`, which no other cover can then use."""
        key = self._key(item.asset)
        if not suits(item.asset, short, self._market):
            return Admitted(item, ZERO, (Reason("wrong_kind", item.asset, clause="2.10"),))
        if key in self._short_side:
            return Admitted(item, ZERO, (Reason("short_side", item.asset, clause="2.11"),))
        held, barred = max(ZERO, self._held[key]), self._barred[key]
        quantity = min(item.quantity, self.free(item.asset))
        reasons = []
        if quantity < min(item.quantity, held):
            reasons += [Reason(code, item.asset, amount, "2.11") for code, amount in barred.items() if amount]
        if held < item.quantity:
            reasons.append(Reason("not_held", item.asset, held))
        barred["in_other_cover"] += quantity
        return Admitted(item, quantity, tuple(reasons))

    def share_out(self, covers: Iterable[Cover]) -> dict[str, list[Admitted]]:
        """§2.11(2): where covers claim more than there is, the one that the item joined first keeps it."""
        admitted: dict[str, list[Admitted]] = defaultdict(list)
        claims = sorted((item.joined, cover.underlying, item) for cover in covers for item in cover.items)
        for _joined, underlying, item in claims:
            admitted[underlying].append(self.take(item, self._market.assets[underlying]))
        return dict(admitted)
