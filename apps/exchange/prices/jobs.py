from collections.abc import Callable, Mapping
from datetime import date, datetime
from typing import Any

from django import forms
from django.db import transaction
from django.utils import timezone
from django.utils.http import urlencode
from django.utils.translation import gettext_lazy as _

from apps.exchange.prices import closing, columns, duties, live, pending, schedule
from apps.exchange.prices.access import OPERATORS
from apps.exchange.prices.models import DailyPrice
from apps.market.reading import Market
from apps.tenants.errors import Refusal
from apps.tenants.forms import PeriodForm
from apps.tenants.locks import exclusively
from apps.tenants.phrases import Text, lazily, phrase
from apps.tenants.scope import org_url
from apps.tenants.work import Job, Run

#: A mistyped year must not fill the archive with empty days.
MOST_EMPTY_DAYS = 90


class DaysToClose(PeriodForm):
    def default_period(self) -> tuple[date, date]:
        ended = schedule.last_ended_day(timezone.localtime())
        day = Market().calendar.add_trading_days(ended + schedule.DAY, -1)
        return day, day


def _close_asked_days(run: Run) -> Text:
    first, last, market = run.options["from"], run.options["to"], Market()
    ended = schedule.last_ended_day(timezone.localtime())
    if first > ended:
        raise Refusal(_("The main session of %(day)s has not ended, so the day cannot be closed yet."), day=first)
    if not any(each.is_security for each in market.instruments.values()):
        raise Refusal(_("There are no securities to price. Load instruments first."))
    days = market.calendar.trading_days(first, min(last, ended))
    if len(days) > MOST_EMPTY_DAYS and days[MOST_EMPTY_DAYS] < closing.first_day_with_data():
        text = _(
            "The period starts on %(day)s, long before the first trades or history. "
            "Check the date: a publication cannot be deleted."
        )
        raise Refusal(text, day=first)
    if not days and not closing.unclosed_days(min(last, ended)):
        return phrase(_("There is no trading day from %(first)s to %(last)s."), first=first, last=last)
    outcome = closing.close_days(run.actor, min(last, ended), days, run.progress)
    left = phrase(_("Days after %(day)s were left open: their session has not ended."), day=ended)
    return _summary(outcome, *([left] if last > ended else []))


def _close_what_is_due(run: Run) -> Text:
    return _summary(closing.close_days(run.actor, pending.horizon(timezone.localtime()), progress=run.progress))


def _summary(outcome: closing.Outcome, *more: Text) -> Text:
    counts = {name: len(days) for name, days in vars(outcome).items()}
    parts = [
        phrase(_("Days closed: %(closed)s; recalculated: %(revised)s; unchanged: %(unchanged)s."), **counts),
        *more,
    ]
    rows = DailyPrice.objects.filter(calculation__is_latest=True, day__in=[*outcome.closed, *outcome.revised])
    if lacking := sorted(rows.filter(gap__in=columns.MISSING_DATA).values_list("ticker", flat=True).distinct()):
        names = ", ".join(lacking[:20]) + ("…" if len(lacking) > 20 else "")
        text = _(
            "No value or market price was calculated for %(tickers)s: an exchange rate or a face value is missing."
        )
        parts.append(phrase(text, tickers=names))
    return lazily(lambda: " ".join(map(str, parts)))


def _calculate_minute(run: Run) -> Text:
    at = live.minute_to_calculate(timezone.localtime())
    if at is None:
        return _("No session is open.")
    yesterday = at.date() - schedule.DAY
    if closing.unclosed_days(yesterday):
        with exclusively(CLOSE_DAY.lock_name, wait=True):
            closing.close_days(run.actor, yesterday)
    live.calculate(at)
    return phrase(_("Current prices are calculated up to %(time)s."), time=f"{at:%H:%M}")


@transaction.atomic
def _keep_duties(run: Run) -> Text:
    duties.keep_duties()
    return ""


def _when(is_due: Callable[[datetime], bool]) -> Callable[[datetime], list[Mapping[str, Any]]]:
    return lambda now: [{}] if is_due(now) else []


CLOSE_DAY = Job(
    "close-day",
    _("Close trading days"),
    OPERATORS,
    _close_asked_days,
    form=DaysToClose,
    help=_(
        "Calculates and publishes the prices and indices of each trading day. Earlier days with data are closed first. "
        "Running it again changes nothing unless the data has changed."
    ),
    result_url=lambda options: f"{org_url('report-prices')}?{urlencode(options)}",
)
CLOSE_WHAT_IS_DUE = Job(
    "close-due-days",
    _("Close and recalculate days with new data"),
    OPERATORS,
    _close_what_is_due,
    due=_when(pending.due),
    lane=CLOSE_DAY.name,
    result_url=lambda options: org_url("report-prices"),
)
CURRENT_PRICES = Job(
    "current-prices",
    _("Calculate current prices"),
    OPERATORS,
    _calculate_minute,
    form=forms.Form,
    due=_when(live.is_due),
    queue="urgent",
    routine=True,
    help=_("It runs by itself every minute of the main session."),
    result_url=lambda options: org_url("report-current-prices"),
)
KEEP_DUTIES = Job(
    "close-day-duties", _("Plan the closing of days"), OPERATORS, _keep_duties, due=_when(duties.is_due), routine=True
)
