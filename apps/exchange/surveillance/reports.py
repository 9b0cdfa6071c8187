from collections.abc import Callable
from dataclasses import replace
from datetime import date
from typing import Any

from django.db.models import QuerySet
from django.utils.translation import gettext_lazy as _

from apps.exchange.liquidity import quarterly, results
from apps.exchange.liquidity.access import CALCULATORS
from apps.exchange.liquidity.forms import LatestDay, latest_day
from apps.exchange.liquidity.models import Morning
from apps.exchange.liquidity.publications import BETA, KIND, SPREAD, TICKER
from apps.exchange.liquidity.reports.common import (
    DAYS_NAMED,
    caveats,
    day_done,
    missing_days,
    one_of,
    report_url,
    require_days,
    state_of,
)
from apps.exchange.liquidity.wording import listed
from apps.exchange.prices.access import READERS
from apps.exchange.surveillance import basis, columns, explaining
from apps.exchange.surveillance.access import REVIEWERS
from apps.exchange.surveillance.models import Case, Check, Request, Review
from apps.exchange.surveillance.parameters import not_set
from apps.tabular.reporting import Column, Link, QueryRows, Report, Row, Type
from apps.tenants.actors import Actor
from apps.tenants.errors import Refusal
from apps.tenants.forms import CodeField, PeriodForm
from apps.tenants.navigation import Section
from apps.tenants.phrases import Text, phrase

SECTION = Section(_("Surveillance"), 50)
RUN = Link(_("Test a day"), "job-surveillance", CALCULATORS)


class TestedDay(LatestDay):
    model = Review


class TestedDays(PeriodForm):
    def default_period(self) -> tuple[date, date]:
        day = latest_day(Review)
        return day, day


class ThresholdDay(LatestDay):
    model = Morning


class OneThreshold(ThresholdDay):
    ticker = CodeField(label=_("Ticker"))


def _cases(cases: QuerySet[Case], *order: str) -> QueryRows:
    rows = cases.select_related("finding__request", "owner").order_by(*order, "finding__ticker", "pk")
    return QueryRows(rows, columns.case_row, columns.CASE_FIELDS)


def _state(day: date) -> dict[str, Any]:
    return {**state_of(Review, day), "not_set": not_set(day)}


def _threshold_url(row: Row) -> str:
    return report_url("threshold", date=row["date"], ticker=row["ticker"])


Report(
    "cases",
    _("Cases"),
    READERS,
    columns.CASES,
    lambda actor, options: _cases(Case.objects.all(), "-finding__day"),
    section=SECTION,
    order=10,
    help=_("Each significant deviation is a case. It stays open until an analyst records a decision."),
    empty=_("No significant deviation has been found."),
    links=[Link(_("Deviations by day"), "report-deviations", READERS)],
)


def _gaps(first: date, last: date) -> list[Text]:
    """Why the period may hold deviations that are not listed."""
    reviews = results.done(Review).filter(day__range=(first, last))
    untested = Check.objects.filter(review__day__range=(first, last), outcome=Check.Outcome.UNTESTED)
    partial = set(untested.values_list("review", flat=True))

    def days(which: Callable[[Review], object]) -> Text:
        found = [review.day for review in reviews if which(review)]
        return listed(found, DAYS_NAMED) if found else ""

    gaps = (
        (_("These trading days have not been tested: %(days)s."), missing_days(Review, first, last)),
        (_("No list of illiquid securities is in force on %(days)s."), days(lambda review: not review.quarter)),
        (_("Some listed securities could not be tested on %(days)s."), days(lambda review: review.pk in partial)),
        (
            _("These days have not been tested again since their data changed: %(days)s."),
            days(lambda review: review.changes or review.problem),
        ),
    )
    return [phrase(text, days=named) for text, named in gaps if named]


Report(
    "deviations",
    _("Significant deviations"),
    READERS,
    columns.CASES,
    lambda actor, options: _cases(
        Case.objects.filter(stands=True, finding__day__range=(options["from"], options["to"])), "finding__day"
    ),
    form=TestedDays,
    require=lambda options: require_days(Review, "surveillance", options["from"], options["to"]),
    help=_("Those that the latest calculation finds, whatever was decided about them."),
    empty=_("No significant deviation is recorded for these days."),
    links=[Link(_("Daily tests"), "report-surveillance", READERS), RUN],
    warnings=lambda options: _gaps(options["from"], options["to"]),
)


def _checks(actor: Actor, options: dict[str, Any]) -> list[Row]:
    checks = Check.objects.filter(review__day=options["date"])
    ordered = sorted(checks, key=lambda check: (Check.Outcome.values.index(check.outcome), check.ticker))
    return [{**vars(check), "date": options["date"]} for check in ordered]


