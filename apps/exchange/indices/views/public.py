"""The public lists of indices, each as a page with downloads and as a route of the open API."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from django import forms
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.urls import URLPattern, path
from django.utils import timezone
from django.utils.translation import gettext_lazy as _
from drf_spectacular.utils import extend_schema
from rest_framework.request import Request
from rest_framework.response import Response

from apps.disclosure.site import OpenView, public_page
from apps.exchange.indices import columns, methodology, tables
from apps.exchange.indices.models import Change, Index
from apps.exchange.indices.publications import METHODOLOGY
from apps.exchange.indices.tables import PUBLIC
from apps.tabular.reporting import Column, Row, Rows
from apps.tabular.reporting.listing import Listing, listing_parameters, listing_shape
from apps.tabular.reporting.views import FORMAT, listing_file, option_lines
from apps.tenants.api import schema
from apps.tenants.forms import cleaned, describe_options
from apps.tenants.pages import is_fragment
from apps.tenants.phrases import Text


def _overview(request: HttpRequest) -> Listing:
    return Listing(request, columns.OVERVIEW, tables.overview_rows(tables.disclosed(), PUBLIC))


@public_page()
def indices_page(request: HttpRequest) -> HttpResponse:
    listing = _overview(request)
    if format := request.GET.get("format"):
        return listing_file(listing, format, "indices", _("Indices"))
    context: dict[str, Any] = {"title": _("Indices"), "listing": listing, "exports": True, "refresh": 30}
    if is_fragment(request):
        return render(request, "tabular/listing.html", context)
    today = timezone.localdate()
    editions = {
        "current": methodology.in_force(today),
        "coming": methodology.editions().filter(state=Change.State.APPROVED, effective__gt=today).last(),
    }
    context |= {
        name: each and {"edition": each, "url": METHODOLOGY.url(methodology.key_of(each))}
        for name, each in editions.items()
    }
    return render(request, "indices/public_indices.html", context)


class IndicesView(OpenView):
    @extend_schema(
        summary=_("Indices"),
        description="Each index with its latest value. `slug` names it in the other routes.",
        parameters=listing_parameters(columns.OVERVIEW),
        responses={200: listing_shape(columns.OVERVIEW)},
    )
    def get(self, request: Request) -> Response:
        return Response(_overview(request._request).as_json())


@dataclass(frozen=True)
class IndexList:
    name: str
    title: Text
    columns: Sequence[Column]
    form: type[forms.Form]
    rows: Callable[[Index, dict[str, Any]], Rows | Iterable[Row]]

    def ask(self, request: HttpRequest, slug: str) -> tuple[Index, dict[str, Any], Listing]:
        index, options = get_object_or_404(tables.disclosed(), slug=slug), cleaned(self.form(request.GET))
        shown = [replace(column, on_page=False) if column is columns.INDEX else column for column in self.columns]
        return index, options, Listing(request, shown, self.rows(index, options), self.form.base_fields)

    def file(self, index: Index, options: dict[str, Any], listing: Listing, format: str) -> HttpResponse:
        name = f"{index.slug} {self.name} {describe_options(options)}"
        return listing_file(listing, format, name, f"{self.title}: {index}", option_lines(self.form, options))

    def page(self) -> URLPattern:
        @public_page()
        def view(request: HttpRequest, slug: str) -> HttpResponse:
            index, options, listing = self.ask(request, slug)
            if format := request.GET.get("format"):
                return self.file(index, options, listing, format)
            context = {"title": f"{self.title}: {index.name}", "index": index, "listing": listing, "exports": True}
            template = "tabular/listing.html" if is_fragment(request) else "indices/public_list.html"
            return render(request, template, {**context, "form": self.form(initial=options)})

        return path(f"indices/<slug:slug>/{self.name}/", view, name=f"public-index-{self.name}")

    def api(self) -> URLPattern:
        listed = self

        class View(OpenView):
            @extend_schema(
                summary=self.title,
                description=" ",
                parameters=[*schema.form_parameters(self.form), *listing_parameters(self.columns), FORMAT],
                responses={200: listing_shape(self.columns)},
            )
            def get(self, request: Request, slug: str) -> HttpResponse:
                index, options, listing = listed.ask(request._request, slug)
                if (format := request.query_params.get("format") or "json") != "json":
                    return listed.file(index, options, listing, format)
                return Response(listing.as_json())

        return path(f"indices/<slug:slug>/{self.name}/", View.as_view(), name=f"api-public-index-{self.name}")


LISTS = (
    IndexList(
        "history",
        _("Daily index values"),
        columns.DAY,
        tables.LastYears,
        lambda index, options: tables.day_rows(
            tables.closed_days().filter(index=index, date__range=(options["from"], options["to"])).order_by("-date"),
            PUBLIC,
        ),
    ),
    IndexList(
        "minutes",
        _("Current index values"),
        columns.MINUTE,
        tables.LastDay,
        lambda index, options: tables.minute_rows(
            tables.current_days().filter(index=index, date=options["date"]), PUBLIC
        ),
    ),
    IndexList(
        "constituents",
        _("Index weights"),
        columns.WEIGHTS,
        tables.LastClosedDay,
        lambda index, options: tables.constituent_rows([index], options["date"], PUBLIC),
    ),
)
