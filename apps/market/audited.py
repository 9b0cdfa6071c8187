from django.utils.translation import gettext_lazy as _

from apps.tenants.audit import ACTIONS

ACTIONS.declare(
    {
        "market.corrected": _("Market data corrected"),
        "market.removed": _("Market data removed"),
        "exchange.followed": _("Followed exchange changed"),
    }
)
