"""What a trade or a withdrawal does to a portfolio."""

from decimal import Decimal

from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from apps.brokers import words
from apps.brokers.book.encoding import PLACES
from apps.brokers.book.fields import LARGEST
from apps.brokers.book.market_day import market_day
from apps.brokers.models.book import Increment
from apps.brokers.rules.adjusted import Side
from apps.brokers.rules.assets import cost
from apps.brokers.rules.positions import Entry, Reason
from apps.tenants.errors import Refusal
from apps.tenants.numbers import round_half_up


def trade_entries(trade: Increment, side: Side, code: str, price: Decimal | None) -> list[Entry]:
    """The asset and the money, both due on the settlement date. Only a withdrawal has no price."""
    if price is None or side is Side.WITHDRAW:
        return [Entry(code, -trade.quantity)]
    asset = market_day(timezone.localdate(trade.time)).conditions.asset(code)
    if asset.is_bond and (asset.face is None or asset.accrued is None):
        gap = words.GAPS["face" if asset.face is None else "accrued"]
        raise Refusal(
            _("The amount of trade %(trade)s is unknown. %(code)s: %(gap)s."), trade=trade.code, code=code, gap=gap
        )
    bought = trade.quantity if side is Side.BUY else -trade.quantity
    paid = round_half_up(bought * cost(asset, price), PLACES)
    if abs(paid) >= LARGEST:
        raise Refusal(_("The amount of trade %(trade)s is too large."), trade=trade.code)
    return [Entry(code, bought, Reason.TRADE, trade.settles), Entry(asset.currency, -paid, Reason.TRADE, trade.settles)]
