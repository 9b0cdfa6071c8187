"""The price of one holding at which a notice (§20) or a closing (§12) would come, all other prices standing still."""

from collections import ChainMap
from collections.abc import Callable
from dataclasses import dataclass, replace
from decimal import Decimal

from apps.brokers.rules.assets import ROUBLE, Prices, unit_price
from apps.brokers.rules.margin import Figures, Holding, exact_figures
from apps.brokers.rules.rates import Category, RuleSet

TINY = Decimal("1e-9")
MOST_STEPS = 30


@dataclass(frozen=True, slots=True)
class Triggers:
    """Prices as quoted. None where no price of this holding alone crosses the margin."""

    notice: Decimal | None = None
    closing: Decimal | None = None


def triggers(held: list[Holding], code: str, prices: Prices, category: Category, rule_set: RuleSet) -> Triggers:
    if code == ROUBLE or code not in prices:
        return Triggers()

    quoted = dict(prices)

    def at(price: Decimal) -> Figures:
        moved = ChainMap({code: price}, quoted)
        return exact_figures(
            [
                replace(each, price=unit_price(each.asset, moved))
                if code in (each.asset.code, each.asset.currency)
                else each
                for each in held
            ]
        )

    notice = _root(lambda price: at(price).free(rule_set), prices[code])
    if category is Category.SPECIAL:
        return Triggers(notice)
    return Triggers(notice, _root(lambda price: at(price).npr2, prices[code]))


def _root(gap: Callable[[Decimal], Decimal], price: Decimal) -> Decimal | None:
    """Newton's method. The gap is concave and made of a few straight pieces, so it lands on the root in a few steps."""
    for _step in range(MOST_STEPS):
        here = gap(price)
        slope = (gap(price + TINY) - here) / TINY
        if abs(slope) < TINY:
            return None
        following = price - here / slope
        if abs(following - price) < TINY:
            return following if following > 2 * TINY else None
        if following < TINY and price == TINY:
            return None
        price = max(following, TINY)
    return None
