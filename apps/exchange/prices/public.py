"""Securities and their prices on the public site and in the open API. Nothing here reads the tape."""

from dataclasses import replace
from datetime import date, timedelta
from typing import Any

from django.db.models import F
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils import timezone
from django.utils.translation import gettext_lazy as _
from drf_spectacular.utils import extend_schema
from rest_framework.request import Request
from rest_framework.response import Response

from apps.disclosure.site import OpenView, public_page
from apps.exchange.prices import columns, pending, reading, rows
from apps.exchange.prices.forms import last_priced_day
from apps.exchange.prices.models import DailyPrice
from apps.exchange.prices.publications import LINKED_TICKER, PRICES, UNITS
from apps.exchange.prices.views import day_chart
from apps.market.models import Instrument, Split
from apps.tabular.reporting import Column, QueryRows, Row, Type
from apps.tabular.reporting.charts import Chart, Series
from apps.tabular.reporting.listing import Listing, listing_parameters, listing_shape
from apps.tabular.reporting.views import FORMAT, listing_file
from apps.tenants.api import schema
from apps.tenants.forms import PeriodForm, cleaned
from apps.tenants.pages import is_fragment
from apps.tenants.phrases import Text
from apps.tenants.scope import current_organisation

KINDS = {kind.value: kind.label for kind in Instrument.SECURITIES}
SECURITY = (
    LINKED_TICKER,
    columns.NAME,
    columns.CLOSE,
    Column("change", _("Change, %"), Type.NUMBER, places=2),
    columns.MARKET_PRICE,
    columns.CURRENCY,
    columns.DATE,
    Column("issuer", _("Issuer")),
    Column("isin", "ISIN"),
    Column("kind", _("Kind"), choices=KINDS),
)
HISTORY = (
    replace(columns.DATE, link=lambda row: PRICES.url(row["date"].isoformat())),
    replace(columns.TICKER, on_page=False),
    *columns.FIGURES,
    columns.VERSION,
)
CURRENT = (LINKED_TICKER, columns.CURRENT, columns.TIME, columns.BRANCH)


class LastYear(PeriodForm):
    def default_period(self) -> tuple[date, date]:
        last = pending.last_closed_day() or timezone.localdate()
        return last - timedelta(days=365), last


def _securities(request: HttpRequest) -> Listing:
    latest = DailyPrice.objects.filter(calculation__is_latest=True, day=pending.last_closed_day() or date.min)
    prices = {price.ticker: price for price in latest}

    def row(security: Instrument) -> Row:
        price = prices.get(security.ticker)
        if price is None:
            return vars(security)
        change = 100 * (price.close / price.previous_close - 1) if price.close and price.previous_close else None
        return {**columns.figures(price), **vars(security), "change": change}

    return Listing(request, SECURITY, map(row, Instrument.objects.filter(kind__in=KINDS).order_by("ticker")))


def _security(ticker: str) -> Instrument:
    found = Instrument.objects.filter(kind__in=KINDS, ticker__in=[ticker, ticker.upper()]).first()
    if found is None:
        raise Http404
    return found


def _history(request: HttpRequest, security: Instrument) -> tuple[Listing, QueryRows, dict[str, Any]]:
    period = cleaned(LastYear(request.GET))
    prices = DailyPrice.objects.filter(
        calculation__is_latest=True, ticker=security.ticker, day__range=(period["from"], period["to"])
    ).annotate(version=F("calculation__publication__version"))
    found = QueryRows(prices.order_by("-day"), columns.figures, {**columns.FIELDS, "version": "version"})
    return Listing(request, HISTORY, found, LastYear.base_fields), found, period


def _current(request: HttpRequest) -> Listing:
    day = last_priced_day()
    return Listing(request, CURRENT, rows.minute_rows(day, day, latest_only=True))


def _file(request: HttpRequest, listing: Listing, name: str, title: Text) -> HttpResponse | None:
    format = request.GET.get("format") or "json"
    return None if format == "json" else listing_file(listing, format, name, title, [UNITS])


def _page(request: HttpRequest, template: str, listing: Listing, name: str, title: Text, **more: Any) -> HttpResponse:
    context = {"title": title, "listing": listing, "exports": True, "units": UNITS, **more}
    return _file(request, listing, name, title) or render(
        request, "tabular/listing.html" if is_fragment(request) else template, context
    )


@public_page()
def securities_page(request: HttpRequest) -> HttpResponse:
    return _page(request, "prices/public_list.html", _securities(request), "securities", _("Securities"))


@public_page()
def current_page(request: HttpRequest) -> HttpResponse:
    return _page(
        request, "prices/public_list.html", _current(request), "current-prices", _("Current prices"), refresh=30
    )


@public_page()
def security_page(request: HttpRequest, ticker: str) -> HttpResponse:
    security = _security(ticker)
    listing, found, period = _history(request, security)
    days = list(found.queryset.values("day", "close", "market_price"))
    lines = [
        Series(columns.CLOSE.label, {row["day"]: row["close"] for row in days}),
        Series(columns.MARKET_PRICE.label, {row["day"]: row["market_price"] for row in days}, "dashed"),
    ]
    minutes = reading.minutes(current_organisation(), last_priced_day())
    return _page(
        request,
        "prices/public_security.html",
        listing,
        f"prices {security.ticker}",
        " · ".join(filter(None, [security.ticker, security.name])),
        security=security,
        latest=found.queryset.first(),
        form=LastYear(initial=period),
        chart=Chart(_("Prices by day"), lines),
        day_chart=minutes and day_chart(minutes, security.ticker),
        splits=Split.objects.filter(ticker=security.ticker, date__range=(period["from"], period["to"])).order_by(
            "date"
        ),
    )


def _answer(request: Request, listing: Listing, name: str, title: Text) -> HttpResponse:
    return _file(request._request, listing, name, title) or Response(listing.as_json())


def _described(summary: Text, description: str, listed: tuple[Column, ...], *more: Any) -> Any:
    parameters = [*more, *listing_parameters(listed), FORMAT]
    return extend_schema(
        summary=summary, description=description, parameters=parameters, responses={200: listing_shape(listed)}
    )


class SecuritiesView(OpenView):
    @_described(_("Securities"), "Every security, with its prices of the last closed day.", SECURITY)
    def get(self, request: Request) -> HttpResponse:
        return _answer(request, _securities(request._request), "securities", _("Securities"))


class SecurityView(OpenView):
    @_described(
        _("Prices by day"), "One security; by default, the last year.", HISTORY, *schema.form_parameters(LastYear)
    )
    def get(self, request: Request, ticker: str) -> HttpResponse:
        security = _security(ticker)
        return _answer(request, _history(request._request, security)[0], f"prices {security.ticker}", security.ticker)


class CurrentPricesView(OpenView):
    @_described(_("Current prices"), "The latest calculated minute.", CURRENT)
    def get(self, request: Request) -> HttpResponse:
        return _answer(request, _current(request._request), "current-prices", _("Current prices"))
