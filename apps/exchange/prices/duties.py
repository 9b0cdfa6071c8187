"""The duty to close each trading day and publish its prices."""

from datetime import date, datetime, timedelta

from django.db.models import Max
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from apps.duties.deadlines import DutyKind, open_duties
from apps.duties.models import Duty
from apps.exchange.prices import schedule
from apps.exchange.prices.models import Calculation, has_begun
from apps.exchange.prices.parameters import PUBLISH_WITHIN
from apps.exchange.prices.tape import segments
from apps.market.reading import Market
from apps.tenants.roles import Role
from apps.tenants.scope import org_url

CLOSE_THE_DAY = DutyKind(
    "close-day",
    _("Close the day and publish its prices"),
    _("Price methodology, §§4.2, 5.3"),
    Role.OPERATOR,
    warn_before=timedelta(minutes=45),
    automatic=True,
)
NO_DATA = _("No trades or quotes are loaded for this day. Load them, or close the day by hand if nothing was traded.")


def days_without_a_duty(today: date) -> list[date]:
    """Trading days since the last duty, so that downtime hides none. They begin with the exchange's first data."""
    last = Duty.objects.filter(kind=CLOSE_THE_DAY.name).aggregate(last=Max("key"))["last"]
    first = date.fromisoformat(last) + schedule.DAY if last else today
    if first > today or not (last or has_begun()):
        return []
    return Market().calendar.trading_days(first, today)


def open_days() -> list[date]:
    return [
        date.fromisoformat(key) for key in open_duties().filter(kind=CLOSE_THE_DAY.name).values_list("key", flat=True)
    ]


def days_newly_at_risk(now: datetime) -> list[date]:
    """Days that should have closed by themselves, and cannot for want of data."""
    keys = open_duties().filter(kind=CLOSE_THE_DAY.name, key__lte=schedule.last_day_to_close(now).isoformat())
    days = [date.fromisoformat(duty.key) for duty in keys if not duty.risk]
    return [day for day in days if not segments.current().filter(day=day).exists()]


def is_due(now: datetime) -> bool:
    return bool(days_without_a_duty(now.date()) or days_newly_at_risk(now))


def keep_duties() -> None:
    """Open the duties that are missing, and bring the open ones in line with the calendar and the settings."""
    now, calendar = timezone.localtime(), Market().calendar
    for day in [*open_days(), *days_without_a_duty(now.date())]:
        key = day.isoformat()
        due_at = schedule.session_end(day) + timedelta(minutes=PUBLISH_WITHIN.required_on(day))
        CLOSE_THE_DAY.open(key, due_at, f"{day:%d.%m.%Y}", f"{org_url('job-close-day')}?from={key}&to={key}")
        if first := Calculation.objects.filter(day=day).order_by("pk").first():
            CLOSE_THE_DAY.complete(key, at=first.created_at)
        elif not calendar.is_trading(day):
            CLOSE_THE_DAY.lapse(key)
    for day in days_newly_at_risk(now):
        CLOSE_THE_DAY.set_risk(day.isoformat(), NO_DATA)
