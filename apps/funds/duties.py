from datetime import date, datetime, time, timedelta

from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from apps.duties.deadlines import DutyKind
from apps.tenants.roles import Role

DAILY_CHECKS = DutyKind(
    "fund-checks", _("Check the funds"), _("09-45 §3.2"), Role.RISK_OFFICER, timedelta(hours=3), automatic=True
)
CURE = DutyKind("cure-breach", _("Cure the breach"), _("09-45 §§3.4-3.7"), Role.RISK_OFFICER, timedelta(hours=39))
ACT = DutyKind(
    "act-on-warning", _("Record an action on a warning"), _("09-45 §3.2"), Role.RISK_OFFICER, timedelta(hours=15)
)
SEND_REGISTER = DutyKind(
    "send-register", _("Send the register to the depositary"), _("09-45 §2.17"), Role.RISK_OFFICER, timedelta(hours=15)
)


def end_of(day: date) -> datetime:
    return timezone.make_aware(datetime.combine(day, time(23, 59, 59)))
