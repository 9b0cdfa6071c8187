from datetime import date, datetime
from typing import Any

from django import forms
from django.db import transaction
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from apps.funds import demo_feed  # noqa: F401  (declares its job)
from apps.funds.access import LOADERS
from apps.funds.checks import schedule
from apps.funds.checks.running import check_funds, funds_on
from apps.funds.checks.staleness import recheck, unchecked
from apps.funds.models import FundDay
from apps.tenants import audit
from apps.tenants.errors import Refusal
from apps.tenants.forms import DayForm, FlagField
from apps.tenants.phrases import Text, phrase
from apps.tenants.scope import org_url
from apps.tenants.work import Job, Run


class ChecksForm(DayForm):
    changed = FlagField(label=_("Only funds whose data has changed"))

    def clean_date(self) -> date:
        day = super().clean_date()
        if day > timezone.localdate():
            raise forms.ValidationError(_("That day has not come yet."))
        return day


def _check(run: Run) -> Text:
    day = run.options["date"]
    funds = funds_on(day)
    if not funds.exists():
        raise Refusal(_("There are no funds to check on that day. Load the funds and their holdings first."))
    if run.options["changed"]:
        up_to_date = FundDay.objects.filter(date=day).exclude(fund__in=unchecked().filter(date=day).values("fund"))
        funds = funds.exclude(pk__in=up_to_date.values("fund"))
    chosen = list(funds)
    found = check_funds(day, chosen, run.progress)
    counts = {"funds": len(chosen), **{name: found[name] for name in ("breaches", "warnings", "unknowns")}}
    summary = phrase(
        _("Funds checked: %(funds)s. Breaches: %(breaches)s; warnings: %(warnings)s; lacking data: %(unknowns)s."),
        **counts,
    )
    with transaction.atomic():
        text = phrase("%(day)s. %(summary)s", day=f"{day:%d.%m.%Y}", summary=summary)
        audit.emit("funds.checked", text, url=_result_url({"date": day}), date=day, **counts)
    return summary


def _result_url(options: Any) -> str:
    return f"{org_url('report-funds')}?date={options.get('date', '')}"


def _due(now: datetime) -> list[dict[str, Any]]:
    """The earliest day first, since each day's check reads the one before."""
    return [{"date": day, "changed": True} for day in schedule.days_ready(now.date())[:20]]


FUND_CHECKS = Job(
    "fund-checks",
    _("Check the funds"),
    LOADERS,
    _check,
    ChecksForm,
    due=_due,
    help=_(
        "Positions, covers, limits and breaches for one day. It runs by itself once the holdings and prices are in."
    ),
    result_url=_result_url,
)


@transaction.atomic
def _open_duties(run: Run) -> Text:
    schedule.open_duties_through(timezone.localdate())
    return ""


Job(
    "fund-duties",
    _("Watch for unchecked days"),
    LOADERS,
    _open_duties,
    due=lambda now: [{}] if schedule.days_without_duty(now.date()) else [],
    lane="fund-checks",
    routine=True,
)


def _note_change(run: Run) -> Text:
    since = run.options.get("since")
    recheck(date.fromisoformat(since) if since else None)
    return ""


NOTE_CHANGE = Job(
    "fund-market-change",
    _("Note a change in the exchange's data"),
    LOADERS,
    _note_change,
    lane="fund-checks",
    routine=True,
)
