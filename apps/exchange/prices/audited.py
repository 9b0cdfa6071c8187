from django.utils.translation import gettext_lazy as _

from apps.tenants.audit import ACTIONS
from apps.tenants.roles import Kind

ACTIONS.declare(
    {
        "day.closed": _("Trading day closed"),
        "trade.cancelled": _("Trade cancelled"),
        "demo.market_moved": _("Demo market moved"),
    },
    Kind.EXCHANGE,
)
