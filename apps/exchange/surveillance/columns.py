"""Findings, cases and requests as rows, the same on a page, in Excel and in the API."""

from dataclasses import replace
from typing import Any

from django.utils.translation import gettext_lazy as _

from apps.exchange.liquidity.publications import TICKER
from apps.exchange.surveillance.models import Case, CaseEntry, Finding, Request
from apps.tabular.reporting import Column, Row, Type
from apps.tabular.reporting.columns import values_of
from apps.tabular.reporting.listing import row_shape
from apps.tenants.actors import who
from apps.tenants.scope import org_url


def _case_url(row: Row) -> str | None:
    return org_url("case", pk=row["case"]) if row["case"] else None


DATE = Column("date", _("Date"), Type.DATE)
CLAUSE = Column("clause", _("Clause"))
PERSON = Column("person", _("Person or group"), help=_("The client's code, or the member's for its own trades"))
DEVIATION = Column("deviation", _("Deviation, per cent"), Type.NUMBER, 4, help="§§13, 20-21")
THRESHOLD = Column("threshold", _("Threshold, per cent"), Type.NUMBER, 4, help="§§22-23")
FALL = Column("fall", _("Threshold of a fall, per cent"), Type.NUMBER, 4, help="§22")
RISE = Column("rise", _("Threshold of a rise, per cent"), Type.NUMBER, 4, help="§23")
REMARK = Column("remark", _("Remark"))
CASE = Column("case", _("Case"), Type.COUNT, link=_case_url)
VERDICT = Column(
    "verdict",
    _("Result"),
    choices={
        "significant": _("Significant deviation"),
        "within": _("Within the thresholds"),
        "untested": _("Not tested"),
    },
    tones={"significant": "bad", "within": "good", "untested": "warn"},
)
STATE = Column(
    "state",
    _("State"),
    choices=dict(Case.State.choices),
    tones={"open": "warn", "closed": "good", "withdrawn": "muted"},
)

CASES = (
    CASE,
    DATE,
    replace(TICKER, link=_case_url),
    CLAUSE,
    PERSON,
    DEVIATION,
    THRESHOLD,
    STATE,
    Column("decision", _("Decision"), choices=dict(Case.Decision.choices)),
    Column("owner", _("Owner")),
    Column("request", _("Regulator's request")),
)
CASE_FIELDS = {
    "case": "pk",
    "date": "finding__day",
    **{name: f"finding__{name}" for name in ("ticker", "clause", "person", "deviation", "threshold")},
    "owner": "owner__email",
    "request": "finding__request__reference",
}
FINDINGS = (
    Column("test", _("Code"), Type.COUNT, on_page=False),
    DATE,
    replace(TICKER, link=lambda row: org_url("finding", pk=row["test"])),
    CLAUSE,
    PERSON,
    Column("news_at", _("Time of the news"), Type.TIME),
    Column("price", _("Price"), Type.NUMBER, 6, on_page=False),
    Column("reference", _("Price compared with"), Type.NUMBER, 6, on_page=False),
    DEVIATION,
    THRESHOLD,
    VERDICT,
    replace(REMARK, on_page=False),
    CASE,
)
FINDING_SHAPE = row_shape(FINDINGS)
HISTORY = (
    Column("at", _("Time"), Type.TIME),
    Column("actor", _("Who"), spell=who),
    Column("kind", _("Event"), choices=dict(CaseEntry.Kind.choices)),
    Column("text", _("Details")),
    Column("test", _("Code of the test"), Type.COUNT, on_page=False),
)
REQUESTS = (
    Column("id", _("Code"), Type.COUNT, on_page=False),
    Column("reference", _("The request's number"), link=lambda row: org_url("regulator-request", pk=row["id"])),
    Column("received", _("Received on"), Type.DATE),
    Column("answer_by", _("Answer by"), Type.DATE),
    Column("note", _("What is asked")),
    Column("answered_at", _("Answered at"), Type.TIME),
    Column("answer", _("The answer's number and gist"), on_page=False),
    Column("recorded_by", _("Recorded by")),
)


def case_row(case: Case) -> Row:
    request = case.finding.request
    return {
        **vars(case.finding),
        **vars(case),
        "case": case.pk,
        "date": case.finding.day,
        "owner": case.owner and case.owner.email,
        "request": request and request.reference,
    }


def finding_row(finding: Finding) -> Row:
    entry = CaseEntry.objects.filter(finding=finding).first()
    verdict = {True: "significant", False: "within", None: "untested"}[finding.is_significant]
    return {
        **vars(finding),
        "test": finding.pk,
        "date": finding.day,
        "verdict": verdict,
        "case": entry and entry.case_id,
    }


def finding_values(finding: Finding) -> dict[str, Any]:
    return values_of(FINDINGS, finding_row(finding))


def history_rows(case: Case) -> list[Row]:
    return [{**vars(entry), "test": entry.finding_id} for entry in case.entries.order_by("pk")]


def tests_of(request: Request) -> list[Row]:
    return [finding_row(finding) for finding in request.findings.order_by("pk")]
