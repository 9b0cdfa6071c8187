"""The least trading that brings a portfolio to its closing target (§16)."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any

import highspy

from apps.brokers.rules.adjusted import Side, market_price
from apps.brokers.rules.assets import ROUBLE
from apps.brokers.rules.closing import Target
from apps.brokers.rules.margin import Figures, Holding, exact_figures
from apps.brokers.rules.rates import ZERO

MOST_NODES = 2000  # Bounds the search. The best plan found by then still reaches the target.


@dataclass(frozen=True, slots=True)
class Trade:
    asset: str
    side: Side
    lots: int
    quantity: Decimal
    amount: Decimal


@dataclass(frozen=True, slots=True)
class Plan:
    """When no plan reaches the target, `trades` come as near as any can, and `short_by` is what remains."""

    trades: list[Trade]
    after: Figures
    short_by: Decimal


def plan(held: Mapping[str, Holding], goal: Target, halted: Collection[str] = ()) -> Plan:
    """The whole lots of least total value that reach `goal` at market prices.

    `held` includes the currency of each security, if only at zero. Sets, and the currency that a sale brings in, tie
    the positions together, so no order of selling is always best: this is an integer programme.
    """
    best = _outcome(held, [], goal)
    moves = _moves(held, halted)
    if not best.short_by or not moves:
        return best
    programme = _Programme(held, moves, goal)
    reach = programme.furthest()
    # The solver works in binary and knows nothing of rounding, so its answer is checked in decimals.
    for allowance in (-0.01, 0.0, 0.02):
        best = _outcome(held, programme.cheapest(min(allowance, reach - 0.001)), goal)
        if not best.short_by or reach < allowance:
            break
    return best


def _moves(held: Mapping[str, Holding], halted: Collection[str]) -> list[Trade]:
    """The most that can be traded of each asset. No position changes sign, and blocked assets stay."""
    moves, proceeds = [], defaultdict[tuple[str, Side], Decimal](Decimal)

    def add(holding: Holding, side: Side, quantity: Decimal) -> None:
        lots = int(quantity / holding.asset.lot)
        if lots > 0:
            moves.append(_trade(holding, side, lots))
            currency = holding.asset.currency
            proceeds[currency, side] += moves[-1].amount / market_price(held[currency])

    open_for_trade = [each for code, each in held.items() if each.price and code != ROUBLE and code not in halted]
    for each in sorted(open_for_trade, key=lambda each: each.asset.is_money):
        add(each, Side.SELL, each.quantity - each.blocked + proceeds[each.asset.code, Side.SELL])
        add(each, Side.BUY, proceeds[each.asset.code, Side.BUY] - each.quantity)
    return moves


def _trade(holding: Holding, side: Side, lots: int) -> Trade:
    quantity = Decimal(lots * holding.asset.lot)
    return Trade(holding.asset.code, side, lots, quantity, quantity * market_price(holding))


def _outcome(held: Mapping[str, Holding], trades: list[Trade], goal: Target) -> Plan:
    after = dict(held)
    for trade in trades:
        sign, currency = (1 if trade.side is Side.BUY else -1), held[trade.asset].asset.currency
        paid = trade.amount / market_price(held[currency])
        for code, change in ((trade.asset, sign * trade.quantity), (currency, -sign * paid)):
            after[code] = replace(after[code], quantity=after[code].quantity + change)
    found = exact_figures(list(after.values())).rounded()
    return Plan(trades, found, max(-goal.gap(found), ZERO))


class _Programme:
    """App. 1 §14 with the lots to trade as unknowns."""

    def __init__(self, held: Mapping[str, Holding], moves: list[Trade], goal: Target) -> None:
        self.held, self.moves = held, moves
        self.solver = solver = highspy.Highs()
        solver.silent()
        for option, setting in (("threads", 1), ("mip_rel_gap", 0.0), ("mip_max_nodes", MOST_NODES)):
            solver.setOptionValue(option, setting)
        self.lots = [solver.addIntegral(0, move.lots) for move in moves]
        self.turnover = solver.expr()
        values = {code: solver.expr() + float(each.value) for code, each in held.items()}
        for move, lots in zip(moves, self.lots, strict=True):
            amount, sign = float(move.amount / move.lots) * lots, 1 if move.side is Side.BUY else -1
            self.turnover += amount
            values[held[move.asset].asset.currency] -= sign * amount
            if held[move.asset].counted:
                values[move.asset] += sign * amount

        sides: dict[tuple[str, str], list[Any]] = defaultdict(lambda: [solver.expr(), solver.expr()])
        for code, each in held.items():
            rate = each.treatment.rates.minimum if goal.over_minimum else each.treatment.rates.initial
            risks = sides[each.treatment.group, "" if each.treatment.group else code]
            if each.asset.is_money or each.quantity > 0:
                risks[0] += float(rate.down) * values[code]
            if each.asset.is_money or each.quantity < 0:
                risks[1] -= float(rate.up) * values[code]
        blocked = sum(each.blocked_value for each in held.values()) if goal.less_blocked else ZERO
        gap = solver.qsum(values.values()) - float(goal.excess + blocked)
        for fall, rise in sides.values():
            larger = solver.addVariable()
            solver.addConstrs(larger - fall >= 0, larger - rise >= 0)
            gap -= larger
        self.gap = solver.addVariable(-highspy.kHighsInf)
        solver.addConstr(gap - self.gap == 0)

    def furthest(self) -> float:
        """The best gap that any plan gives, up to a rouble past the target."""
        self.solver.changeColBounds(self.gap.index, -highspy.kHighsInf, 1)
        self.solver.maximize(self.gap)
        self.fallback = self._trades()
        return self.solver.getObjectiveValue()

    def cheapest(self, least_gap: float) -> list[Trade]:
        self.solver.changeColBounds(self.gap.index, least_gap, highspy.kHighsInf)
        self.solver.minimize(self.turnover)
        return self._trades() if self.solver.getSolution().value_valid else self.fallback

    def _trades(self) -> list[Trade]:
        solution = self.solver.getSolution().col_value
        chosen = zip(self.moves, (round(solution[each.index]) for each in self.lots), strict=True)
        return [_trade(self.held[move.asset], move.side, lots) for move, lots in chosen if lots]
