"""What an asset is worth (app. 1 §§12-13) and how a portfolio's contract treats it (§§4-5, app. 1 §§3, 15-21)."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal

from apps.brokers.rules import rates as risk
from apps.brokers.rules.rates import NO_RISK, ONE, WHOLE, ZERO, BrokerRate, Category, ClearingRate, Rates, RuleSet

ROUBLE = "RUB"
CORRELATION_DAYS = 30


@dataclass(frozen=True, slots=True)
class Asset:
    """A security, or money. `currency` is what its price is quoted in: roubles, for a foreign currency."""

    code: str
    currency: str = ROUBLE
    is_money: bool = False
    lot: int = 1
    is_bond: bool = False
    face: Decimal | None = None
    accrued: Decimal | None = None


@dataclass(frozen=True, slots=True)
class Listing:
    """A line of a liquid list (§5). `group` is the index whose set the security is in today, if any."""

    short_allowed: bool = True
    group: str = ""


@dataclass(frozen=True, slots=True)
class Contract:
    """The terms of one portfolio that its figures depend on."""

    category: Category = Category.STANDARD
    liquid_list: str = ""
    use_sets: bool = True
    count_fees: bool = True
    clearing_house: str = ""
    higher_rates: tuple[tuple[str, BrokerRate], ...] = ()


@dataclass(frozen=True, slots=True)
class Conditions:
    """All that the broker's portfolios share on one day, prices aside."""

    assets: Mapping[str, Asset]
    clearing: Mapping[str, Sequence[ClearingRate]] = field(default_factory=dict)
    lists: Mapping[str, Mapping[str, Listing]] = field(default_factory=dict)
    broker_rates: Mapping[str, BrokerRate] = field(default_factory=dict)
    rule_set: RuleSet = RuleSet.ORDER

    def asset(self, code: str) -> Asset:
        """An instrument can go missing, as when another exchange is followed. It then has no price."""
        return self.assets.get(code) or Asset(code)

    def with_currencies(self, codes: Iterable[str]) -> set[str]:
        return {each for code in codes for each in (code, self.asset(code).currency)}


@dataclass(frozen=True, slots=True)
class Treatment:
    """`liquid`: a positive position counts. `rated`: the rates are published or agreed, not the 100 % stand-in."""

    rates: Rates
    liquid: bool = True
    rated: bool = True
    short_allowed: bool = True
    group: str = ""


Prices = Mapping[str, Decimal]
"""Last prices as quoted (per cent of face for a bond), and each currency's rate in roubles."""


def exchange_rate(currency: str, prices: Prices) -> Decimal | None:
    return ONE if currency == ROUBLE else prices.get(currency)


def lacking(asset: Asset, prices: Prices) -> str:
    """Which input keeps the asset from having a price in roubles: `price`, `accrued`, `face`, `fx`, or none."""
    if asset.is_money:
        return "fx" if exchange_rate(asset.code, prices) is None else ""
    if asset.code not in prices:
        return "price"
    if asset.is_bond and (asset.face is None or asset.accrued is None):
        return "face" if asset.face is None else "accrued"
    return "fx" if exchange_rate(asset.currency, prices) is None else ""


def cost(asset: Asset, quoted: Decimal) -> Decimal:
    """App. 1 §12: one unit at a quoted price, in its own currency, a bond with its accrued interest."""
    return quoted * (asset.face or ZERO) / 100 + (asset.accrued or ZERO) if asset.is_bond else quoted


def unit_price(asset: Asset, prices: Prices) -> Decimal | None:
    """App. 1 §§4-7: P × FXRate."""
    if asset.code == ROUBLE:
        return ONE
    if lacking(asset, prices):
        return None
    return cost(asset, prices[asset.code]) * (ONE if asset.currency == ROUBLE else prices[asset.currency])


def may_join_set(correlations: Sequence[Decimal | None]) -> bool:
    """App. 1 §15, given the disclosed correlation of each of the 30 trading days before today."""
    known = [each for each in correlations if each is not None]
    return len(known) == CORRELATION_DAYS and min(known) > Decimal("0.5") and max(known) > Decimal("0.7")


def treatment(asset: Asset, contract: Contract, conditions: Conditions) -> Treatment:
    if asset.code == ROUBLE:
        return Treatment(NO_RISK)  # App. 1 §20
    rule_set = conditions.rule_set
    published = conditions.clearing.get(asset.code, ())
    agreed = [each for each in published if each.source == contract.clearing_house and each.source]  # App. 1 §17
    initial = risk.initial_rates(risk.two_day(agreed or published), contract.category) if published else WHOLE
    rates = risk.with_minimum(BrokerRate(initial), rule_set)
    own = conditions.broker_rates.get(asset.code)
    if own:  # A currency's rates are a matter of contract (app. 1 §20); a security's can only be raised.
        rates = risk.with_minimum(own, rule_set) if asset.is_money else risk.raised(rates, own, rule_set)
    for code, higher in contract.higher_rates:
        if code == asset.code:
            rates = risk.raised(rates, higher, rule_set)
    if asset.is_money:
        return Treatment(rates, rated=bool(published or own))
    listing = conditions.lists.get(contract.liquid_list, {}).get(asset.code)
    if listing is None or not published:  # §4, app. 1 §3
        return Treatment(rates, liquid=False, rated=bool(published), short_allowed=False)
    return Treatment(rates, short_allowed=listing.short_allowed, group=listing.group if contract.use_sets else "")
