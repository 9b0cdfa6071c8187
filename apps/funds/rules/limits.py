"""Limits on open positions (§§2.1-2.7), and the manager's own (§3.2(2))."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from decimal import Decimal

from apps.funds.rules.facts import ROUBLE, SECURITY_KINDS, Asset, Book, Limit, MarketDay
from apps.funds.rules.figures import ONE, RELIEF, Bound, Check, Figure, Reason, Term, at_most, total
from apps.funds.rules.positions import Position

INDEX_SHARE = Decimal(30)  # §§2.2, 2.6, per cent of assets

Positions = Mapping[str, Position]


def relief(book: Book) -> Decimal:
    return RELIEF if book.qualified else ONE


class Structure:
    """Finds the limits that bear on an asset."""

    def __init__(self, limits: Iterable[Limit]) -> None:
        self._limits = defaultdict(list)
        for limit in limits:
            subject = limit.subject.casefold() if limit.scope == "issuer" else limit.subject
            names = [("asset", member) for member in limit.members] or [(limit.scope, subject)]
            for name in names:
                self._limits[name].append(limit)

    def on(self, asset: Asset, account: str = "") -> list[Limit]:
        names = [("asset", asset.ticker)]
        if asset.ticker != ROUBLE:  # the kind "currency" means foreign currency
            names.append(("kind", asset.kind))
        if asset.issuer:
            names.append(("issuer", asset.issuer.casefold()))
        if account == "deposit":
            names.append(("kind", "deposit"))
        return [limit for name in names for limit in self._limits.get(name, ())]

    def on_kind(self, kind: str) -> list[Limit]:
        return self._limits.get(("kind", kind), [])


def structure_checks(
    book: Book, market: MarketDay, held: Iterable[Term], positions: Positions, assets: Figure
) -> Iterator[Check]:
    """§2.1: a holding and the long position on it keep each structure limit together. §2.3 eases this."""
    structure = Structure(book.limits)
    holdings: dict[Limit, list[Term]] = defaultdict(list)
    longs: dict[Limit, list[Term]] = defaultdict(list)
    for term in held:
        for limit in structure.on(market.assets[term.asset], term.role):
            holdings[limit].append(term)
    for position in positions.values():
        for limit in structure.on(market.assets[position.underlying]):
            longs[limit].extend(position.long)

    for limit in book.limits:
        if limit.scope == "issuer" and limit.subject.casefold() not in market.issuers:
            reason = Reason("unknown_issuer", limit.subject)
            yield Check("3.2" if limit.own else "2.1", limit.subject, "unknown", reasons=(reason,))
            continue
        plain = Bound("assets", assets, limit.max_share / 100)
        terms = holdings[limit] + longs[limit]
        if limit.scope == "long":
            terms = _all_long(positions)
        elif limit.scope == "short":
            terms = _all_short(positions)
        if limit.own:
            yield at_most("3.2", limit.subject, terms, plain, over="warning")
            continue
        yield at_most("2.1", limit.subject, terms, plain._replace(relief=relief(book)))
        if book.qualified:
            yield at_most("2.3", limit.subject, holdings[limit], plain)


def index_long_checks(book: Book, market: MarketDay, positions: Positions, assets: Figure) -> Iterator[Check]:
    """§2.2: long on the indices of one kind of security is within 30 %, or that kind's lower limit."""
    structure = _legal(book)
    longs: dict[str, list[Term]] = defaultdict(list)
    undescribed = []
    for position in positions.values():
        underlying = market.assets[position.underlying]
        if underlying.kind == "index" and underlying.index_of in SECURITY_KINDS:
            longs[underlying.index_of].extend(position.long)
        elif underlying.kind == "index" and not underlying.index_of and position.long:
            undescribed.append(position)

    def check(kind: str, more: Iterable[Term] = ()) -> Check:
        share = min([INDEX_SHARE, *(limit.max_share for limit in structure.on_kind(kind))])
        return at_most("2.2", kind, [*longs.get(kind, ()), *more], Bound("assets", assets, share / 100))

    yield from map(check, sorted(longs))
    # An index that may be of any kind is within the rule only if it would be so under every kind.
    doubtful = [term for position in undescribed for term in position.long]
    if doubtful and any(check(kind, doubtful).status != "ok" for kind in SECURITY_KINDS):
        for position in undescribed:
            name, long = position.underlying, position.long
            yield Check("2.2", name, "unknown", total(long), None, long, (Reason("no_index_kind", name),))


def total_long_check(book: Book, positions: Positions, liquid: Figure) -> Check:
    """§§2.4, 2.5: all long positions are within the liquid assets."""
    return at_most("2.4", "", _all_long(positions), Bound("liquid", liquid, relief=relief(book)))


def short_checks(book: Book, market: MarketDay, positions: Positions, assets: Figure) -> Iterator[Check]:
    """§§2.6, 2.7: each short position is within the tightest structure limit on its underlying."""
    structure = _legal(book)
    for position in positions.values():
        underlying = market.assets[position.underlying]
        shares = [limit.max_share for limit in structure.on(underlying)]
        if underlying.kind == "index":
            shares += [limit.max_share for limit in structure.on_kind(underlying.index_of)] or [INDEX_SHARE]
        if position.short and shares:
            bound = Bound("assets", assets, min(shares) / 100, relief(book))
            yield at_most("2.6", position.underlying, position.short, bound)
    if book.qualified:
        yield at_most("2.7", "", _all_short(positions), Bound("assets", assets, relief=RELIEF))


def _legal(book: Book) -> Structure:
    return Structure(limit for limit in book.limits if not limit.own)


def _all_long(positions: Positions) -> list[Term]:
    return [term for position in positions.values() for term in position.long]


def _all_short(positions: Positions) -> list[Term]:
    return [term for position in positions.values() for term in position.short]
