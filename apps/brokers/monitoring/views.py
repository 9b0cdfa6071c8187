"""A portfolio's page: every figure explained."""

from dataclasses import asdict
from typing import Any

from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils.translation import gettext as _

from apps.brokers import columns, words
from apps.brokers.access import LOADERS, OFFICERS, READERS
from apps.brokers.book import reports as book_reports
from apps.brokers.models import Notice, Order, Portfolio
from apps.brokers.monitoring import explanation
from apps.brokers.monitoring.explanation import Explanation
from apps.brokers.monitoring.forms import MomentForm
from apps.brokers.monitoring.reports import deadlines, overview
from apps.brokers.notices import reports as notice_reports
from apps.brokers.orders import reports as order_reports
from apps.tabular.intake.kind import KINDS
from apps.tabular.intake.links import correction_url, filled_in
from apps.tabular.reporting.cells import show
from apps.tabular.reporting.charts import Chart, Series
from apps.tenants.actors import Actor
from apps.tenants.forms import cleaned
from apps.tenants.pages import is_fragment, page
from apps.tenants.scope import org_url

NOTICES_SHOWN = 10


def figures_context(found: Explanation) -> dict[str, Any]:
    """What `brokers/figures.html` shows."""
    summary, owner = found.summary(), found.state.portfolio_id
    return {
        "found": found,
        "status": (words.STATUSES[found.status], words.STATUS_TONES[found.status]),
        "tiles": [(column, column.value(summary)) for column in columns.FIGURES],
        "close_by": deadlines([owner], found.moment.at).get(owner),
    }


def explanation_context(found: Explanation) -> dict[str, Any]:
    """What `brokers/explanation.html` shows."""
    positions, sets = list(found.positions()), list(found.sets())
    return {
        **figures_context(found),
        "position_columns": explanation.POSITIONS,
        "positions": positions,
        "stacked_positions": columns.stacked(explanation.POSITIONS, positions),
        "set_columns": explanation.SETS,
        "sets": sets,
        "stacked_sets": columns.stacked(explanation.SETS, sets),
        "entry_columns": explanation.ENTRIES,
        "entries": [asdict(entry) for entry in found.entries],
    }


def history_chart(portfolio: Portfolio) -> Chart:
    points = explanation.history(portfolio)

    def series(column: Any, style: Any) -> Series:
        return Series(column.label, {point["at"]: point[column.name] for point in points}, style)

    lines = [series(columns.VALUE, "line"), series(columns.INITIAL, "dashed"), series(columns.MINIMUM, "dashed")]
    return Chart(_("Value and margins, roubles"), lines)


def _links(actor: Actor, facts: dict[str, Any]) -> list[tuple[str, str]]:
    links = [
        (_("Check an order"), READERS, filled_in("check-order", facts, "portfolio")),
        (_("Contract terms"), LOADERS, correction_url(KINDS["portfolios"], facts)),
        (_("Higher rates"), LOADERS, correction_url(KINDS["portfolio-rates"], facts)),
        (_("Change the category"), OFFICERS, filled_in("assess-client", facts, "client")),
        (_("Invite to the cabinet"), OFFICERS, filled_in("invite-client", facts, "client")),
    ]
    return [(title, url) for title, access, url in links if actor.may(access)]


@page(READERS)
def portfolio_page(request: HttpRequest, actor: Actor, pk: int) -> HttpResponse:
    portfolio = get_object_or_404(Portfolio.objects.select_related("client"), pk=pk)
    at = cleaned(MomentForm(request.GET))["at"]
    context = {**explanation_context(explanation.as_revalued(portfolio, at)), "refreshes": at is None}
    if is_fragment(request):
        return render(request, "brokers/explanation.html", context)
    facts = book_reports.portfolio_row(portfolio)
    orders = Order.objects.filter(portfolio=portfolio, state="open").order_by("pk")
    notices = Notice.objects.filter(portfolio=portfolio)
    context |= {
        "title": _("Portfolio %(code)s") % {"code": portfolio.code},
        "portfolio": portfolio,
        "links": _links(actor, facts),
        "terms": [(c.label, c.word(show(c.value(facts)))) for c in (columns.CLIENT, *book_reports.CONTRACT)],
        "history": history_chart(portfolio),
        "order_columns": [each for each in order_reports.ORDERS if each is not columns.PORTFOLIO],
        "orders": list(order_reports.order_rows(orders)),
        "notice_columns": [each for each in notice_reports.JOURNAL if each is not columns.PORTFOLIO],
        "notices": notice_reports.journal_rows(notices.order_by("-number"))[:NOTICES_SHOWN],
    }
    return render(request, "brokers/portfolio.html", context)


@page(READERS)
def overview_fragment(request: HttpRequest, actor: Actor) -> HttpResponse:
    """The totals above the officer's list, which refresh with it."""
    if not is_fragment(request):
        return redirect(org_url("report-margin"))
    return render(request, "brokers/overview.html", overview(cleaned(MomentForm(request.GET))["at"]))
