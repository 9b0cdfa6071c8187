from collections.abc import Callable, Container
from datetime import date, timedelta
from itertools import islice
from typing import Any

from django.utils.http import urlencode
from django.utils.translation import gettext_lazy as _

from apps.disclosure.publishing import PublicationKind
from apps.exchange.liquidity import results
from apps.exchange.liquidity.models import Result
from apps.exchange.liquidity.wording import listed
from apps.market.reading import Market
from apps.tenants.errors import Refusal
from apps.tenants.navigation import Section
from apps.tenants.phrases import Text, phrase
from apps.tenants.scope import org_url

SECTION = Section(_("Liquidity"), 40)
DAYS_NAMED = 10


def report_url(name: str, **options: object) -> str:
    return f"{org_url(f'report-{name}')}?{urlencode({key: str(value) for key, value in options.items()})}"


def state_of(model: type[Result], day: date, kind: PublicationKind | None = None, key: str = "") -> dict[str, Any]:
    """The context of `liquidity/result.html`."""
    publication = kind.latest(key) if kind else None
    return {
        "result": model.objects.filter(day=day).first(),
        "publication": publication,
        "public_url": kind.url(key) if kind and publication else "",
    }


def caveats(model: type[Result], day: date) -> list[Text]:
    """What the reader of a calculated day must know of it."""
    result = results.done(model).filter(day=day).first()
    if result is None:
        return []
    failed = phrase(
        "%(what)s %(why)s", what=_("The figures below could not be brought up to date."), why=result.problem
    )
    waits = _("Its inputs have changed, and it is waiting to be calculated again.")
    return [
        text
        for text, holds in ((failed, result.problem), (waits, result.changes), (result.remark, result.remark))
        if holds
    ]


def missing_days(model: type[Result], first: date, last: date) -> Text:
    """Names the first few of the period's trading days that have no result; empty if all have one."""
    calendar = Market().calendar
    done = set(results.done(model).filter(day__range=(first, last)).values_list("day", flat=True))
    days = (first + timedelta(number) for number in range((last - first).days + 1))
    missing = list(islice((day for day in days if day not in done and calendar.is_trading(day)), DAYS_NAMED + 1))
    return listed(missing, DAYS_NAMED) if missing else ""


def require_days(model: type[Result], job: str, first: date, last: date) -> None:
    """Refuses unless `job` has given a result for every trading day of the period."""
    if missing := missing_days(model, first, last):
        raise Refusal(
            _("Nothing has been calculated for %(days)s. Run the job “%(job)s” first."), days=missing, job=job
        )
    if not results.done(model).filter(day__range=(first, last)).exists():
        if first == last:
            results.require_trading(Market().calendar, first)
        raise Refusal(_("There is no trading day from %(first)s to %(last)s."), first=first, last=last)


def day_done(model: type[Result], job: str) -> Callable[[dict[str, Any]], None]:
    """The `require` of a report of one day."""
    return lambda options: require_days(model, job, options["date"], options["date"])


def one_of(tickers: Container[str], wanted: str) -> str:
    if wanted not in tickers:
        raise Refusal(_("Nothing is calculated for “%(ticker)s” on this date."), ticker=wanted)
    return wanted
