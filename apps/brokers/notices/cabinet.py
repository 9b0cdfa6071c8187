"""A notice's page, and the client's cabinet. Whatever a client reaches starts from `own_portfolios`."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from apps.brokers import columns
from apps.brokers.access import CABINET, CLIENTS, READERS
from apps.brokers.book import encoding, states
from apps.brokers.book.lists import SHORT_ALLOWED
from apps.brokers.book.market_day import market_day
from apps.brokers.models import Client, Notice, Portfolio
from apps.brokers.monitoring import explanation
from apps.brokers.monitoring.reports import deadlines
from apps.brokers.monitoring.views import explanation_context, figures_context, history_chart
from apps.brokers.notices import journal, reports
from apps.brokers.notices.disclosure import disclosure_url
from apps.brokers.rules.assets import treatment
from apps.tabular.reporting import Column, QueryRows, Report, Row, Type
from apps.tabular.reporting.cells import badge, show
from apps.tenants.actors import Actor
from apps.tenants.pages import is_fragment, page
from apps.tenants.scope import org_url

NOTICES_SHOWN = 5
SHORT_RATE = Column("up", _("Rate for a rise"), Type.NUMBER, 4)
OWN_PORTFOLIO = replace(columns.PORTFOLIO, link=lambda row: org_url("cabinet-portfolio", pk=row["portfolio_id"]))


def _own_notice_url(row: Row) -> str:
    return org_url("cabinet-notice", pk=row["id"])


#: What is on the page fits a phone.
OWN_NOTICES = (
    replace(reports.NUMBER, link=_own_notice_url),
    replace(reports.SENT, link=_own_notice_url),
    OWN_PORTFOLIO,
    *(replace(column, on_page=False) for column in (columns.VALUE, columns.INITIAL, columns.MINIMUM)),
)


def own_portfolios(actor: Actor) -> QuerySet[Portfolio]:
    """Those of the clients whose address is the member's login, which an invitation has proved. A key has none."""
    if actor.user is None or actor.key:
        return Portfolio.objects.none()
    clients = list(Client.objects.filter(email=actor.user.email).values_list("pk", flat=True))
    return Portfolio.objects.filter(client__in=clients)


def own_notices(actor: Actor) -> QuerySet[Notice]:
    return Notice.objects.filter(portfolio__in=[each.pk for each in own_portfolios(actor)])


def _notice_rows(actor: Actor) -> QueryRows:
    notices = own_notices(actor).order_by("-number")
    return QueryRows(notices, lambda each: {**vars(each), "portfolio": each.code}, {"portfolio": "code"})


def _notice(request: HttpRequest, notice: Notice, portfolio_route: str) -> HttpResponse:
    context = {
        **explanation_context(explanation.of_notice(notice)),
        "title": journal.subject(notice),
        "notice": notice,
        "portfolio_url": org_url(portfolio_route, pk=notice.portfolio_id),
    }
    return render(request, "brokers/notice.html", context)


@page(READERS)
def notice_page(request: HttpRequest, actor: Actor, pk: int) -> HttpResponse:
    return _notice(request, get_object_or_404(Notice, pk=pk), "portfolio")


@page(CLIENTS)
def cabinet_notice(request: HttpRequest, actor: Actor, pk: int) -> HttpResponse:
    return _notice(request, get_object_or_404(own_notices(actor), pk=pk), "cabinet-portfolio")


@page(CLIENTS)
def cabinet(request: HttpRequest, actor: Actor) -> HttpResponse:
    portfolios = sorted(own_portfolios(actor), key=str)
    context = {
        "title": _("My portfolios"),
        "cards": [{"portfolio": each, **figures_context(explanation.as_revalued(each))} for each in portfolios],
        "notices": _notice_rows(actor)[:NOTICES_SHOWN],
        "disclosure": disclosure_url(),
    }
    return render(request, "brokers/cabinet_cards.html" if is_fragment(request) else "brokers/cabinet.html", context)


@page(CLIENTS)
def cabinet_portfolio(request: HttpRequest, actor: Actor, pk: int) -> HttpResponse:
    portfolio = get_object_or_404(own_portfolios(actor), pk=pk)
    context = {**explanation_context(explanation.as_revalued(portfolio)), "refreshes": True, "advises": True}
    if is_fragment(request):
        return render(request, "brokers/explanation.html", context)
    context |= {"title": _("Portfolio %(code)s") % {"code": portfolio.code}, "history": history_chart(portfolio)}
    return render(request, "brokers/cabinet_portfolio.html", context)


def _own_figures(actor: Actor, options: dict[str, Any]) -> Iterator[Row]:
    for portfolio in sorted(own_portfolios(actor), key=str):
        row = explanation.as_revalued(portfolio).summary()
        close_by = deadlines([portfolio.pk], row["at"]).get(portfolio.pk)
        yield {**row, "portfolio": portfolio.code, "portfolio_id": portfolio.pk, "close_by": close_by}


def _own_list(actor: Actor, options: dict[str, Any]) -> Iterator[Row]:
    """§5: each portfolio's list, with the rates that it is charged."""
    conditions = market_day(timezone.localdate()).conditions
    for portfolio in sorted(own_portfolios(actor), key=str):
        contract = encoding.read_contract(states.current().get(portfolio=portfolio).contract)
        for ticker in conditions.lists.get(contract.liquid_list, {}):
            if (found := treatment(conditions.asset(ticker), contract, conditions)).liquid:
                rate = found.rates.initial
                row = {"ticker": ticker, "short_allowed": found.short_allowed, "down": rate.down, "up": rate.up}
                yield {**row, "portfolio": portfolio.code, "portfolio_id": portfolio.pk}


def _short_rate_cell(row: Row) -> str:
    return show(SHORT_RATE.value(row)) if row["short_allowed"] else badge(_("No shorts"), "muted")


Report(
    "my-margin",
    _("My portfolios"),
    CLIENTS,
    [OWN_PORTFOLIO, Column("at", _("As at"), Type.TIME), *columns.FIGURES, columns.STATUS, columns.CLOSE_BY],
    _own_figures,
)
Report(
    "my-notices",
    _("My notices"),
    CLIENTS,
    OWN_NOTICES,
    lambda actor, options: _notice_rows(actor),
    section=CABINET,
    order=20,
    empty=_("No notice has been sent."),
)
Report(
    "my-liquid-list",
    _("My liquid list"),
    CLIENTS,
    [
        OWN_PORTFOLIO,
        Column("ticker", _("Ticker")),
        Column("short_allowed", SHORT_ALLOWED, Type.FLAG, on_page=False),
        Column("down", _("Rate for a fall"), Type.NUMBER, 4),
        replace(SHORT_RATE, cell=_short_rate_cell),
    ],
    _own_list,
    section=CABINET,
    order=30,
    help=_("Only these securities count towards a portfolio's value. The rates are fractions: 0.25 is 25 %."),
)
