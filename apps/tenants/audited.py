from django.utils.translation import gettext_lazy as _

from apps.tenants.audit import ACTIONS

ACTIONS.declare(
    {
        "organisation.added": _("Organisation created"),
        "organisation.changed": _("Organisation's details changed"),
        "invitation.sent": _("Invitation sent"),
        "invitation.withdrawn": _("Invitation withdrawn"),
        "member.joined": _("Member added"),
        "member.changed": _("Member's roles changed"),
        "member.removed": _("Member removed"),
        "second_factor.enabled": _("Second factor turned on"),
        "second_factor.disabled": _("Second factor turned off"),
        "key.issued": _("API key issued"),
        "key.revoked": _("API key revoked"),
        "setting.changed": _("Setting changed"),
        "job.requested": _("Calculation requested"),
    }
)
