"""A fund's page."""

from collections import defaultdict
from dataclasses import replace
from datetime import date
from typing import Any

from django.db.models import Max
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils import timezone
from django.utils.html import format_html
from django.utils.translation import gettext_lazy as _

from apps.funds import columns
from apps.funds.access import READERS, RULE_SETTERS, WORKERS
from apps.funds.breaches.reports import FUND_COLUMNS, breach_rows, open_on
from apps.funds.checks import reports
from apps.funds.checks.workbook import day_workbook
from apps.funds.forms import find_fund
from apps.funds.models import Fund, FundDay, LimitCheck
from apps.funds.registers.sending import recipient_of
from apps.tabular.intake.kind import KINDS
from apps.tabular.intake.links import correction_url
from apps.tabular.reporting import Column, Row
from apps.tenants.actors import Actor
from apps.tenants.forms import DayForm, cleaned
from apps.tenants.pages import page

DAYS_IN_A_TREND = 30
WIDTH, HEIGHT, TOP = 72, 18, 150  # a trend's box, and the per cent of the limit at its top edge
SEVERITY = ("breach", "unknown", "warning", "ok")
CONDITIONS = ("1.9", "2.10", "2.11", "2.12", "4.1")  # checks that have no limit to draw
EDIT_COVER = Column.button(_("Edit the cover"), lambda row: columns.editor_url(row["fund"], row["underlying"]), WORKERS)


def _trend(row: Row) -> str:
    """The use of a limit over the last checked days; the dotted line is the limit."""
    if len(row["trend"]) < 2:
        return ""
    step = WIDTH / (len(row["trend"]) - 1)
    points = " ".join(f"{n * step:.1f},{_height(share):.1f}" for n, share in enumerate(row["trend"]))
    return format_html(
        '<svg width="{0}" height="{1}" role="img" aria-label="{2}" fill="none">'
        '<path d="M0 {3}H{0}" stroke="#c62828" stroke-dasharray="1 2"/>'
        '<polyline points="{4}" stroke="currentColor" stroke-width="1.5"/></svg>',
        WIDTH,
        HEIGHT,
        _("History"),
        f"{_height(100):.1f}",
        points,
    )


def _height(share: float) -> float:
    return 1 + (HEIGHT - 2) * (1 - min(max(share, 0), TOP) / TOP)


def _checks(fund: Fund, day: date) -> list[Row]:
    days = FundDay.objects.filter(fund=fund, date__lte=day).order_by("-date").values_list("date", flat=True)
    history = LimitCheck.objects.filter(fund=fund, date__in=list(days[:DAYS_IN_A_TREND])).order_by("date")
    trends = defaultdict(list)
    for clause, subject, value, limit in history.values_list("clause", "subject", "value", "limit"):
        if value is not None and limit is not None:
            trends[clause, subject].append(float(100 * value / limit) if limit > 0 else TOP * (value > limit))
    rows = [{**row, "trend": trends[row["clause"], row["subject"]]} for row in reports.check_rows(day, fund=fund)]
    return sorted(rows, key=lambda row: SEVERITY.index(row["status"]))


@page(READERS)
def fund_page(request: HttpRequest, actor: Actor, fund: str) -> HttpResponse:
    found = find_fund(fund)
    last = FundDay.objects.filter(fund=found).aggregate(last=Max("date"))["last"]
    day = cleaned(DayForm({"date": request.GET.get("date") or last or timezone.localdate()}))["date"]
    if request.GET.get("format") == "xlsx":
        return day_workbook(found, day)
    checks = _checks(found, day)
    figures = list(reports.CHECK_COLUMNS)
    figures.insert(-2, Column("", _("History"), cell=_trend, link=columns.workings_url))
    conditions = [replace(each, on_page=True) for each in figures if each.name in ("check", "correlation", "status")]
    context: dict[str, Any] = {
        "title": f"{found.code} · {found.name}",
        "fund": found,
        "date": day,
        "form": DayForm(initial={"date": day}),
        "day": FundDay.objects.filter(fund=found, date=day).defer("book").first(),
        "provisional": reports.provisional({"date": day, "fund": found}),
        "assets_url": columns.address("report-workings", fund=found.code, date=day, clause="assets"),
        "lacking": sorted({row["reason"] for row in checks if row["status"] == "unknown"}),
        "limit_columns": figures,
        "limits": [row for row in checks if row["clause"] not in CONDITIONS],
        "condition_columns": conditions,
        "conditions": [row for row in checks if row["clause"] in CONDITIONS],
        "exposure_columns": [*reports.EXPOSURE_COLUMNS, EDIT_COVER],
        "exposures": list(reports.exposure_rows(day, fund=found)),
        "breach_columns": FUND_COLUMNS,
        "breaches": list(breach_rows(open_on(day).filter(fund=found))),
        "recipient": recipient_of(found),
        "may_work": actor.may(WORKERS),
        "may_set": actor.may(RULE_SETTERS),
        "edit_url": correction_url(KINDS["funds"], {**vars(found), "fund": found.code}),
    }
    return render(request, "funds/fund.html", context)
