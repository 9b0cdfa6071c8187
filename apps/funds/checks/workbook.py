"""A fund's day as a workbook."""

from datetime import date

from django.http import HttpResponse
from django.utils.translation import gettext as _

from apps.funds.breaches.reports import FUND_COLUMNS, breach_rows, open_on
from apps.funds.checks import reports
from apps.funds.models import Fund, FundDay
from apps.tabular.reporting.cells import show
from apps.tenants.files import download


def day_workbook(fund: Fund, day: date) -> HttpResponse:
    from apps.tabular.reporting.excel import Sheet, workbook  # openpyxl is slow to import

    reports.require_checked({"date": day, "fund": fund})
    checked = FundDay.objects.defer("book").get(fund=fund, date=day)
    facts = (_("Assets"), checked.assets), (_("Liquid assets"), checked.liquid), (_("Checked at"), checked.checked_at)
    notes = [
        f"{fund.organisation.name}: {fund.code} · {fund.name}",
        f"{_('As of')} {show(day)}",
        "; ".join(f"{label}: {show(value)}" for label, value in facts),
        *reports.provisional({"date": day, "fund": fund}),
    ]
    if checked.unknowns:
        notes.append(_("Some checks lack data."))
    content = workbook(
        Sheet(_("Limit checks"), reports.CHECK_COLUMNS, reports.check_rows(day, fund=fund), notes),
        Sheet(_("Open positions"), reports.EXPOSURE_COLUMNS, reports.exposure_rows(day, fund=fund), notes),
        Sheet(_("Breaches and warnings"), FUND_COLUMNS, breach_rows(open_on(day).filter(fund=fund)), notes),
    )
    return download(f"{fund.code}_{day}.xlsx", content)
