"""When the checks can run, and the duty to have run them for each working day (§3.2(3))."""

from datetime import date, datetime, timedelta

from django.db.models import Exists, Max, Min, OuterRef, QuerySet
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from apps.duties.deadlines import open_duties
from apps.duties.models import Duty
from apps.funds.checks.staleness import unchecked
from apps.funds.duties import DAILY_CHECKS
from apps.funds.inputs.market import last_trading_day
from apps.funds.models import Fund, FundDay, Holdings
from apps.funds.parameters import CHECKS_DUE
from apps.market.models import DailyPrice
from apps.market.reading import Market
from apps.tenants.phrases import phrase
from apps.tenants.scope import org_url

NAMES_SHOWN = 10


def prices_are_in(day: date, market: Market) -> bool:
    traded = last_trading_day(day, market)
    return any(market.layers(DailyPrice, lambda rows: [rows.filter(date=traded).exists()]))


def days_ready(today: date) -> list[date]:
    """Days with new or changed inputs whose prices are in."""
    days = unchecked().filter(date__lte=today).values_list("date", flat=True).distinct().order_by("date")
    market = Market()
    return [day for day in days if prices_are_in(day, market)]


def _watched(day: date) -> QuerySet[Fund]:
    """Funds whose holdings are owed: from their first, but not for days before the portal had them."""
    begun = Holdings.objects.filter(fund=OuterRef("pk"), date__lte=day)
    return Fund.objects.filter(Exists(begun), added__lte=day).exclude(ended__lt=day)


def days_without_duty(today: date) -> list[date]:
    last = Duty.objects.filter(kind=DAILY_CHECKS.name).aggregate(last=Max("key"))["last"]
    after = date.fromisoformat(last) + timedelta(1) if last else date.min
    held = Fund.objects.filter(Exists(Holdings.objects.filter(fund=OuterRef("pk"), date__lte=today)))
    added = held.exclude(ended__lt=after).aggregate(first=Min("added"))["first"]
    if added is None or after > today:
        return []
    return [day for day in Market().calendar.working_days(max(added, after), today) if _watched(day).exists()]


def open_duties_through(today: date) -> None:
    market = Market()
    for day in days_without_duty(today):
        due = datetime.combine(market.calendar.add_working_days(day, 1), CHECKS_DUE.required_on(day))
        url = f"{org_url('report-funds')}?date={day}"
        DAILY_CHECKS.open(day.isoformat(), timezone.make_aware(due), f"{day:%d.%m.%Y}", url)
        update_duty(day, market)


def update_open_duties() -> None:
    market = Market()
    for key in open_duties().filter(kind=DAILY_CHECKS.name).values_list("key", flat=True):
        update_duty(date.fromisoformat(key), market)


def update_duty(day: date, market: Market) -> None:
    """Done once every fund has been checked on that day's holdings and prices; until then, says what is awaited."""
    key, funds = day.isoformat(), _watched(day)
    without = funds.exclude(Exists(Holdings.objects.filter(fund=OuterRef("pk"), date=day)))
    if codes := list(without.values_list("code", flat=True)[: NAMES_SHOWN + 1]):
        names = ", ".join(codes[:NAMES_SHOWN]) + ("…" if len(codes) > NAMES_SHOWN else "")
        DAILY_CHECKS.set_risk(key, phrase(_("Holdings are awaited: %(funds)s."), funds=names))
    elif not prices_are_in(day, market):
        DAILY_CHECKS.set_risk(key, _("The day's closing prices are awaited."))
    elif funds.exclude(Exists(FundDay.objects.filter(fund=OuterRef("pk"), date=day).exclude(book=""))).exists():
        DAILY_CHECKS.set_risk(key, _("Some funds have not been checked."))
    else:
        DAILY_CHECKS.complete(key)
