"""The day's results as lists."""

from dataclasses import replace
from datetime import date
from decimal import Decimal
from typing import Any

from django.db.models import F, OuterRef, QuerySet, Subquery
from django.utils.translation import gettext_lazy as _

from apps.funds import columns, wording
from apps.funds.access import CONTROL, LOADERS, READERS, RULE_SETTERS
from apps.funds.checks.running import funds_on
from apps.funds.checks.staleness import unchecked
from apps.funds.columns import coefficient, money, stacked, workings_url
from apps.funds.forms import CheckedDayForm, of_fund
from apps.funds.models import Exposure, Fund, FundDay, Holdings, LimitCheck
from apps.tabular.reporting import Column, Link, QueryRows, Report, Row, Type
from apps.tabular.reporting.cells import bar, show
from apps.tenants.actors import Actor
from apps.tenants.errors import Refusal
from apps.tenants.phrases import Text

NOT_CHECKED = _(
    "No fund has been checked for this day. Load the holdings and prices; the checks then run by themselves."
)
RUN = Link(_("Check now"), "job-fund-checks", LOADERS)
FUND_FIELD = {"fund": "fund__code"}


def require_checked(options: dict[str, Any]) -> None:
    """A fund whose holdings wait for their first check would be left out without a word."""
    day, chosen = options["date"], of_fund(options)
    checked = FundDay.objects.filter(date=day, **chosen)
    if not checked.exists():
        text = _("No check has been made for %(day)s. Load the holdings and prices, and run the job “fund-checks”.")
        raise Refusal(text, day=show(day))
    held = Holdings.objects.filter(date=day, fund__in=funds_on(day), **chosen)
    if waiting := sorted(held.exclude(fund__in=checked.values("fund")).values_list("fund__code", flat=True)):
        text = _("These funds have not been checked for %(day)s: %(funds)s. Run the job “fund-checks” first.")
        raise Refusal(text, day=show(day), funds=", ".join(waiting))


def _require_valued(options: dict[str, Any]) -> None:
    """A check that lacked the holdings says so in its own row, but gives no positions."""
    require_checked(options)
    if not FundDay.objects.filter(date=options["date"], **of_fund(options)).exclude(book="").exists():
        text = _("No positions could be calculated for %(day)s. The report “limit-checks” says what is missing.")
        raise Refusal(text, day=show(options["date"]))


def _with_earlier(rows: QuerySet[Any], key: tuple[str, ...], *figures: str) -> QuerySet[Any]:
    """Adds `earlier_FIGURE` from the fund's check before this one."""
    days = FundDay.objects.filter(fund=OuterRef("fund"), date__lt=OuterRef("date")).exclude(book="").order_by("-date")
    same = rows.model.objects.filter(date=OuterRef("earlier"), **{name: OuterRef(name) for name in ("fund", *key)})
    rows = rows.alias(earlier=Subquery(days.values("date")[:1])).annotate(code=F("fund__code"))
    return rows.annotate(**{f"earlier_{name}": Subquery(same.values(name)[:1]) for name in figures}).order_by(
        "code", "pk"
    )


def less(one: Decimal | None, other: Decimal | None) -> Decimal | None:
    return None if one is None or other is None else one - other


def used(value: Decimal | None, limit: Decimal | None) -> Decimal | None:
    return 100 * value / limit if value is not None and limit is not None and limit > 0 else None


def limit_bar(row: Row) -> str:
    return "" if row["limit"] is None else bar(row["value"], row["limit"], wording.TONES[row["status"]])


CHECK_COLUMNS = (
    *columns.which_check(workings_url),
    money("value", _("Value"), link=workings_url),
    money("limit", _("Limit"), link=workings_url),
    coefficient("used", _("Used, %"), help=_("Per cent of the limit"), cell=limit_bar),
    money("headroom", _("Headroom")),
    money("change", _("Change in a day"), help=_("Of the value since the last checked day, in roubles")),
    coefficient("correlation", _("Correlation"), on_page=False),
    columns.STATUS,
    columns.REASON,
)


def check_rows(day: date, **filters: Any) -> QueryRows:
    def row(check: Any) -> Row:
        return {
            **vars(check),
            "fund": check.code,
            "check": wording.CHECKS[check.clause],
            "used": used(check.value, check.limit),
            "headroom": less(check.limit, check.value),
            "change": less(check.value, check.earlier_value),
            "reason": wording.told(check.reasons),
        }

    checks = _with_earlier(LimitCheck.objects.filter(date=day, **filters), ("clause", "subject"), "value")
    return QueryRows(checks, row, FUND_FIELD)


