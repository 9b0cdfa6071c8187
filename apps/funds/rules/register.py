"""The register of a cover: what it lists, in which groups, and by when it is sent (§§2.15-2.17)."""

from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal
from typing import NamedTuple

from apps.funds.rules.cover import Line
from apps.funds.rules.drafting import Draft
from apps.funds.rules.facts import Asset, Contract, MarketDay
from apps.funds.rules.figures import ZERO, Term, exactly
from apps.funds.rules.tracking import Tracking

# §2.16: the groups of §2.19(1)-(5), then currency (§2.20) and the contracts covered (§2.15(7)-(8)).
GROUPS = ("property", "future", "call", "put", "pool", "currency", "short")


@dataclass(frozen=True)
class Entry:
    """§2.15(1)-(8), with the figures that support the line."""

    group: str
    ticker: str
    quantity: Decimal
    asset: Asset  # for a contract, its underlying
    contract: Contract | None
    price: Decimal | None
    weight: Decimal | None
    amount: Decimal | None  # what it adds to the cover, or to the aggregate short
    beta: Decimal | None = None
    joined: date | None = None
    tracking: Tracking | None = None


@dataclass(frozen=True)
class Contents:
    entries: tuple[Entry, ...]
    aggregate_short: Decimal | None
    cover: Decimal | None
    allowed: Decimal | None
    closes_for_means: tuple[str, ...] = ()
    priced_on: date | None = None  # the day of its newest price; exchange rates are not counted


class Difference(NamedTuple):
    ticker: str
    short: bool
    before: Decimal
    after: Decimal


@exactly
def contents(draft: Draft, market: MarketDay) -> Contents:
    def entry(group: str, term: Term, line: Line | None = None) -> Entry:
        contract = market.contracts.get(term.asset)
        asset = market.assets[contract.underlying if contract else term.asset]
        named = group, term.asset, term.quantity, asset, contract, term.price.value, term.weight.value
        if line is None:
            return Entry(*named, term.amount.value)
        tracking = draft.cover.pool if group == "pool" else line.alone
        return Entry(*named, line.counts.value, line.beta, line.item.joined, tracking)

    entries = [entry(_group(line, market), line.worth, line) for line in draft.cover.lines]
    entries += [entry("short", term) for term in (draft.position.aggregate_short if draft.position else ())]
    entries.sort(key=lambda each: (GROUPS.index(each.group), each.ticker))
    sums = draft.aggregate_short.value, draft.cover.amount.value, draft.allowed.value
    priced = {each.asset.ticker for each in entries}
    priced |= {each.contract.future or each.ticker for each in entries if each.contract}
    priced_on = max((market.quotes[name].day for name in priced & market.quotes.keys()), default=None)
    return Contents(tuple(entries), *sums, tuple(note.subject for note in draft.cover.notes), priced_on)


def _group(line: Line, market: MarketDay) -> str:
    if line.basis == "pool":
        return "pool"
    if contract := market.contracts.get(line.item.asset):
        return contract.kind
    return "currency" if market.assets[line.item.asset].kind == "currency" else "property"


def differences(earlier: Contents, later: Contents) -> list[Difference]:
    """The lines whose quantity, group or description differs. Prices and coefficients are not part of the list."""
    old, new = ({(each.group == "short", each.ticker): each for each in side.entries} for side in (earlier, later))
    found = []
    for short, ticker in sorted(old | new):
        pair = old.get((short, ticker)), new.get((short, ticker))
        before, after = (each and (each.quantity, each.group, each.asset, each.contract) for each in pair)
        if before != after:
            found.append(Difference(ticker, short, before[0] if before else ZERO, after[0] if after else ZERO))
    return found


def send_by(drawn_up: date) -> date:
    """§2.17 says "the day following", not the next working day."""
    return drawn_up + timedelta(1)
