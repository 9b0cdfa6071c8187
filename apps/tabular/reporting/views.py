"""One address serves a report's page, its htmx fragment and its exports; another its API."""

from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from typing import Any

from django import forms
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import URLPattern, path
from django.utils.translation import gettext as _
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework.parsers import MultiPartParser
from rest_framework.request import Request
from rest_framework.response import Response

from apps.tabular.reporting.cells import show
from apps.tabular.reporting.columns import Row
from apps.tabular.reporting.exports import export
from apps.tabular.reporting.listing import Listing, listing_parameters, listing_shape
from apps.tabular.reporting.report import Report
from apps.tabular.reporting.rows import Rows
from apps.tenants.actors import Actor
from apps.tenants.api import schema
from apps.tenants.api.views import OrganisationView
from apps.tenants.errors import Refusal
from apps.tenants.files import download
from apps.tenants.forms import cleaned, describe_options
from apps.tenants.pages import is_fragment, page
from apps.tenants.phrases import Text

FORMAT = OpenApiParameter("format", str, enum=["csv", "xlsx"], description="All the rows as a file")


def option_lines(form: type[forms.Form], options: Mapping[str, Any]) -> list[str]:
    fields = form.base_fields
    given = [f"{fields[name].label}: {show(value)}" for name, value in options.items() if name in fields and value]
    return ["; ".join(given)] if given else []


def listing_file(listing: Listing, format: str, name: str, title: Text, about: Sequence[Text] = ()) -> HttpResponse:
    """All of a listing's rows, as filtered and sorted, as a download."""
    if listing.is_narrowed:
        chosen = [listing.search, *(each["chosen"] for each in listing.filters())]
        about = [*about, _("Filtered by: %(values)s") % {"values": ", ".join(filter(None, chosen))}]
    content = export(format, title, listing.columns, listing.rows, about)
    return download(f"{name.strip()}.{format}".replace(" ", "_").replace(":", "-"), content)


def _listing(request: HttpRequest, report: Report, rows: Rows | Iterable[Row]) -> Listing:
    return Listing(request, report.columns, rows, report.form.base_fields)


def _file(report: Report, listing: Listing, options: dict[str, Any], format: str) -> HttpResponse:
    name = f"{report.name} {describe_options(options)}"
    return listing_file(
        listing, format, name, report.title, [*option_lines(report.form, options), *report.warnings(options)]
    )


def report_page(report: Report) -> URLPattern:
    @page(report.access, post=report.access if report.takes_file else None)
    def view(request: HttpRequest, actor: Actor) -> HttpResponse:
        if not report.takes_file:
            form = report.form(request.GET)
        else:
            form = report.form(request.POST, request.FILES) if request.method == "POST" else report.form()
        context: dict[str, Any] = {"title": report.title, "report": report, "form": form}
        context["links"] = [link for link in report.links if actor.may(link.access)]
        if form.is_valid():
            options = form.cleaned_data
            # Defaults that the form chose are shown in its fields.
            shown = {name: request.GET.get(name) or options.get(name) for name in form.fields}
            context["form"] = report.form(initial={name: v for name, v in shown.items() if name in options})
            try:
                if format := request.GET.get("format") or request.POST.get("format"):
                    listing = _listing(request, report, report.rows_to_export(actor, options))
                    return _file(report, listing, options, format)
                context["listing"] = _listing(request, report, report.rows(actor, options))
                context["warnings"] = partial(report.warnings, options)
                context |= {"options": options, **(report.context(actor, options) if report.context else {})}
            except Refusal as refusal:
                context |= {"listing": None, "refusal": refusal.message}
        return render(request, "tabular/report_table.html" if is_fragment(request) else report.template, context)

    return path(f"reports/{report.name}/", view, name=f"report-{report.name}")


def report_api(report: Report) -> URLPattern:
    def answer(view: OrganisationView, request: Request) -> HttpResponse:
        form = report.form(request.POST, request.FILES) if report.takes_file else report.form(request.query_params)
        options = cleaned(form)
        listing = _listing(request._request, report, report.rows_to_export(view.actor, options))
        if (format := request.query_params.get("format") or "json") != "json":
            return _file(report, listing, options, format)
        return Response({"warnings": report.warnings(options), **listing.as_json()})

    described = extend_schema(
        summary=report.title,
        description=report.help or " ",
        request=schema.form_body(report.form) if report.takes_file else None,
        parameters=[
            *([] if report.takes_file else schema.form_parameters(report.form)),
            *listing_parameters(report.columns, report.form.base_fields),
            FORMAT,
        ],
        responses={200: listing_shape(report.columns, warnings=schema.list_of(schema.TEXT))},
    )

    class View(OrganisationView):
        access = write_access = report.access
        stores_nothing = True
        parser_classes = [MultiPartParser]

    setattr(View, "post" if report.takes_file else "get", described(answer))
    return path(f"reports/{report.name}/", View.as_view(), name=f"api-report-{report.name}")
