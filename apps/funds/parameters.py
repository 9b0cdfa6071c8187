from django.utils.translation import gettext_lazy as _

from apps.tenants import parsers
from apps.tenants.dated import Parameter
from apps.tenants.roles import Kind

CURE_DAYS = Parameter(
    "cure_days",
    _("Time to cure a breach that has no period of its own"),
    (Kind.MANAGER,),
    parsers.whole_number(0, 3660),
    default="30",
    clause=_("09-45 §3.4"),
    unit=_("calendar days"),
    help=_("Other acts set this period, and it differs between kinds of fund. Enter the shortest that binds you."),
)
ACTION_DAYS = Parameter(
    "action_days",
    _("Time to record an action on a warning"),
    (Kind.MANAGER,),
    parsers.whole_number(0, 250),
    default="1",
    clause=_("09-45 §3.2"),
    unit=_("working days"),
)
CHECKS_DUE = Parameter(
    "checks_due",
    _("A day's fund checks are due on the next working day by"),
    (Kind.MANAGER,),
    parsers.clock_time,
    default="12:00",
    clause=_("09-45 §3.2"),
)
