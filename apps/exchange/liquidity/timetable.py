"""Duties that recur: opened ahead of time, kept in line with the calendar, and given the reason for any risk.

Nothing here remembers the last beat. Each one compares what is owed with what is stored, so downtime loses nothing.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from functools import cached_property, partial
from typing import Any

from django.db.models import Min, Q
from django.utils import timezone
from django.utils.http import urlencode

from apps.duties.deadlines import DutyKind, open_duties
from apps.duties.models import Duty
from apps.exchange.liquidity.models import Ranking, Result
from apps.exchange.liquidity.parameters import AUTOMATIC
from apps.exchange.liquidity.wording import NOT_CLOSED, listed
from apps.exchange.prices import reading, schedule
from apps.market.parameters import MAIN_SESSION
from apps.market.reading import Market
from apps.market.rules.calendar import DAY
from apps.tenants.dated import Parameter
from apps.tenants.models import JobRun
from apps.tenants.phrases import Text, in_every_language, phrase
from apps.tenants.scope import org_url
from apps.tenants.work import JOBS
from apps.tenants.work.queue import draft_run

#: No deadline lies further than this after the day that it is for.
LONGEST_TERM = timedelta(days=31)
#: How long closing a day may take before its absence is a risk.
CLOSING_TAKES = timedelta(minutes=20)
#: Corrections are taken in a few days at a time, so that today's work never queues behind a year of them.
AT_A_TIME = 5

Step = Callable[[], object]


class Outlook:
    """What the timetables need to know at one moment, each thing read once."""

    def __init__(self, now: datetime) -> None:
        self.now, self.market = now, Market()
        self.closed = set(reading.closed_days(self.market.organisation))
        self._settings: dict[str, Callable[[date], Any]] = {}

    def setting(self, parameter: Parameter[Any], day: date) -> Any:
        if parameter.key not in self._settings:
            self._settings[parameter.key] = parameter.timeline()
        return self._settings[parameter.key](day)

    @cached_property
    def first_list_day(self) -> date:
        """When the earliest list came into force."""
        return Ranking.objects.aggregate(first=Min("in_force_from"))["first"] or date.max

    @cached_property
    def _should_be_closed(self) -> date:
        return schedule.last_day_to_close(self.now - CLOSING_TAKES)

    def unclosed(self, *days: date) -> Text:
        """Names those of the days that should have been closed by now and are not."""
        late = [day for day in days if day not in self.closed and day <= self._should_be_closed]
        return phrase(NOT_CLOSED, days=listed(late)) if late else ""

    def hour_before_open(self, day: date) -> datetime:
        return timezone.make_aware(datetime.combine(day, self.setting(MAIN_SESSION, day).start)) - timedelta(hours=1)


@dataclass(frozen=True)
class Timetable:
    """By default, something owed for each trading day once it is closed, before the next one opens.

    The duty's kind and the job that does it share a name, and a duty's key is its day.
    """

    duty: DutyKind
    model: type[Result]
    #: How far ahead duties are opened.
    horizon: timedelta = DAY

    def __post_init__(self) -> None:
        TIMETABLES.append(self)

    def is_owed(self, outlook: Outlook, day: date) -> bool:
        return outlook.market.calendar.is_trading(day)

    def deadline(self, outlook: Outlook, day: date) -> datetime:
        return outlook.hour_before_open(outlook.market.calendar.add_trading_days(day, 1))

    def is_ready(self, outlook: Outlook, day: date) -> bool:
        return day in outlook.closed

    def obstacle(self, outlook: Outlook, day: date) -> Text:
        return outlook.unclosed(day)

    def options(self, day: date) -> dict[str, Any]:
        return {"date": day.isoformat()}

    def subject(self, day: date) -> str:
        return f"{day:%d.%m.%Y}"

    def wanted(self, outlook: Outlook) -> list[date]:
        """The days to calculate for the first time: those with an open duty."""
        keys = open_duties().filter(kind=self.duty.name).values_list("key", flat=True)
        return [date.fromisoformat(key) for key in keys]

    def due(self, now: datetime) -> list[dict[str, Any]]:
        """The runs that the scheduler should start: the latest days first, as their deadlines can still be met."""
        outlook = Outlook(now)
        if not outlook.closed:
            return []
        changes = dict(self.model.objects.values_list("day", "changes"))
        new = (day for day in self.wanted(outlook) if day not in changes and self.is_ready(outlook, day))
        days = [day for day in (*new, *filter(changes.get, changes)) if outlook.setting(AUTOMATIC, day)]
        return [self.options(day) for day in sorted(days)[-AT_A_TIME:]]

    def steps(self, outlook: Outlook) -> Iterator[Step]:
        """What would bring the stored duties in line with what is owed."""
        today, duties = outlook.now.date(), Duty.objects.filter(kind=self.duty.name)
        last = duties.order_by("key").last()
        # A deadline that passed before the portal kept this duty is not ours; one that passed in downtime is.
        kept_since = date.fromisoformat(last.key) + DAY if last and not last.lapsed_at else date.max
        first = min(today - LONGEST_TERM, kept_since)
        recent = duties.filter(Q(key__gte=first.isoformat()) | Q(done_at=None, lapsed_at=None))
        known = {date.fromisoformat(duty.key): duty for duty in recent}
        days = sorted({*known, *(first + DAY * n for n in range((today + self.horizon - first).days + 1))})
        rows = {row.day: row for row in self.model.objects.filter(day__gte=days[0])}
        for day in days:
            duty = known.get(day)
            is_open = duty is not None and not duty.lapsed_at
            if duty and duty.done_at:
                continue
            if not (outlook.setting(AUTOMATIC, day) and self.is_owed(outlook, day)):
                if is_open:
                    yield partial(self.duty.lapse, day.isoformat())
            elif is_open or day >= kept_since or self.deadline(outlook, day) >= outlook.now:
                yield from self._keep(outlook, day, duty, rows.get(day))

    def _keep(self, outlook: Outlook, day: date, duty: Duty | None, row: Result | None) -> Iterator[Step]:
        key, due_at = day.isoformat(), self.deadline(outlook, day)
        if duty and duty.lapsed_at:
            yield partial(self.duty.revive, key)
        if duty is None or duty.due_at != due_at:
            url = f"{org_url(f'report-{self.duty.name}')}?{urlencode(self.options(day))}"
            yield partial(self.duty.open, key, due_at, self.subject(day), url)
        if row and row.done_at:
            yield partial(self.duty.complete, key, at=row.done_at)
            return
        risk = row.problem if row and row.problem else self._failure(outlook, day) or self.obstacle(outlook, day)
        if in_every_language(risk) != in_every_language(duty.risk if duty else ""):
            yield partial(self.duty.set_risk, key, risk)

    def _failure(self, outlook: Outlook, day: date) -> Text:
        """What the scheduler's last run said, if it did not get through."""
        if not self.is_ready(outlook, day):
            return ""
        signature = draft_run(JOBS[self.duty.name], self.options(day), "").signature
        run = JobRun.objects.filter(signature=signature).order_by("pk").last()
        return run.message if run and run.state != JobRun.State.DONE else ""


TIMETABLES: list[Timetable] = []


def steps(now: datetime) -> Iterator[Step]:
    """Duties begin with the exchange's first closed day."""
    outlook = Outlook(now)
    for timetable in TIMETABLES if outlook.closed else ():
        yield from timetable.steps(outlook)
