from datetime import date, datetime, time, timedelta
from typing import Any

from django.db.models import F, QuerySet
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from apps.duties.deadlines import DUTY_KINDS, open_duties
from apps.duties.models import Duty, Mail
from apps.tabular.reporting import Column, QueryRows, Report, Row, Type
from apps.tabular.reporting.cells import countdown
from apps.tenants.actors import Actor
from apps.tenants.forms import PeriodForm
from apps.tenants.navigation import ADMINISTRATION, TODAY
from apps.tenants.roles import STAFF, Role

STATES = {
    "open": _("Pending"),
    "at_risk": _("At risk"),
    "overdue": _("Overdue"),
    "on_time": _("On time"),
    "late": _("Late"),
    "lapsed": _("Lapsed"),
}
TONES = {"open": "muted", "at_risk": "warn", "overdue": "bad", "on_time": "good", "late": "bad", "lapsed": "muted"}

WHAT = (
    Column("kind", _("Code"), on_page=False),
    Column("duty", _("Duty"), link=lambda row: row["url"]),
    Column("subject", _("Subject")),
    Column("clause", _("Clause")),
)
STATE = Column("state", _("State"), choices=STATES, tones=TONES)
OPEN_COLUMNS = (
    *WHAT,
    Column("due_at", _("Due"), Type.TIME, cell=lambda row: countdown(row["due_at"])),
    STATE,
    Column("risk", _("Why it is at risk")),
    Column("responsible", _("Responsible")),
)


def duty_row(duty: Duty) -> Row:
    kind = DUTY_KINDS[duty.kind]
    late = (duty.done_at or duty.lapsed_at or timezone.now()) - duty.due_at
    return {
        **vars(duty),
        "duty": kind.title,
        "clause": kind.clause,
        "state": duty.state,
        "responsible": duty.owner or Role(kind.role).label,
        "minutes_late": -(-late // timedelta(minutes=1)) if late > timedelta(0) else None,
    }


def listed(duties: QuerySet[Duty]) -> QuerySet[Duty]:
    return duties.filter(kind__in=list(DUTY_KINDS)).select_related("owner").order_by("due_at", "pk")


def due_between(first: date, last: date) -> QuerySet[Duty]:
    start, end = (timezone.make_aware(datetime.combine(day, time())) for day in (first, last + timedelta(days=1)))
    return listed(Duty.objects.filter(due_at__gte=start, due_at__lt=end))


Report(
    "duties",
    _("Open duties"),
    STAFF,
    OPEN_COLUMNS,
    lambda actor, options: QueryRows(listed(open_duties()), duty_row, titled={"kind": DUTY_KINDS}),
    section=TODAY,
    order=20,
    empty=_("Nothing is owed at the moment."),
    refresh=30,
)


class LastMonth(PeriodForm):
    def default_period(self) -> tuple[date, date]:
        return timezone.localdate() - timedelta(days=31), timezone.localdate()


def _punctuality(actor: Actor, options: dict[str, Any]) -> list[Row]:
    return [duty_row(duty) for duty in due_between(options["from"], options["to"]).reverse()]


Report(
    "punctuality",
    _("Punctuality"),
    STAFF,
    (
        *WHAT,
        Column("due_at", _("Due"), Type.TIME),
        Column("done_at", _("Done at"), Type.TIME),
        STATE,
        Column("minutes_late", _("Minutes late"), Type.COUNT),
    ),
    _punctuality,
    form=LastMonth,
    section=TODAY,
    order=40,
    help=_("Each deadline of the period against the time at which it was met."),
    empty=_("No deadline fell in this period."),
)

Report(
    "outbox",
    _("Outbox"),
    STAFF,
    (
        Column("queued_at", _("Queued at"), Type.TIME),
        Column("to", _("Recipient")),
        Column("subject", _("Subject line")),
        Column(
            "state",
            _("State"),
            choices={"queued": _("Queued"), "unsent": _("Not sent"), "sent": _("Sent")},
            tones={"queued": "muted", "unsent": "bad", "sent": "good"},
        ),
        Column("sent_at", _("Sent at"), Type.TIME),
        Column("attempts", _("Attempts"), Type.COUNT),
        Column("error", _("Error")),
    ),
    lambda actor, options: QueryRows(
        Mail.objects.order_by(F("sent_at").desc(nulls_first=True), "-pk"),
        lambda mail: {**vars(mail), "state": mail.state},
    ),
    section=ADMINISTRATION,
    order=70,
    help=_("Unsent mail comes first, and is tried again by itself."),
    empty=_("No mail has been queued."),
)
