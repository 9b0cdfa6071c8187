"""The risk officer's list, and one portfolio's figures as lists."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from typing import Any

import pyarrow as pa
from django.db.models import Q
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from apps.brokers import columns, words
from apps.brokers.access import OFFICERS, READERS, RISK
from apps.brokers.book.forms import CodedField
from apps.brokers.closing.closings import halts_at
from apps.brokers.models import Closing, Portfolio, Revaluation
from apps.brokers.monitoring import explanation, results, revaluation
from apps.brokers.monitoring.forms import MomentForm
from apps.brokers.parameters import REVALUE_EVERY
from apps.tabular.reporting import ArrowRows, Column, Link, Report, Row, Type
from apps.tabular.reporting.cells import badge, show
from apps.tenants.actors import Actor
from apps.tenants.errors import Refusal
from apps.tenants.models import JobRun
from apps.tenants.phrases import Text, lazily, phrase

Options = dict[str, Any]
#: The scheduler's beat and the run itself take a while.
GRACE = timedelta(minutes=1)
FAULTS = {"missing": _("No price"), **words.WARNINGS}
REVALUED = Column("revalued", _("Revalued at"), Type.TIME, on_page=False)
NOT_REVALUED = _("The book has not been revalued yet. Load portfolios, positions, rates and prices, and it will be.")


def deadlines(portfolios: Sequence[int], at: datetime) -> dict[int, datetime]:
    """Of the closings that were open at a moment."""
    rows = Closing.objects.filter(Q(ended=None) | Q(ended__gt=at), portfolio__in=portfolios, arose__lte=at)
    return dict(rows.values_list("portfolio", "close_by"))


def require_revalued(options: Options) -> None:
    if revaluation.latest(options["at"]) is None:
        raise Refusal(_("The book had not been revalued by this time. Run the job “margin” first."))


def _margin(actor: Actor, options: Options) -> ArrowRows | list[Row]:
    last = revaluation.latest(options["at"])
    if last is None:
        return []

    def convert(part: pa.Table) -> list[Row]:
        ids = part["portfolio_id"].to_pylist()
        due = deadlines(ids, last.at)
        clients = dict(Portfolio.objects.filter(pk__in=ids).values_list("pk", "client__code"))
        return [
            row
            | columns.figures_row(results.figures_of(row))
            | {"close_by": due.get(pk), "client": clients[pk], "as_at": options["at"], "revalued": last.at}
            for pk, row in zip(ids, part.to_pylist(), strict=True)
        ]

    return ArrowRows(results.table_of(last.token), convert)


def _status_cell(row: Row) -> str:
    warning = row["warning"] and badge(words.WARNINGS[row["warning"]], "muted")
    return columns.lines(badge(words.STATUSES[row["status"]], words.STATUS_TONES[row["status"]]), warning)


def _alarms(last: Revaluation | None, now: datetime) -> list[Text]:
    """Why the book may have changed since its last revaluation."""
    runs = JobRun.objects.filter(job="margin", state=JobRun.State.FAILED)
    if failure := (runs.filter(finished_at__gt=last.at) if last else runs).order_by("finished_at").last():
        return [_("The latest revaluation failed, so no notices are going out."), failure.message]
    if last and now - last.at > timedelta(minutes=REVALUE_EVERY.required_on(timezone.localdate(now))) + GRACE:
        text = _(
            "The book was last revalued at %(time)s. The schedule is not being kept: check that the worker is running."
        )
        return [phrase(text, time=lazily(lambda: show(last.at)))]
    return []


def overview(at: datetime | None = None) -> dict[str, Any]:
    """What `brokers/overview.html` shows of a revaluation."""
    last, now = revaluation.latest(at), timezone.now()
    alarms = [] if at else _alarms(last, now)
    if last is None:
        return {"alarms": alarms}
    return {
        "revaluation": last,
        "day": timezone.localdate(last.at),
        "alarms": alarms,
        "halt": halts_at(at or now).filter(ticker="").order_by("start").first(),
        "counts": [(code, word, last.counts[code]) for code, word in words.STATUSES.items()],
        "faults": [(word, code, last.faults[code]) for code, word in FAULTS.items() if last.faults[code]],
    }


Report(
    "margin",
    _("Margin monitor"),
    READERS,
    [
        columns.PORTFOLIO,
        replace(columns.STATUS, cell=_status_cell),
        columns.CLOSE_BY,
        *columns.FIGURES,
        replace(columns.CLIENT, on_page=False),
        replace(columns.CATEGORY, on_page=False),
        Column("warning", _("Remark"), choices=words.WARNINGS, on_page=False),
        REVALUED,
    ],
    _margin,
    MomentForm,
    section=RISK,
    order=10,
    empty=NOT_REVALUED,
    links=[Link(_("Revalue now"), "job-margin", OFFICERS)],
    require=require_revalued,
    warnings=lambda options: overview(options["at"])["alarms"],
    refresh=5,
    template="brokers/margin.html",
    context=lambda actor, options: overview(options["at"]),
)


class OnePortfolioForm(MomentForm):
    portfolio = CodedField(Portfolio, label=_("Portfolio"))
    field_order = ["portfolio"]


def _positions(actor: Actor, options: Options) -> list[Row]:
    found = explanation.as_revalued(options["portfolio"], options["at"])
    return [{**row, "revalued": found.moment.at} for row in found.positions()]


Report(
    "margin-positions",
    _("Margin by position"),
    READERS,
    [*explanation.POSITIONS, REVALUED],
    _positions,
    OnePortfolioForm,
)
Report(
    "margin-history",
    _("History of a portfolio"),
    READERS,
    [Column("at", _("Time"), Type.TIME), *columns.FIGURES, columns.STATUS],
    lambda actor, options: explanation.history(options["portfolio"], options["at"]),
    OnePortfolioForm,
)
