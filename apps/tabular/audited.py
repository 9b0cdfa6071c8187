from django.utils.translation import gettext_lazy as _

from apps.tenants.audit import ACTIONS

ACTIONS.declare(
    {
        "file.loaded": _("File loaded"),
        "mapping.saved": _("Column mapping saved"),
        "mapping.deleted": _("Column mapping deleted"),
    }
)
