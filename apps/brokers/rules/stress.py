"""What-if prices, and what the broker stands to lose at them. No clause asks for this."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from decimal import Decimal

import numpy as np

from apps.brokers.rules.assets import Conditions, Prices
from apps.brokers.rules.fast import Array, Valuation
from apps.brokers.rules.rates import ZERO


@dataclass(frozen=True, slots=True)
class Shock:
    """Changes in per cent: of every security, of every foreign currency, and of named assets instead of those."""

    market: Decimal = ZERO
    currencies: Decimal = ZERO
    assets: Mapping[str, Decimal] = field(default_factory=dict)


def shocked(prices: Prices, conditions: Conditions, shock: Shock) -> dict[str, Decimal]:
    def change(code: str) -> Decimal:
        return shock.assets.get(code, shock.currencies if conditions.asset(code).is_money else shock.market)

    return {code: price * (1 + change(code) / 100) for code, price in prices.items()}


def losses(found: Valuation) -> Array:
    """Kopecks of each portfolio's debt that its assets would not repay."""
    return np.maximum(-found.value, 0)