def provisional(options: dict[str, Any]) -> list[Text]:
    text = _(
        "These figures are provisional: the day's prices are awaited, or its data has changed. "
        "It will be checked again."
    )
    return [text] if unchecked().filter(date=options["date"], **of_fund(options)).exists() else []


Report(
    "limit-checks",
    _("Limit checks"),
    READERS,
    (columns.FUND, *CHECK_COLUMNS),
    lambda actor, options: check_rows(options["date"], **of_fund(options)),
    CheckedDayForm,
    CONTROL,
    20,
    empty=NOT_CHECKED,
    require=require_checked,
    warnings=provisional,
    links=(RUN,),
)

FIGURES = ("long", "short", "aggregate_short", "cover")
EXPOSURE_COLUMNS = (
    replace(columns.UNDERLYING, cell=lambda row: stacked(row["underlying"], row["reason"], url=workings_url(row))),
    money("long", _("Long position"), link=workings_url),
    money("short", _("Short position"), link=workings_url),
    money("aggregate_short", _("Aggregate short"), link=workings_url),
    money("cover", _("Cover"), link=workings_url),
    money("long_change", _("Change in the long position"), on_page=False),
    money("short_change", _("Change in the short position"), on_page=False),
    money("aggregate_short_change", _("Change in the aggregate short")),
    money("cover_change", _("Change in the cover")),
    Column("hedge", _("Hedge"), choices=wording.HEDGES, tones=wording.HEDGE_TONES, help="§3.2(4)"),
    Column("hedge_since", _("Hedged since"), Type.DATE, on_page=False),
    columns.REASON,
)


def exposure_rows(day: date, **filters: Any) -> QueryRows:
    def row(each: Any) -> Row:
        changes = {f"{name}_change": less(getattr(each, name), getattr(each, f"earlier_{name}")) for name in FIGURES}
        return {**vars(each), **changes, "fund": each.code, "reason": wording.told(each.reasons)}

    exposures = _with_earlier(Exposure.objects.filter(date=day, **filters), ("underlying",), *FIGURES)
    return QueryRows(exposures, row, FUND_FIELD)


Report(
    "exposures",
    _("Open positions"),
    READERS,
    (columns.FUND, *EXPOSURE_COLUMNS),
    lambda actor, options: exposure_rows(options["date"], **of_fund(options)),
    CheckedDayForm,
    CONTROL,
    30,
    empty=NOT_CHECKED,
    require=_require_valued,
    warnings=provisional,
    links=(RUN,),
)


def status_of(day: FundDay | None) -> str:
    if day is None:
        return "unchecked"
    return "breach" if day.breaches else "unknown" if day.unknowns else "warning" if day.warnings else "ok"


def _kind_cell(row: Row) -> str:
    return stacked(Fund.Kind(row["kind"]).label, row["qualified"] and _("For qualified investors"))


def _funds(actor: Actor, options: dict[str, Any]) -> list[Row]:
    checked = FundDay.objects.filter(date=options["date"]).defer("book", "findings", "hedges")
    days = {day.fund_id: day for day in checked}
    funds = [options["fund"]] if options["fund"] else Fund.objects.all()
    return [
        {
            **(vars(days[fund.pk]) if fund.pk in days else {}),
            **vars(fund),
            "fund": fund.code,
            "date": options["date"],
            "status": status_of(days.get(fund.pk)),
        }
        for fund in funds
    ]


Report(
    "funds",
    _("Funds"),
    READERS,
    (
        columns.FUND,
        Column("name", _("Name")),
        Column("kind", _("Kind of fund"), choices=dict(Fund.Kind.choices), cell=_kind_cell),
        Column("qualified", _("For qualified investors"), Type.FLAG, on_page=False),
        Column("daily_nav", _("Net assets are calculated daily"), Type.FLAG, on_page=False),
        Column("commodities", _("May hold commodities"), Type.FLAG, on_page=False),
        Column("depositary", _("Depositary"), on_page=False),
        Column("depositary_email", _("Depositary's email"), on_page=False),
        Column("ended", _("Last day of checks"), Type.DATE, on_page=False),
        money("assets", _("Assets")),
        Column("breaches", _("Breaches"), Type.COUNT),
        Column("warnings", _("Warnings"), Type.COUNT),
        Column("unknowns", _("Lacking data"), Type.COUNT),
        Column(
            "status",
            _("Status"),
            choices={**wording.STATUSES, "unchecked": _("Not checked")},
            tones={**wording.TONES, "unchecked": "muted"},
        ),
    ),
    _funds,
    CheckedDayForm,
    CONTROL,
    10,
    empty=_("Add a fund, or load a file of funds; then their limits and holdings."),
    links=(
        RUN,
        Link(_("Add a fund"), "enter-funds", RULE_SETTERS),
        Link(_("Load holdings"), "upload-holdings", LOADERS),
    ),
)
