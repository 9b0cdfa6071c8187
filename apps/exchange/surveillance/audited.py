from django.utils.translation import gettext_lazy as _

from apps.tenants.audit import ACTIONS
from apps.tenants.roles import Kind

ACTIONS.declare(
    {
        "case.opened": _("Case opened"),
        "case.recalculated": _("Case's figures recalculated"),
        "case.withdrawn": _("Case no longer significant"),
        "case.assigned": _("Case's owner changed"),
        "case.commented": _("Case commented on"),
        "case.decided": _("Case decided"),
        "case.reopened": _("Case reopened"),
        "regulator_request.recorded": _("Regulator's request recorded"),
        "regulator_request.tested": _("Regulator's request tested"),
        "regulator_request.answered": _("Regulator's request answered"),
    },
    Kind.EXCHANGE,
)
