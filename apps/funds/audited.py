from django.utils.translation import gettext_lazy as _

from apps.tenants.audit import ACTIONS
from apps.tenants.roles import Kind

ACTIONS.declare(
    {
        "fund.changed": _("Fund's details changed"),
        "limit.changed": _("Limit changed"),
        "group.changed": _("Group of assets changed"),
        "holdings.replaced": _("Holdings replaced"),
        "repo.changed": _("Repo changed"),
        "cover.replaced": _("Cover replaced"),
        "regulation.recorded": _("Risk-management regulation recorded"),
        "breach.noted": _("Breach commented on"),
        "breach.assigned": _("Breach's owner changed"),
        "breach.backdated": _("Breach dated earlier"),
        "register.drawn": _("Register drawn up"),
        "register.sent": _("Register sent"),
    },
    Kind.MANAGER,
)
ACTIONS.declare(
    {
        "register.accepted": _("Register accepted"),
        "register.objected": _("Register objected to"),
    },
    Kind.DEPOSITARY,
)
ACTIONS.declare({"link.changed": _("Link with a partner changed")}, Kind.MANAGER, Kind.DEPOSITARY)
