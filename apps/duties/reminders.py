"""Reminders: one before a deadline, and one when it has passed. Duties of a kind share a letter."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime

from django.db.models import Q, QuerySet
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from apps.duties import outbox
from apps.duties.deadlines import DUTY_KINDS, DutyKind, open_duties
from apps.duties.models import Duty
from apps.tabular.reporting.cells import show
from apps.tenants import audit
from apps.tenants.locks import in_turn
from apps.tenants.models import Membership
from apps.tenants.phrases import Text, lazily, phrase
from apps.tenants.roles import ADMINISTRATORS
from apps.tenants.scope import current_organisation, org_url
from apps.tenants.work import Job, Run

LINES_IN_A_LETTER = 50


def _to_warn(now: datetime) -> QuerySet[Duty]:
    by_hand = [name for name, kind in DUTY_KINDS.items() if not kind.automatic]
    coming = open_duties().filter(kind__in=list(DUTY_KINDS), warn_at__lte=now, due_at__gte=now, warned_at=None)
    return coming.filter(Q(kind__in=by_hand) | Q(risk__has_key="en"))


def _to_alarm(now: datetime) -> QuerySet[Duty]:
    return open_duties().filter(kind__in=list(DUTY_KINDS), due_at__lt=now, alarmed_at=None)


def _body(kind: DutyKind, duties: Sequence[Duty]) -> str:
    lines = [current_organisation().name, f"{kind.title} ({kind.clause})", ""]
    for duty in duties[:LINES_IN_A_LETTER]:
        deadline = _("due %(time)s") % {"time": show(duty.due_at)}
        lines.append(" — ".join(filter(None, [duty.subject, deadline, str(duty.risk)])))
    if len(duties) > LINES_IN_A_LETTER:
        lines.append(_("…and %(count)s more.") % {"count": len(duties) - LINES_IN_A_LETTER})
    url = duties[0].url if len(duties) == 1 else ""
    return "\n".join([*lines, "", outbox.absolute_url(url or org_url("home"))])


def _tell(event: str, heading: Text, duties: Sequence[Duty]) -> None:
    kind, first = DUTY_KINDS[duties[0].kind], duties[0]
    which = first.subject if len(duties) == 1 else f"× {len(duties)}"
    subject = phrase("%(heading)s: %(title)s %(which)s", heading=heading, title=kind.title, which=which)
    to = {*outbox.addresses_of(kind.role)} if event == "duty.overdue" or not first.owner else set()
    if first.owner and Membership.objects.filter(user=first.owner).exists():
        to.add(first.owner.email)
    key = f"{event}:{first.pk}:{first.due_at.isoformat()}:{timezone.now().isoformat()}"
    outbox.send(key, sorted(to) or outbox.addresses_of(kind.role), subject, lazily(lambda: _body(kind, duties)))
    audit.emit(event, subject, url=org_url("report-duties"), kind=kind.name, count=len(duties), due_at=first.due_at)


@in_turn()
def _remind(run: Run) -> Text:
    now = timezone.now()
    for event, heading, stamp, duties in (
        ("duty.due", _("Deadline approaching"), "warned_at", _to_warn(now)),
        ("duty.overdue", _("Overdue"), "alarmed_at", _to_alarm(now)),
    ):
        groups = defaultdict(list)
        for duty in duties.select_related("owner").order_by("due_at", "pk"):
            groups[duty.kind, duty.owner_id].append(duty)
        for group in groups.values():
            for start in range(0, len(group), 10_000):
                Duty.objects.filter(pk__in=[duty.pk for duty in group[start : start + 10_000]]).update(**{stamp: now})
            _tell(event, heading, group)
    return ""


REMIND = Job(
    "remind",
    _("Send reminders"),
    ADMINISTRATORS,
    _remind,
    due=lambda now: [{}] if _to_warn(now).exists() or _to_alarm(now).exists() else [],
    queue="urgent",
    routine=True,
)
