from datetime import timedelta

from django.utils.translation import gettext_lazy as _

from apps.duties.deadlines import DutyKind
from apps.exchange.indices.wording import PERIODS
from apps.tenants.roles import Role

DECIDE = DutyKind(
    "index-decision",
    _("Approve or return an index change in time for its date"),
    PERIODS,
    Role.APPROVER,
    timedelta(days=2),
)
FINAL_NOTICE = DutyKind(
    "index-final-notice",
    _("Send the final notice of an index change"),
    PERIODS,
    Role.OPERATOR,
    timedelta(hours=14),
    automatic=True,
)
SEND_METHODOLOGY = DutyKind(
    "index-methodology", _("Send the index methodology to the Bank of Russia"), PERIODS, Role.ANALYST, timedelta(days=5)
)
