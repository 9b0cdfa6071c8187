"""Closings, their plans and trades, and halts."""

from dataclasses import replace
from functools import partial
from typing import Any

from django.db.models import Case, QuerySet, When
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from apps.brokers import columns, words
from apps.brokers.access import LOADERS, OFFICERS, READERS, RISK
from apps.brokers.book.reports import loading_links, of_portfolios
from apps.brokers.closing.plans import propose
from apps.brokers.models import Closing, Execution, Halt, Portfolio
from apps.brokers.monitoring.reports import OnePortfolioForm
from apps.brokers.monitoring.views import figures_context
from apps.brokers.notices.reports import AROSE
from apps.tabular.intake.kind import KINDS
from apps.tabular.intake.links import correction_url
from apps.tabular.reporting import Column, Link, QueryRows, Report, Row, Type
from apps.tabular.reporting.cells import badge, countdown, show
from apps.tenants.actors import Actor
from apps.tenants.errors import Refusal
from apps.tenants.pages import page
from apps.tenants.scope import org_url

OUTCOMES = {
    "open": pgettext_lazy("closing", "To be closed"),
    "closed": pgettext_lazy("closing", "Closed to the target"),
    "lapsed": pgettext_lazy("closing", "Recovered"),
    "exhausted": pgettext_lazy("closing", "Nothing left to close"),
}
ALLOWED = Column("allowed", _("Forced closing allowed"), Type.FLAG, help=_("13-71 §19"))
PLAN = (
    columns.ASSET,
    columns.SIDE,
    Column("lots", _("Lots"), Type.COUNT),
    columns.QUANTITY,
    columns.PRICE,
    columns.money("amount", _("Amount, roubles")),
)
GROUND = columns.coded(
    "ground", _("Price check"), words.PRICE_GROUNDS, good="anonymous in-range not-traded", bad="out-of-range no-range"
)


def _verdict_cell(row: Row) -> str:
    compared = row["ground"] in ("in-range", "out-of-range") and f"{show(row['low'])} – {show(row['high'])}"
    too_early = not row["allowed"] and badge(_("Not allowed by §19"), "bad")
    return columns.lines(badge(GROUND.word(row["ground"]), GROUND.tones[row["ground"]]), compared, too_early)


EXECUTIONS = (
    Column("execution", _("Trade's number")),
    columns.TIME,
    *columns.DEAL,
    replace(columns.VENUE, on_page=False),
    replace(columns.SETTLES, on_page=False),
    Column("admitted", _("Admitted to anonymous trading"), Type.FLAG, on_page=False),
    Column("post", _("Add to the positions"), Type.FLAG, on_page=False),
    Column("low", _("Lowest price in 15 minutes"), Type.NUMBER, on_page=False),
    Column("high", _("Highest price in 15 minutes"), Type.NUMBER, on_page=False),
    replace(GROUND, cell=_verdict_cell),
    replace(ALLOWED, on_page=False),
)


def _execution_rows(rows: QuerySet[Execution]) -> QueryRows:
    return of_portfolios(rows.order_by("-time", "-pk"), execution="code")


def _deadline_cell(row: Row) -> str:
    if not row["ended"]:
        return countdown(row["close_by"])
    return columns.lines(show(row["close_by"]), row["ended"] > row["close_by"] and columns.late())


def _closings(actor: Actor, options: dict[str, Any]) -> QueryRows:
    """Open ones by deadline, then the others, latest first."""
    due = Case(When(ended=None, then="close_by"))
    return of_portfolios(Closing.objects.order_by(due.asc(nulls_last=True), "-ended", "pk"))


Report(
    "closings",
    _("Closings"),
    READERS,
    [
        columns.PORTFOLIO,
        AROSE,
        replace(columns.CLOSE_BY, cell=_deadline_cell),
        columns.coded("outcome", _("Status"), OUTCOMES, bad="open", good="closed", muted="lapsed", warn="exhausted"),
        Column("ended", _("Ended at"), Type.TIME),
        Column.button(
            _("Closing plan"), lambda row: None if row["ended"] else org_url("closing", pk=row["portfolio_id"])
        ),
    ],
    _closings,
    section=RISK,
    order=20,
    help=_("One line for each fall below the minimum margin."),
    empty=_("No portfolio has fallen below its minimum margin."),
    links=[Link(_("Closing trades"), "report-executions", READERS), Link(_("Trading halts"), "report-halts", READERS)],
    refresh=15,
)


def _plan_rows(actor: Actor, options: dict[str, Any]) -> list[dict[str, Any]]:
    proposal = propose(options["portfolio"], options["at"])
    if proposal.plan.short_by and not proposal.plan.trades:
        raise Refusal(_("No plan can reach the target: there is nothing that could usefully be sold or bought back."))
    return proposal.rows()


Report(
    "closing-plan",
    _("Closing plan"),
    READERS,
    [*PLAN, columns.money("short_by", _("Target missed by"), help=_("0 when the plan reaches the target")), ALLOWED],
    _plan_rows,
    OnePortfolioForm,
    empty=_("The portfolio is at its target already."),
)
Report(
    "executions",
    _("Closing trades"),
    READERS,
    EXECUTIONS,
    lambda actor, options: _execution_rows(Execution.objects.all()),
    help=KINDS["executions"].help,
    links=loading_links("executions"),
)


def _resumption_url(row: Row) -> str | None:
    return None if row["resumed"] else correction_url(KINDS["halts"], row)


Report(
    "halts",
    _("Trading halts"),
    READERS,
    [
        Column("start", _("Halted at"), Type.TIME),
        Column("resumed", _("Resumed at"), Type.TIME),
        Column("ticker", _("Ticker"), cell=lambda row: row["ticker"] or str(_("All trading"))),
        Column.button(_("Trading has resumed"), _resumption_url, LOADERS),
    ],
    lambda actor, options: QueryRows(Halt.objects.order_by("-start")),
    help=KINDS["halts"].help,
    links=loading_links("halts"),
)


@page(READERS)
def closing_page(request: HttpRequest, actor: Actor, pk: int) -> HttpResponse:
    portfolio = get_object_or_404(Portfolio, pk=pk)
    proposal = propose(portfolio)
    record = Column.button(_("Record the trade"), partial(correction_url, KINDS["executions"]), OFFICERS)
    context = {
        **figures_context(proposal.found),
        "title": _("Closing plan for %(code)s") % {"code": portfolio.code},
        "proposal": proposal,
        "all_halted": "" in proposal.halted,
        "halted": sorted(proposal.halted & {each.asset.code for each in proposal.found.held}),
        "plan_columns": [*PLAN, record],
        "figure_columns": columns.FIGURES,
        "after": [columns.figures_row(proposal.plan.after)],
        "execution_columns": [each for each in EXECUTIONS if each is not columns.PORTFOLIO],
        "executions": _execution_rows(Execution.objects.filter(portfolio=portfolio))[:20],
    }
    return render(request, "brokers/closing.html", context)
