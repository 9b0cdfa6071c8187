from django.utils.translation import gettext_lazy as _

from apps.tenants.audit import ACTIONS
from apps.tenants.roles import Kind

ACTIONS.declare(
    {
        "client.changed": _("Client's details changed"),
        "client.assessed": _("Client's category assessed"),
        "portfolio.changed": _("Portfolio's terms changed"),
        "portfolio-rates.changed": _("Portfolio's rates changed"),
        "risk-rates.corrected": _("Clearing rates corrected"),
        "broker-rates.corrected": _("Broker's rates corrected"),
        "liquid-list.changed": _("Liquid list changed"),
        "halts.corrected": _("Trading halt corrected"),
        "order.accepted": _("Order accepted"),
        "order.rejected": _("Order rejected"),
        "order.cancelled": _("Order cancelled"),
    },
    Kind.BROKER,
)
