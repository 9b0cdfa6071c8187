from django.utils.translation import gettext_lazy as _

from apps.tenants.audit import ACTIONS

ACTIONS.declare(
    {
        "publication.published": _("Information disclosed"),
    }
)