Report(
    "surveillance",
    _("Daily tests"),
    READERS,
    (
        replace(TICKER, link=_threshold_url),
        Column(
            "outcome",
            _("Result"),
            choices=dict(Check.Outcome.choices),
            tones={**columns.VERDICT.tones, "no_trades": "muted"},
            link=lambda row: (
                report_url("deviations", date=row["date"], ticker=row["ticker"])
                if row["outcome"] == Check.Outcome.SIGNIFICANT
                else None
            ),
        ),
        columns.CLAUSE,
        Column("trades", _("Trades"), Type.COUNT),
        Column("persons", _("Persons"), Type.COUNT),
        Column("largest", _("Largest deviation, per cent"), Type.NUMBER, 4),
        columns.FALL,
        columns.RISE,
        columns.REMARK,
    ),
    _checks,
    form=TestedDay,
    require=day_done(Review, "surveillance"),
    warnings=lambda options: caveats(Review, options["date"]),
    section=SECTION,
    order=20,
    help=_("What the tests made of every listed security, and why any could not be tested."),
    empty=_("Nothing is tested for this day. It needs the day closed, a list in force, and Z1, Z2 and P set."),
    links=[RUN],
    template="surveillance/day.html",
    context=lambda actor, options: _state(options["date"]),
)


def _require_thresholds(options: dict[str, Any]) -> None:
    """They are known before the day is tested, from the list in force and the morning file."""
    day = options["date"]
    if results.done(Review).filter(day=day).exists():
        return
    if not quarterly.in_force(day):
        text = _("No calculated list is in force on %(day)s. Run the job “illiquid-list” first.")
        raise Refusal(text, day=listed([day]))
    require_days(Morning, "spread-beta", day, day)


def _thresholds(actor: Actor, options: dict[str, Any]) -> list[Row]:
    used = basis.as_tested(options["date"])
    return [
        {
            **vars(limit.security),
            **(vars(limit.threshold) if limit.threshold else {}),
            "date": options["date"],
            "c": limit.continuity.c,
            "remark": limit.gap,
        }
        for limit in (used.limits().values() if used else ())
    ]


Report(
    "thresholds",
    _("Thresholds"),
    READERS,
    (
        replace(TICKER, link=_threshold_url),
        KIND,
        SPREAD,
        BETA,
        Column("c", "C", Type.NUMBER, 4, help="§24"),
        Column("f1", "f1", Type.NUMBER, 4, help="§18"),
        Column("f2", "f2", Type.NUMBER, 4, help="§19"),
        columns.FALL,
        columns.RISE,
        columns.REMARK,
    ),
    _thresholds,
    form=ThresholdDay,
    require=_require_thresholds,
    warnings=lambda options: caveats(Review, options["date"]),
    section=SECTION,
    order=30,
    help=_(
        "How far each listed security's price may move. The formula for C, the unit of f1 and the ends of beta's "
        "intervals are unconfirmed readings of a damaged text; the settings offer the others."
    ),
    empty=_("No security is on a list in force on this day."),
)


def _limit(options: dict[str, Any]) -> tuple[basis.Basis, basis.Limit]:
    used = basis.as_tested(options["date"]) or basis.current(options["date"])
    limits = used.limits()
    return used, limits[one_of(limits, options["ticker"])]


def _behind(actor: Actor, options: dict[str, Any]) -> dict[str, Any]:
    _used, limit = _limit(options)
    figures_url = report_url("spread-beta-inputs", date=options["date"], ticker=limit.security.ticker)
    return {"sample": explaining.sample(limit), "sample_columns": explaining.SAMPLE, "figures_url": figures_url}


Report(
    "threshold",
    _("The threshold's parts"),
    READERS,
    explaining.PARTS,
    lambda actor, options: explaining.parts(*_limit(options)),
    form=OneThreshold,
    warnings=lambda options: caveats(Review, options["date"]),
    template="surveillance/threshold.html",
    context=_behind,
)
Report(
    "regulator-requests",
    _("Regulator's requests"),
    READERS,
    columns.REQUESTS,
    lambda actor, options: QueryRows(Request.objects.order_by("-received", "-pk")),
    section=SECTION,
    order=40,
    help=_("Tests 13.1 and 13.2, and 13.4 for a group of persons, are made when the regulator asks."),
    empty=_("No request is recorded."),
    links=[Link(_("Record a regulator's request"), "regulator-request-new", REVIEWERS)],
)
