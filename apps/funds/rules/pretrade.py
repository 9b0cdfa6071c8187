"""What proposed trades or a repo would do to a fund's limits, and how much of them would pass."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import NamedTuple

from apps.funds.rules.facts import MONEY_ACCOUNTS, ROUBLE, Book, Holding, Repo
from apps.funds.rules.figures import ONE, ZERO, Check, Figure, Reason, exactly, in_order
from apps.funds.rules.review import Review, review
from apps.funds.rules.sizing import Strains, largest
from apps.funds.rules.valuation import Pricing


class Trade(NamedTuple):
    asset: str
    quantity: Decimal  # negative to sell
    price: Decimal | None = None  # as quoted; the last price if not given


class Effect(NamedTuple):
    before: Check | None
    after: Check | None
    outcome: str  # unchanged, passes, warns, unknown or refuses


@dataclass(frozen=True)
class Trial:
    verdict: str  # accept, reject or unknown
    effects: tuple[Effect, ...]
    obstacles: tuple[Reason, ...]  # what stops the deal whatever the limits say
    strains: Strains

    @property
    def margins(self) -> tuple[bool, Strains]:
        return self.verdict == "accept", self.strains


@dataclass(frozen=True)
class Answer:
    trial: Trial
    largest: tuple[Decimal, ...] | None  # for each trade, in the proposed proportions; None if nothing bounds it


class _Deal(NamedTuple):
    moves: list[tuple[str, Figure]]  # what comes into the fund; negative if it leaves
    repo: Repo | None = None


@exactly
def try_trades(trades: Sequence[Trade], book: Book, pricing: Pricing) -> Answer:
    lots = [_lot(trade.asset, pricing) for trade in trades]
    asked = max(abs(trade.quantity) / lot for trade, lot in zip(trades, lots, strict=True))

    def quantities(size: int) -> list[Decimal]:
        return [trade.quantity * size // (asked * lot) * lot for trade, lot in zip(trades, lots, strict=True)]

    def deal(amounts: Sequence[Decimal]) -> _Deal:
        sized = (trade._replace(quantity=amount) for trade, amount in zip(trades, amounts, strict=True))
        return _Deal([move for trade in sized for move in _moves(trade, pricing)])

    before = review(book, pricing)
    trial = _trial(deal([trade.quantity for trade in trades]), book, before, pricing)
    size = largest(lambda size: _trial(deal(quantities(size)), book, before, pricing).margins, int(asked))
    return Answer(trial, None if size is None else tuple(abs(each) for each in quantities(size)))


@exactly
def try_repo(repo: Repo, book: Book, pricing: Pricing) -> Answer:
    lot = _lot(repo.asset, pricing)

    def deal(quantity: Decimal) -> _Deal:
        first, second = (amount * quantity / repo.quantity for amount in (repo.first_sum, repo.second_sum))
        first, second = round(first, 20), round(second, 20)  # so that adding them to the fund's money stays exact
        sign = ONE if repo.side == "buy" else -ONE
        moves = [(repo.asset, Figure(sign * quantity)), (repo.currency, Figure(-sign * first))]
        return _Deal(moves, replace(repo, quantity=quantity, first_sum=first, second_sum=second))

    before = review(book, pricing)
    size = largest(lambda size: _trial(deal(size * lot), book, before, pricing).margins, int(repo.quantity / lot))
    return Answer(_trial(deal(repo.quantity), book, before, pricing), None if size is None else (size * lot,))


def _lot(ticker: str, pricing: Pricing) -> Decimal:
    asset = pricing.market.assets.get(ticker)
    return Decimal(asset.lot) if asset else ONE


def _moves(trade: Trade, pricing: Pricing) -> list[tuple[str, Figure]]:
    """A contract costs nothing, since derivatives count as zero; anything else is paid for in its own currency."""
    market, received = pricing.market, (trade.asset, Figure(trade.quantity))
    if trade.asset in market.contracts:
        return [received]
    asset, quote = market.assets[trade.asset], market.quotes.get(trade.asset)
    last = pricing.price(trade.asset)
    if asset.kind == "currency":
        return [received, (ROUBLE, (Figure(trade.price) if trade.price else last).times(-trade.quantity))]
    if quote is None or last.gaps:
        return [received, (asset.currency, Figure(ZERO, last.gaps))]
    price = trade.price or quote.price
    if quote.face is not None and quote.accrued is not None:
        price = price * quote.face / 100 + quote.accrued
    return [received, (asset.currency, Figure(-trade.quantity * price))]


def _settle(deal: _Deal, book: Book, pricing: Pricing) -> tuple[Book, list[Reason], dict[Hashable, Decimal]]:
    """The fund once the deal has settled. Money moves through its broker; deposits cannot be spent.

    With it come the obstacles, and by how much the deal overdraws each asset.
    """
    market, obstacles, overdrawn = pricing.market, [], dict[Hashable, Decimal]()
    holdings, net = list(book.holdings), dict[str, Decimal]()
    for ticker, amount in deal.moves:
        net[ticker] = net.get(ticker, ZERO) + amount.known
    for ticker, quantity in net.items():
        if contract := market.contracts.get(ticker):
            holdings.append(Holding(ticker, quantity, "derivatives"))
            if contract.last_day < market.day:
                obstacles.append(Reason("expired", ticker))
            continue
        money = market.assets[ticker].kind == "currency"
        if market.assets[ticker].kind == "commodity" and quantity > 0 and not book.commodities:
            obstacles.append(Reason("barred_commodity", ticker))
        accounts = MONEY_ACCOUNTS - {"deposit"} if money else {"securities"}
        rows = [held for held in book.holdings if held.asset == ticker and held.account in accounts]
        available = sum((held.quantity for held in rows), ZERO)
        overdrawn[ticker] = -quantity - max(available, ZERO)
        if overdrawn[ticker] > 0:
            obstacles.append(Reason("lacks", ticker, available))
        rating = rows[0].rating if rows else ""
        holdings.append(Holding(ticker, quantity, "broker" if money else "securities", rating))
    repos = (*book.repos, deal.repo) if deal.repo else book.repos
    return replace(book, holdings=tuple(holdings), repos=repos), obstacles, overdrawn


def _trial(deal: _Deal, book: Book, before: Review, pricing: Pricing) -> Trial:
    settled, obstacles, strains = _settle(deal, book, pricing)
    after = review(settled, pricing)
    pairs = [(before.by_key.get(key), after.by_key.get(key)) for key in {**after.by_key, **before.by_key}]
    effects = tuple(Effect(old, new, _outcome(old, new)) for old, new in pairs)
    outcomes = {effect.outcome for effect in effects}
    gaps = [gap for _ticker, amount in deal.moves for gap in amount.gaps]
    verdict = "accept"
    if obstacles or "refuses" in outcomes:
        verdict = "reject"
    elif gaps or "unknown" in outcomes:
        verdict = "unknown"
    for old, new in pairs:
        if new and new.bound and new.clause != "3.2":
            strains[new.key] = _excess(new) - max(_excess(old) if old else ZERO, ZERO)
    return Trial(verdict, effects, in_order(obstacles + gaps), strains)


def _excess(check: Check) -> Decimal:
    return check.value.known - check.bound.amount.known if check.value and check.bound else ZERO


def _outcome(before: Check | None, after: Check | None) -> str:
    """A deal may not make a breach or deepen one. It may leave one as it is, or ease it."""
    if after is None:
        return "passes"
    if before == after or (before and after.status != "unknown" and _standing(before) == _standing(after)):
        return "unchanged"
    if after.status == "ok":
        return "passes"
    if after.status == "unknown":
        return "unknown"
    if before and before.status == after.status and not _deeper(before, after):
        return "passes"
    return "refuses" if after.status == "breach" else "warns"


def _standing(check: Check) -> tuple[object, ...]:
    return check.status, check.value, check.limit, check.correlation, check.reasons


def _deeper(before: Check, after: Check) -> bool:
    if before.value is None or after.value is None:
        return bool({each[:2] for each in after.reasons} - {each[:2] for each in before.reasons})
    grew = after.value.known - before.value.known
    if before.bound is None or after.bound is None:
        return grew > 0
    eased = after.bound.amount.known - before.bound.amount.known
    # Dealing a little off the last price moves all assets a little; that alone deepens no other subject's breach.
    return grew > eased and (grew > 0 or after.bound.basis != "assets")
