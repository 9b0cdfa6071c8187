"""The initial margin adjusted for the client's orders (app. 2)."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from enum import StrEnum

from apps.brokers.rules.assets import cost
from apps.brokers.rules.margin import Holding, Risk, margin
from apps.brokers.rules.rates import ZERO


class Side(StrEnum):
    BUY = "buy"
    SELL = "sell"
    WITHDRAW = "withdraw"


class Exemption(StrEnum):
    """§11, items 2, 3 and 5-7, and §9."""

    FEE = "fee"
    TAX = "tax"
    REPO = "repo"
    RECOURSE = "recourse"
    DERIVATIVE = "derivative"
    MARKET_MAKER = "market-maker"


@dataclass(frozen=True, slots=True)
class Order:
    """`quantity` is what is still unfilled. `on_book`: for anonymous trading. `waiting`: its condition is not met."""

    side: Side
    asset: str
    quantity: Decimal
    price: Decimal | None = None
    on_book: bool = True
    settles: date | None = None
    exemption: Exemption | None = None
    waiting: bool = False

    @property
    def counted(self) -> bool:
        """App. 2 §1."""
        return not self.waiting and self.exemption is not Exemption.REPO


@dataclass(slots=True)
class _Flows:
    """For one asset: ΣQ and ΣQ·P_k over the sets A and L, and the payments N."""

    incoming: Decimal = ZERO
    incoming_cost: Decimal = ZERO
    outgoing: Decimal = ZERO
    outgoing_cost: Decimal = ZERO
    off_list: Decimal = ZERO
    orders: list[tuple[Order, Decimal]] = field(default_factory=list)


def market_price(holding: Holding) -> Decimal:
    """P. Callers have made sure that whatever an order touches has a price."""
    return holding.price or ZERO


def order_price(order: Order, held: Mapping[str, Holding]) -> Decimal:
    """App. 2 §6: P_k, in roubles."""
    holding = held[order.asset]
    market = market_price(holding)
    if order.price is None:
        return market
    own = cost(holding.asset, order.price) * market_price(held[holding.asset.currency])
    if not order.on_book:
        return own
    return min(own, market) if order.side is Side.BUY else max(own, market)


def adjusted_margin(held: Mapping[str, Holding], orders: Iterable[Order]) -> Decimal:
    """App. 2 §2, unrounded. `held` includes every asset and currency that the orders touch, if only at zero."""
    flows: dict[str, _Flows] = defaultdict(_Flows)
    for order in orders:
        holding, price = held[order.asset], order_price(order, held)
        if order.side is Side.BUY and not holding.treatment.liquid:  # App. 2 §3
            currency = holding.asset.currency
            flows[currency].off_list += order.quantity * price / market_price(held[currency])
        else:
            flows[order.asset].orders.append((order, price))
    for code in list(flows):
        _select(held[code], held, flows)
    return margin(_risk(holding, flows[code]) for code, holding in held.items())


def _extremes(holding: Holding, flows: _Flows) -> tuple[Decimal, Decimal]:
    """App. 2 §4: P⁺ and P⁻. By §6 no book buy is priced above the market, and no book sale below it."""
    prices = [market_price(holding), *(price for order, price in flows.orders if order.on_book)]
    return min(prices), max(prices)


def _select(holding: Holding, held: Mapping[str, Holding], flows: dict[str, _Flows]) -> None:
    """App. 2 §5: put the asset's orders in its sets A and L, and their money in the currency's L and A."""
    own, rate = flows[holding.asset.code], holding.treatment.rates.initial
    lowest, highest = _extremes(holding, own)
    for order, price in own.orders:
        amount, money = order.quantity * price, flows[holding.asset.currency]
        in_currency = amount / market_price(held[holding.asset.currency])
        if order.side is Side.BUY and price >= lowest * (1 - rate.down):
            own.incoming += order.quantity
            own.incoming_cost += amount
            money.outgoing += in_currency
            money.outgoing_cost += amount
        elif order.side is Side.SELL and price <= highest * (1 + rate.up):
            own.outgoing += order.quantity
            own.outgoing_cost += amount
            money.incoming += in_currency
            money.incoming_cost += amount


def _risk(holding: Holding, flows: _Flows) -> Risk:
    """App. 2 §§2-3 and 7-8: R⁺ and R⁻."""
    rate, value = holding.treatment.rates.initial, holding.value
    lowest, highest = _extremes(holding, flows)
    quantity = holding.quantity if holding.counted else ZERO
    bought = (quantity + flows.incoming - flows.off_list) * lowest
    sold = (quantity - flows.outgoing - flows.off_list) * highest
    fall = value - bought + flows.incoming_cost + max(bought * rate.down, -bought * rate.up)
    rise = value - sold - flows.outgoing_cost + max(sold * rate.down, -sold * rate.up)
    for order, price in flows.orders:
        if not order.on_book and order.side is Side.SELL:
            fall += order.quantity * max(lowest * (1 - rate.down) - price, ZERO)
        elif not order.on_book:
            rise += order.quantity * max(price - highest * (1 + rate.up), ZERO)
    return Risk(fall, rise, holding.treatment.group)
