"""Whether an order or a withdrawal may be accepted (§§4-11)."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from enum import StrEnum

from apps.brokers.rules import margin
from apps.brokers.rules.adjusted import Exemption, Order, Side, adjusted_margin, market_price, order_price
from apps.brokers.rules.assets import Conditions, Contract, Prices, lacking
from apps.brokers.rules.margin import KOPECK, Holding, NotCalculated, exact_figures, money
from apps.brokers.rules.positions import Entry, Position, counts, lowest_from, planned
from apps.brokers.rules.rates import ZERO, Category, RuleSet

SHORT_SALE_FALL = Decimal("0.05")
NO_LIMIT = 10**13


class Ground(StrEnum):
    """Why an order passes or fails."""

    COVERED = "covered"
    NO_WORSE = "no-worse"
    SPECIAL = "special"
    EXEMPT = "exempt"
    WAITING = "waiting"
    NOT_SHORTABLE = "not-shortable"
    TEMPORARY_SHORT = "temporary-short"
    SHORT_SALE_PRICE = "short-sale-price"
    NO_CLOSE = "no-close"
    BLOCKED = "blocked"
    MARGIN = "margin"


PASSING = {Ground.COVERED, Ground.NO_WORSE, Ground.SPECIAL, Ground.EXEMPT, Ground.WAITING}


@dataclass(frozen=True, slots=True)
class Tape:
    """The prices of §8, as quoted: the previous day's close, the current price, and the last trade."""

    close: Decimal | None = None
    current: Decimal | None = None
    last: Decimal | None = None


@dataclass(frozen=True, slots=True)
class Account:
    entries: Sequence[Entry]
    contract: Contract
    open_orders: Sequence[Order] = ()


@dataclass(frozen=True, slots=True)
class Decision:
    """`value` is S less accepted withdrawals. `largest` is None when any quantity would pass.

    `priced` are the assets whose prices the figures rest on.
    """

    ground: Ground
    value: Decimal
    adjusted: Decimal
    largest: Decimal | None
    priced: Collection[str] = ()

    @property
    def accepted(self) -> bool:
        return self.ground in PASSING


def short_sale_ground(price: Decimal | None, tape: Tape) -> Ground | None:
    """§8, for a sale on the book that opens or enlarges a short. An order with no price is taken at the last trade."""
    if price is None or any(known is not None and price >= known for known in (tape.current, tape.last)):
        return None
    if tape.close is None:
        return Ground.NO_CLOSE
    return Ground.SHORT_SALE_PRICE if price <= tape.close * (1 - SHORT_SALE_FALL) else None


def check(order: Order, account: Account, conditions: Conditions, prices: Prices, tape: Tape, today: date) -> Decision:
    """Raises `NotCalculated` if a price that the answer depends on is missing."""
    trial = _Trial(order, account, conditions, prices, tape, today)
    value, adjusted = trial.cover(order.quantity)
    return Decision(trial.ground(order.quantity), value, adjusted, trial.largest(), trial.priced)


def _shifted(held: Mapping[str, Holding], changes: Mapping[str, Decimal]) -> dict[str, Holding]:
    moved = {code: replace(held[code], quantity=held[code].quantity + change) for code, change in changes.items()}
    return {**held, **moved}


