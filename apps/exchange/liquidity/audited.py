from django.utils.translation import gettext_lazy as _

from apps.tenants.audit import ACTIONS
from apps.tenants.roles import Kind

ACTIONS.declare(
    {
        "quarter.days_confirmed": _("Quarter's incomplete days confirmed"),
    },
    Kind.EXCHANGE,
)
