"""What the rules are given: one fund's `Book`, and the `MarketDay` that values it."""

from dataclasses import dataclass, field
from datetime import date, time
from decimal import Decimal
from functools import cached_property
from typing import NamedTuple

ROUBLE = "RUB"
SECURITY_KINDS = frozenset({"share", "bond", "receipt", "unit"})
MONEY_ACCOUNTS = frozenset({"bank", "deposit", "broker"})


@dataclass(frozen=True)
class Asset:
    """A security, an index, a commodity or a currency."""

    ticker: str
    kind: str
    currency: str = ROUBLE
    name: str = ""
    issuer: str = ""
    isin: str = ""
    lot: int = 1
    government: bool = False
    rating: str = ""
    index_of: str = ""
    restricted: bool = False  # not admitted to trading, or restricted by its terms of issue (§2.4(3))
    type: str = ""
    issue: str = ""
    tranche: str = ""
    series: str = ""


@dataclass(frozen=True)
class Contract:
    ticker: str
    kind: str  # future, call or put (§§1.3, 1.6, 1.7)
    spec: str
    underlying: str  # at the bottom, looking through the future under an option
    lot: Decimal
    last_day: date
    strike: Decimal | None = None
    future: str = ""  # the future under an option
    future_lot: Decimal = Decimal(1)  # appendix §1.3
    future_last_day: date | None = None

    @property
    def size(self) -> Decimal:
        """Units of the underlying in one contract: l × k."""
        return self.lot * self.future_lot

    @property
    def category(self) -> tuple[object, ...]:
        """§§1.4-1.5: a future's kind, or an option's category, which its calls and puts share."""
        return self.underlying, self.spec, self.last_day, self.strike, self.future_last_day, self.size

    @property
    def netting(self) -> tuple[object, ...]:
        """Bought and sold contracts net only where this is equal (appendix §§1.1, 1.5, 1.6)."""
        return self.kind, *self.category


@dataclass(frozen=True)
class Specification:
    """What §1.9 asks about a contract. A time is when the exchange discloses that figure each day, if it does."""

    on_exchange: bool
    published: bool
    average_price_by: time | None = None
    index_mean_by: time | None = None
    delta_by: time | None = None
    method_published: bool = False
    deliverable: bool = False


class Quote(NamedTuple):
    price: Decimal  # in the asset's currency; for a bond, per cent of face
    day: date
    face: Decimal | None = None
    accrued: Decimal | None = None


class Disclosed(NamedTuple):
    """The exchange's own correlation and beta."""

    day: date
    correlation: Decimal
    beta: Decimal | None = None


class IssuerEvent(NamedTuple):
    """What §4.1(6)-(8) asks about, from the day it was disclosed (or a payment fell due) until it ended."""

    ticker: str
    issuer: str
    event: str
    day: date
    ended: date | None = None


@dataclass(frozen=True)
class MarketDay:
    day: date
    assets: dict[str, Asset]
    contracts: dict[str, Contract] = field(default_factory=dict)
    quotes: dict[str, Quote] = field(default_factory=dict)  # for a future, its weighted average price
    rates: dict[str, Decimal] = field(default_factory=dict)  # §1.8
    deltas: dict[str, Decimal] = field(default_factory=dict)  # for each option, its category's
    working_days: tuple[date, ...] = ()  # ascending, up to `day`
    series: dict[str, dict[date, Decimal]] = field(default_factory=dict)  # daily prices in roubles (§2.14)
    closes_for_means: frozenset[str] = frozenset()  # indices whose series lacks the daily mean of §2.14(4)
    disclosed: dict[str, dict[str, tuple[Disclosed, ...]]] = field(default_factory=dict)  # item, against, by date
    specifications: dict[str, Specification] = field(default_factory=dict)
    events: tuple[IssuerEvent, ...] = ()
    disclosed_since: date | None = None  # admits older correlations, for use before the day's own are disclosed
    other_issuers: frozenset[str] = frozenset()  # of instruments that `assets` leaves out

    @cached_property
    def issuers(self) -> frozenset[str]:
        return frozenset(map(str.casefold, (*self.other_issuers, *(asset.issuer for asset in self.assets.values()))))


class Holding(NamedTuple):
    asset: str
    quantity: Decimal
    account: str
    rating: str = ""


class Limit(NamedTuple):
    """A share of assets. `scope` is asset, issuer, kind or group; the manager's own may also be long or short."""

    scope: str
    subject: str
    max_share: Decimal
    own: bool = False
    members: frozenset[str] = frozenset()


class CoverItem(NamedTuple):
    asset: str
    quantity: Decimal
    joined: date


class Cover(NamedTuple):
    underlying: str
    items: tuple[CoverItem, ...]
    shorts: dict[str, Decimal] | None = None  # the contracts that its register says it covers, if it has one


@dataclass(frozen=True)
class Repo:
    number: str
    side: str  # what the fund does in the first leg: buy or sell
    asset: str
    quantity: Decimal
    first_sum: Decimal
    second_sum: Decimal
    made: date
    second_leg: date
    currency: str = ROUBLE
    on_exchange: bool = True
    redemption: bool = False  # raises money to redeem or exchange units when cash is short (§1.2)


@dataclass(frozen=True)
class Book:
    """The assets under one management contract (§1.1), with what limits and covers them."""

    holdings: tuple[Holding, ...]
    kind: str = "closed"
    qualified: bool = False
    daily_nav: bool = True  # §1.9(6)
    commodities: bool = True  # may hold exchange commodities
    limits: tuple[Limit, ...] = ()
    covers: tuple[Cover, ...] = ()
    repos: tuple[Repo, ...] = ()  # those still open