class _Trial:
    """One order against one account, at any quantity. What the order cannot touch is summed once."""

    def __init__(
        self, order: Order, account: Account, conditions: Conditions, prices: Prices, tape: Tape, today: date
    ) -> None:
        self.order, self.tape, self.rule_set = order, tape, conditions.rule_set
        self.special = account.contract.category is Category.SPECIAL
        counted = [each for each in account.open_orders if each.counted]
        self.open = [each for each in counted if each.side is not Side.WITHDRAW]
        withdrawn = [Entry(each.asset, -each.quantity) for each in counted if each.side is Side.WITHDRAW]
        entries = [each for each in (*account.entries, *withdrawn) if counts(each, account.contract.count_fees)]

        touched = conditions.with_currencies(each.asset for each in (order, *self.open))
        positions = dict.fromkeys(touched, Position(ZERO)) | planned(entries)
        held = margin.holdings(positions, account.contract, conditions, prices)
        margin.require_prices(held, prices)
        if gaps := {code: gap for code in touched if (gap := lacking(conditions.asset(code), prices))}:
            raise NotCalculated(gaps)
        self.priced = touched | conditions.with_currencies(each.asset.code for each in held if each.counted)
        groups = {each.treatment.group for each in held if each.asset.code in touched} - {""}
        self.held = {
            each.asset.code: each for each in held if {each.asset.code} & touched or each.treatment.group in groups
        }
        rest = {each.asset.code: each for each in held if each.asset.code not in self.held}
        self.rest, self.rest_adjusted = exact_figures(list(rest.values())), adjusted_margin(rest, ())
        self.value, self.adjusted = self._value(self.held), self._adjusted(self.held, self.open)
        self.free = self._free(self.held)

        # Open sales are as good as done, and open purchases may never be: two orders cannot sell the same paper.
        changes = [(each.settles, each.quantity) for each in entries if each.asset == order.asset]
        changes += [(o.settles, -o.quantity) for o in self.open if o.asset == order.asset and o.side is Side.SELL]
        self.in_the_end = sum((quantity for _settles, quantity in changes), ZERO)
        self.meanwhile = lowest_from(max(order.settles or today, today), changes)

    def _value(self, held: Mapping[str, Holding]) -> Decimal:
        """S, and under `npr` less the blocked assets, which cover nothing."""
        value = money(self.rest.value + sum(each.value for each in held.values()))
        if self.rule_set is RuleSet.NPR:
            value -= money(self.rest.blocked + sum(each.blocked_value for each in held.values()))
        return value

    def _adjusted(self, held: Mapping[str, Holding], orders: Sequence[Order]) -> Decimal:
        return money(self.rest_adjusted + adjusted_margin(held, orders))

    def _free(self, held: Mapping[str, Holding]) -> Decimal:
        initial = margin.margin(each.risk(each.treatment.rates.initial) for each in held.values())
        return self._value(held) - money(self.rest.initial + initial)

    def cover(self, quantity: Decimal) -> tuple[Decimal, Decimal]:
        """The value and the adjusted margin that §11(1) compares."""
        order = self.order
        if not order.counted:
            return self.value, self.adjusted
        if order.side is Side.WITHDRAW:
            after = _shifted(self.held, {order.asset: -quantity})
            return self._value(after), self._adjusted(after, self.open)
        return self.value, self._adjusted(self.held, [*self.open, replace(order, quantity=quantity)])

    def ground(self, quantity: Decimal) -> Ground:
        order = self.order
        if order.waiting:
            return Ground.WAITING
        if order.side is not Side.BUY and (barred := self._barred(quantity)):
            return barred
        if self.special:  # §11(4)
            return Ground.SPECIAL
        if order.exemption and order.exemption is not Exemption.MARKET_MAKER:
            return Ground.EXEMPT
        value, adjusted = self.cover(quantity)
        if value >= adjusted:  # §11(1)
            return Ground.COVERED
        if order.side is Side.WITHDRAW:
            return Ground.MARGIN
        if adjusted <= self.adjusted and self._free(self._filled(quantity)) >= min(self.free, ZERO):
            return Ground.NO_WORSE  # §10
        return Ground.MARGIN

    def _barred(self, quantity: Decimal) -> Ground | None:
        """§§4-9: the limits on giving away more than is held. Any currency may go negative."""
        order, holding = self.order, self.held[self.order.asset]
        if holding.blocked > 0 and quantity > self.in_the_end - holding.blocked:
            return Ground.BLOCKED
        if holding.asset.is_money or quantity <= self.meanwhile:
            return None
        if not self.special:  # §7, second paragraph
            if quantity > self.in_the_end and not holding.treatment.short_allowed:
                return Ground.NOT_SHORTABLE
            if not holding.treatment.rated:
                return Ground.TEMPORARY_SHORT
        if order.side is Side.SELL and order.on_book and order.exemption is not Exemption.MARKET_MAKER:
            return short_sale_ground(order.price, self.tape)
        return None

    def _filled(self, quantity: Decimal) -> dict[str, Holding]:
        order, currency = self.order, self.held[self.order.asset].asset.currency
        signed = quantity if order.side is Side.BUY else -quantity
        paid = signed * order_price(order, self.held) / market_price(self.held[currency])
        return _shifted(self.held, {order.asset: signed, currency: -paid})

    def largest(self) -> Decimal | None:
        """Found by halving, in lots for a trade, and in single securities or hundredths of money for a withdrawal."""
        asset = self.held[self.order.asset].asset
        step = KOPECK if asset.is_money else Decimal(1 if self.order.side is Side.WITHDRAW else asset.lot)

        def passes(steps: int) -> bool:
            return self.ground(steps * step) in PASSING

        low, high = 0, max(int(self.order.quantity / step), 1)
        while passes(high):
            if high * step > NO_LIMIT:
                return None
            low, high = high, high * 8
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (middle, high) if passes(middle) else (low, middle)
        return low * step
