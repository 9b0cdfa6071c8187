from collections.abc import Callable, Iterator, Mapping
from datetime import date
from typing import Any

from django.db import transaction
from django.utils import timezone
from django.utils.http import urlencode
from django.utils.translation import gettext_lazy as _

from apps.exchange.liquidity import coefficients, duties, morning, quarterly, results, timetable
from apps.exchange.liquidity.access import CALCULATORS
from apps.exchange.liquidity.forms import ClosedDays, QuarterForm, last_closed_day
from apps.exchange.liquidity.wording import listed, sentences
from apps.market.reading import Market
from apps.tenants.errors import Refusal
from apps.tenants.forms import FlagField, PeriodForm
from apps.tenants.phrases import Text, phrase
from apps.tenants.scope import org_url
from apps.tenants.work import Job, Run


class QuarterToRank(QuarterForm):
    confirm_days = FlagField(
        label=_("Days with no trades, or with no client codes, are complete"),
        help_text=_("Tick it only after the job has named such days and you have checked them."),
    )


class ComingDay(PeriodForm):
    def default_period(self) -> tuple[date, date]:
        day = Market().calendar.add_trading_days(last_closed_day(), 1)
        return day, day


def asked_days(run: Run) -> Iterator[date]:
    """The period's trading days. A single day is taken as asked, so that its refusal is its own."""
    first, last = run.options["from"], run.options["to"]
    days = [first] if first == last else Market().calendar.trading_days(first, last)
    if not days:
        raise Refusal(_("There is no trading day from %(first)s to %(last)s."), first=first, last=last)
    for number, day in enumerate(days, 1):
        yield day
        run.progress(number, len(days))


def day_report(name: str) -> Callable[[Mapping[str, Any]], str]:
    """A run's result is its last day's report."""
    return lambda options: (
        f"{org_url(f'report-{name}')}?"
        + urlencode({"date": options.get("to") or options.get("date") or options.get("from", "")})
    )


def _rank(run: Run) -> Text:
    quarter, confirm = run.options["quarter"], run.options["confirm_days"]
    ranking = quarterly.rank(run.actor, quarter, confirm_days=confirm, progress=run.progress)
    summary = phrase(
        _("The list for %(quarter)s is published, in force from %(day)s. Securities on it: %(count)s."),
        quarter=quarter,
        day=listed([ranking.in_force_from]),
        count=ranking.standings.filter(illiquid=True).count(),
    )
    return sentences([summary, ranking.remark])


def _prepare_mornings(run: Run) -> Text:
    rows = [morning.prepare(run.actor, day) for day in asked_days(run)]
    summary = phrase(_("Spread and beta are published for %(days)s."), days=listed([row.day for row in rows], 5))
    return sentences([summary, rows[-1].remark])


def _calculate_coefficients(run: Run) -> Text:
    first, last = run.options["from"], run.options["to"]
    results.settle_prices(run.actor, last)
    history = coefficients.History(Market(), first, last)
    pairs = {day: coefficients.calculate(run.actor, history, day) for day in asked_days(run)}
    return phrase(
        _("Coefficients are published for %(days)s. Pairs on the last day: %(count)s."),
        days=listed(list(pairs), 5),
        count=pairs[max(pairs)],
    )


@transaction.atomic
def _keep_duties(run: Run) -> Text:
    for step in list(timetable.steps(timezone.localtime())):
        step()
    return ""


KEEP_DUTIES = Job(
    "liquidity-duties",
    _("Plan the illiquid list, the daily figures and surveillance"),
    CALCULATORS,
    _keep_duties,
    due=lambda now: [{}] if any(timetable.steps(now)) else [],
    queue="urgent",
    routine=True,
)
SPREAD_BETA = Job(
    "spread-beta",
    _("Publish spread and beta"),
    CALCULATORS,
    _prepare_mornings,
    form=ComingDay,
    due=duties.MORNINGS.due,
    lane=results.LANE,
    help=_("It runs by itself once the previous trading day is closed. With no dates, it is for the coming day."),
    result_url=day_report("spread-beta"),
)
ILLIQUID_LIST = Job(
    "illiquid-list",
    _("Publish the list of illiquid securities"),
    CALCULATORS,
    _rank,
    form=QuarterToRank,
    due=duties.LISTS.due,
    lane=results.LANE,
    help=_("It runs by itself once the quarter's last trading day is closed, and again after a correction."),
    result_url=lambda options: f"{org_url('report-liquidity')}?{urlencode({'quarter': options.get('quarter', '')})}",
)
COEFFICIENTS = Job(
    "coefficients",
    _("Publish correlation and beta coefficients"),
    CALCULATORS,
    _calculate_coefficients,
    form=ClosedDays,
    due=duties.COEFFICIENTS.due,
    lane=results.LANE,
    help=_("It runs by itself after each close. Run it for a period to give brokers the 30 days that they need."),
    result_url=day_report("coefficients"),
)
