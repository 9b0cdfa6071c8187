from django.utils.translation import gettext_lazy as _

from apps.market.kinds import storing
from apps.market.models import CalendarDay
from apps.tabular import intake
from apps.tenants.actors import Actor
from apps.tenants.errors import Refusal


def _check(actor: Actor, batch: intake.Batch) -> None:
    if not (batch.has("trading") or batch.has("working")):
        raise Refusal(_("A calendar needs the column “trading”, “working” or both."))


storing.declare(
    "calendar",
    CalendarDay,
    ("date",),
    title=_("Working and trading days"),
    help=_("Days that differ from the production calendar. A year's XML from xmlcalendar.ru is read as it is."),
    order=90,
    check=_check,
    fields=(
        intake.Day("date", _("Date")),
        intake.Flag(
            "trading",
            _("Trading day"),
            required=False,
            aliases=("Торговый", "Торговый день", "Торги"),
            help=_("Empty: a trading day if it is a working day."),
        ),
        intake.Flag(
            "working",
            _("Working day"),
            required=False,
            aliases=("Рабочий", "Рабочий день"),
            help=_("Empty: as in the production calendar."),
        ),
    ),
    example=({"date": "2025-01-03", "trading": "yes"}, {"date": "2025-11-01", "trading": "yes", "working": "yes"}),
)
