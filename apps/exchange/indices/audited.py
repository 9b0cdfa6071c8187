from django.utils.translation import gettext_lazy as _

from apps.tenants.audit import ACTIONS
from apps.tenants.roles import Kind

ACTIONS.declare(
    {
        "index.added": _("Index added"),
        "index.corrected": _("Index's details corrected"),
        "index.base_loaded": _("Index composition loaded"),
        "index.base_removed": _("Index composition removed"),
        "index.alert_answered": _("Index alert answered"),
        "index_change.started": _("Index change drafted"),
        "index_change.edited": _("Index change edited"),
        "index_change.submitted": _("Index change sent for approval"),
        "index_change.returned": _("Index change returned"),
        "index_change.discarded": _("Index change discarded"),
        "index_change.approved": _("Index change approved"),
        "index_change.withdrawn": _("Index change withdrawn"),
        "index_change.effective": _("Index change took effect"),
        "index_methodology.sent": _("Methodology sent to the Bank of Russia"),
        "trading_member.saved": _("Trading member saved"),
        "trading_member.removed": _("Trading member removed"),
    },
    Kind.EXCHANGE,
)
