"""A case, a test and a request: each as a page and in the API, and with `?format=xlsx` as a workbook."""

from typing import Any

from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.utils.translation import gettext as _
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework.request import Request as ApiRequest
from rest_framework.response import Response

from apps.exchange.prices.access import READERS
from apps.exchange.surveillance import actions, columns, explaining
from apps.exchange.surveillance.access import REVIEWERS
from apps.exchange.surveillance.evidence import TRADES, Evidence
from apps.exchange.surveillance.models import Case, Finding, Request
from apps.tabular.reporting.columns import values_of
from apps.tabular.reporting.exports import export
from apps.tabular.reporting.listing import Listing, listing_parameters, listing_shape, row_shape
from apps.tenants.actors import Actor
from apps.tenants.api import schema
from apps.tenants.api.views import OrganisationView
from apps.tenants.files import download
from apps.tenants.pages import is_fragment, page
from apps.tenants.scope import org_url

WORKBOOK = OpenApiParameter("format", str, enum=["xlsx"], description="The evidence as a workbook")


def _wants_workbook(request: HttpRequest | ApiRequest) -> bool:
    return request.GET.get("format") == "xlsx"


def _workbook(finding: Finding, case: Case | None = None) -> HttpResponse:
    name = f"case-{case.pk}" if case else f"test-{finding.pk}"
    return download(f"{name}-{finding.ticker}-{finding.day}.xlsx", Evidence(finding).workbook(case))


def _request_workbook(asked: Request) -> HttpResponse:
    content = export("xlsx", str(asked), columns.FINDINGS, columns.tests_of(asked), [asked.note])
    return download(f"request-{asked.pk}.xlsx", content)


def _show(request: HttpRequest, template: str, finding: Finding, context: dict[str, Any]) -> HttpResponse:
    evidence, row = Evidence(finding), columns.finding_row(finding)
    context |= {
        "finding": finding,
        "evidence": evidence,
        "listing": Listing(request, TRADES, evidence.trades),
        "verdict": columns.VERDICT.word(row["verdict"]),
        "verdict_tone": columns.VERDICT.tones[row["verdict"]],
        "case_pk": row["case"],
        "part_columns": explaining.PARTS,
        "sample_columns": explaining.SAMPLE,
    }
    return render(request, "tabular/listing.html" if is_fragment(request) else template, context)


@page(READERS)
def case_page(request: HttpRequest, actor: Actor, pk: int) -> HttpResponse:
    case = get_object_or_404(Case, pk=pk)
    if _wants_workbook(request):
        return _workbook(case.finding, case)
    offered = [actions.DECIDE if case.state == Case.State.OPEN else actions.REOPEN, actions.COMMENT, actions.ASSIGN]
    context = {
        "title": str(case),
        "case": case,
        "state_tone": columns.STATE.tones[case.state],
        "entries": case.entries.order_by("pk"),
        "related": Case.objects.filter(finding__person=case.finding.person)
        .exclude(finding__person="")
        .exclude(pk=case.pk)
        .select_related("finding")
        .order_by("-finding__day")[:10],
        "forms": [
            {"action": action, "url": org_url(action.name, pk=pk), "form": action.form(actor=actor, target=case)}
            for action in (offered if actor.may(REVIEWERS) else [])
        ],
    }
    return _show(request, "surveillance/case.html", case.finding, context)


@page(READERS)
def finding_page(request: HttpRequest, actor: Actor, pk: int) -> HttpResponse:
    finding = get_object_or_404(Finding, pk=pk)
    if _wants_workbook(request):
        return _workbook(finding)
    title = _("Test %(clause)s: %(ticker)s") % {"clause": finding.clause, "ticker": finding.ticker}
    return _show(request, "surveillance/finding.html", finding, {"title": title})


@page(READERS)
def request_page(request: HttpRequest, actor: Actor, pk: int) -> HttpResponse:
    asked = get_object_or_404(Request, pk=pk)
    if _wants_workbook(request):
        return _request_workbook(asked)
    context = {
        "title": str(asked),
        "asked": asked,
        "columns": columns.FINDINGS,
        "tests": columns.tests_of(asked),
        "may_act": actor.may(REVIEWERS),
    }
    return render(request, "surveillance/request.html", context)


class CaseView(OrganisationView):
    access = READERS

    @extend_schema(
        summary="A case",
        description="Its latest test and its history. The test's own route has the trades and the threshold's parts.",
        parameters=[WORKBOOK],
        responses={
            200: row_shape(
                columns.CASES, test=columns.FINDING_SHAPE, history=schema.list_of(row_shape(columns.HISTORY))
            )
        },
    )
    def get(self, request: ApiRequest, pk: int) -> HttpResponse:
        case = get_object_or_404(Case, pk=pk)
        if _wants_workbook(request):
            return _workbook(case.finding, case)
        history = [values_of(columns.HISTORY, row) for row in columns.history_rows(case)]
        about = values_of(columns.CASES, columns.case_row(case))
        return Response({**about, "test": columns.finding_values(case.finding), "history": history})


class FindingView(OrganisationView):
    access = READERS

    @extend_schema(
        summary="A test and its evidence",
        description="The rows are the day's trades in the security, as they stood when the test was made.",
        parameters=[WORKBOOK, *listing_parameters(TRADES)],
        responses={
            200: listing_shape(TRADES, test=columns.FINDING_SHAPE, parts=schema.list_of(row_shape(explaining.PARTS)))
        },
    )
    def get(self, request: ApiRequest, pk: int) -> HttpResponse:
        finding = get_object_or_404(Finding, pk=pk)
        if _wants_workbook(request):
            return _workbook(finding)
        evidence = Evidence(finding)
        parts = [values_of(explaining.PARTS, row) for row in evidence.parts]
        trades = Listing(request._request, TRADES, evidence.trades).as_json()
        return Response({"test": columns.finding_values(finding), "parts": parts, **trades})


class RequestView(OrganisationView):
    access = READERS

    @extend_schema(
        summary="A regulator's request",
        description="With the tests that were made for it.",
        parameters=[WORKBOOK],
        responses={200: row_shape(columns.REQUESTS, tests=schema.list_of(columns.FINDING_SHAPE))},
    )
    def get(self, request: ApiRequest, pk: int) -> HttpResponse:
        asked = get_object_or_404(Request, pk=pk)
        if _wants_workbook(request):
            return _request_workbook(asked)
        tests = [values_of(columns.FINDINGS, row) for row in columns.tests_of(asked)]
        return Response({**values_of(columns.REQUESTS, vars(asked)), "tests": tests})
