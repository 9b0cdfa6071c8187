"""The explanation of a security's prices, as a page and in the API."""

from datetime import date
from typing import Any

from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils.http import urlencode
from django.utils.translation import gettext_lazy as _
from drf_spectacular.utils import extend_schema
from rest_framework.request import Request
from rest_framework.response import Response

from apps.disclosure.publishing import version_url
from apps.exchange.prices import columns, rows
from apps.exchange.prices.access import READERS
from apps.exchange.prices.explaining import Explanation, Figure, clock
from apps.exchange.prices.forms import WhichPrices
from apps.exchange.prices.minutes import Minutes
from apps.exchange.prices.publications import PRICES
from apps.exchange.prices.reports import SPLIT_RATIO, USED_TRADES
from apps.exchange.prices.rules import market
from apps.tabular.reporting.cells import show
from apps.tabular.reporting.charts import Chart, Series
from apps.tabular.reporting.columns import values_of
from apps.tabular.reporting.listing import SHAPES
from apps.tenants.actors import Actor
from apps.tenants.api import schema
from apps.tenants.api.views import OrganisationView
from apps.tenants.forms import cleaned
from apps.tenants.pages import page
from apps.tenants.scope import org_url

TRADES_SHOWN = 15


def _explanation(request: HttpRequest | Request, day: str, ticker: str) -> tuple[Explanation, list[dict[str, Any]]]:
    options = cleaned(WhichPrices(request.GET))
    try:
        asked = date.fromisoformat(day)
    except ValueError:
        raise Http404 from None
    explanation = Explanation(asked, ticker, options["published_version"])
    query = {
        "date": asked,
        "ticker": explanation.ticker,
        "published_version": explanation.version,
        "time": options["time"],
    }
    return explanation, [_described(explanation, figure, query) for figure in explanation.figures(options["time"])]


def _described(explanation: Explanation, figure: Figure, query: dict[str, Any]) -> dict[str, Any]:
    why = figure.why
    latest = explanation.trades(market.last_trades(why.used, TRADES_SHOWN))
    trades = rows.tape_rows(latest, {explanation.ticker: explanation.security.decimals})
    return {
        "name": figure.column.name,
        "label": figure.column.label,
        "value": figure.value,
        "clause": why.clause,
        "branch": why.branch,
        "text": why.text,
        "formula": figure.formula,
        "trades_used": market.count(why.used),
        "last_trades": [values_of([*USED_TRADES, SPLIT_RATIO], row) for row in trades],
        "query": urlencode({"figure": figure.column.name, **{name: value for name, value in query.items() if value}}),
    }


def day_chart(minutes: Minutes, ticker: str) -> Chart:
    points = dict(zip(minutes.times, minutes.current_prices(ticker), strict=True))
    return Chart(f"{columns.CURRENT.label}, {show(minutes.day)}", [Series(ticker, points)])


@page(READERS)
def price_page(request: HttpRequest, actor: Actor, day: str, ticker: str) -> HttpResponse:
    explanation, figures = _explanation(request, day, ticker)
    for figure in figures:
        is_restated = any(trade["ratio"] != "1" for trade in figure["last_trades"])
        figure["columns"] = [*USED_TRADES, *([SPLIT_RATIO] if is_restated else [])]
    versions = PRICES.versions(explanation.day.isoformat())
    context = {
        "title": f"{explanation.ticker}, {show(explanation.day)}",
        "explanation": explanation,
        "security": explanation.security,
        "session": "–".join(map(clock, (explanation.session.main.start, explanation.session.main.end))),
        "figures": figures,
        "form": WhichPrices(request.GET),
        "chart": day_chart(Minutes(explanation.day, explanation.source.minutes_file), explanation.ticker),
        "versions": [{"publication": each, "url": version_url(each)} for each in versions],
    }
    return render(request, "prices/price.html", context)


class PriceView(OrganisationView):
    access = READERS
    TRADE = schema.object_of(
        **{column.name: schema.optional(SHAPES[column.type]) for column in [*USED_TRADES, SPLIT_RATIO]}
    )
    FIGURE = schema.object_of(
        **dict.fromkeys(("name", "label", "clause", "branch", "text", "formula", "all_trades"), schema.TEXT),
        value=schema.optional(schema.DECIMAL),
        trades_used=schema.INTEGER,
        last_trades=schema.list_of(TRADE),
    )

    @extend_schema(
        summary=_("How a security's prices were calculated"),
        description="Each price's clause, branch and trades, from the inputs stored with that version.",
        parameters=schema.form_parameters(WhichPrices),
        responses={
            200: schema.object_of(
                date=schema.DATE,
                ticker=schema.TEXT,
                version=schema.optional(schema.INTEGER),
                figures=schema.list_of(FIGURE),
            )
        },
    )
    def get(self, request: Request, day: str, ticker: str) -> Response:
        explanation, figures = _explanation(request, day, ticker)
        for figure in figures:
            figure["all_trades"] = request.build_absolute_uri(
                f"{org_url('api-report-price-trades')}?{figure.pop('query')}"
            )
        return Response(
            {"date": explanation.day, "ticker": explanation.ticker, "version": explanation.version, "figures": figures}
        )
