"""A portfolio's closing plan at the latest prices. The portal proposes it; it sends no order to a market."""

from dataclasses import dataclass
from datetime import datetime
from typing import TYPE_CHECKING, Any

from django.utils import timezone

from apps.brokers.closing.closings import halts_at
from apps.brokers.models import Closing, Portfolio
from apps.brokers.monitoring import explanation
from apps.brokers.monitoring.explanation import Explanation
from apps.brokers.rules import closing
from apps.tenants.errors import Refusal

if TYPE_CHECKING:
    from apps.brokers.rules.plan import Plan


@dataclass(frozen=True)
class Proposal:
    portfolio: Portfolio
    found: Explanation
    goal: closing.Target
    plan: "Plan"
    #: §19 allows forced closing now.
    allowed: bool
    #: Halted tickers; an empty one stands for all trading.
    halted: set[str]

    def rows(self) -> list[dict[str, Any]]:
        common = {"portfolio": self.portfolio.code, "short_by": self.plan.short_by, "allowed": self.allowed}
        prices = self.found.moment.prices
        return [
            {name: getattr(trade, name) for name in ("asset", "side", "lots", "quantity", "amount")}
            | {"price": prices[trade.asset], **common}
            for trade in self.plan.trades
        ]


def propose(portfolio: Portfolio, at: datetime | None = None) -> Proposal:
    from apps.brokers.rules.plan import plan  # The solver is slow to import, and every command would pay.

    at = at or timezone.now()
    found = explanation.present(portfolio, at)
    if found.figures is None:
        raise Refusal(found.fault)
    goal = closing.target(portfolio.closing_excess, found.contract.category, found.moment.conditions.rule_set)
    halted = set(halts_at(at).values_list("ticker", flat=True))
    under_way = Closing.objects.filter(portfolio=portfolio, ended=None, executions__isnull=False).exists()
    allowed = under_way or closing.may_force(found.figures, portfolio.early_closing)
    return Proposal(portfolio, found, goal, plan(found.with_currencies(), goal, halted), allowed, halted)
