from datetime import timedelta

from django.utils.translation import gettext_lazy as _

from apps.duties.deadlines import DutyKind
from apps.tenants.roles import Role

CLOSE = DutyKind("close-positions", _("Close positions"), _("13-71 §§12, 14-15"), Role.RISK_OFFICER, timedelta(hours=3))
STRIKE = DutyKind(
    "strike-security", _("Strike a security from a liquid list"), _("13-71 §6"), Role.RISK_OFFICER, timedelta(days=7)
)
