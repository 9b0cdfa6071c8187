from datetime import date
from typing import Any

from django.db.models import Q, QuerySet
from django.utils.translation import gettext_lazy as _

from apps.funds import columns, wording
from apps.funds.access import CONTROL, READERS
from apps.funds.duties import end_of
from apps.funds.forms import AnyFundForm, of_fund
from apps.funds.models import Breach, Note
from apps.tabular.reporting import Column, Link, QueryRows, Report, Row, Type
from apps.tabular.reporting.cells import countdown, show
from apps.tenants.actors import Actor
from apps.tenants.forms import DayForm

STATES = {
    "open": _("Not cured"),
    "overdue": _("Overdue"),
    "acted": _("Action recorded"),
    "cured": _("Cured"),
    "cured_late": _("Cured late"),
    "withdrawn": _("Withdrawn on recheck"),
}
TONES = {"open": "warn", "overdue": "bad", "acted": "muted", "cured": "good", "cured_late": "bad", "withdrawn": "muted"}


def deadline_cell(row: Row) -> str:
    running = row["state"] in ("open", "overdue")
    return columns.stacked(
        countdown(end_of(row["cure_by"])) if running else show(row["cure_by"]), f"§{row['cure_clause']}"
    )


FUND_COLUMNS = (
    Column("id", _("Number"), Type.COUNT, on_page=False),
    *columns.which_check(lambda row: row["url"], note="action"),
    Column("is_warning", _("Warning"), Type.FLAG, on_page=False),
    Column("found", _("Found on"), Type.DATE),
    Column("cure_by", _("Deadline"), Type.DATE, cell=deadline_cell),
    Column("cure_clause", _("Under clause"), on_page=False),
    Column("state", _("State"), choices=STATES, tones=TONES),
    Column("owner", _("Responsible")),
    Column("action", _("Recorded action"), on_page=False),
)
COLUMNS = (columns.FUND, *FUND_COLUMNS)


def breach_row(breach: Breach) -> Row:
    return {
        **vars(breach),
        "fund": breach.fund.code,
        "check": wording.CHECKS[breach.clause],
        "found": breach.found,
        "state": breach.state,
        "owner": breach.owner,
        "url": breach.url,
    }


def breach_rows(breaches: QuerySet[Breach], *order: str) -> QueryRows:
    rows = breaches.select_related("fund", "owner").order_by(*order or ("is_warning", "cure_by", "fund__code", "pk"))
    return QueryRows(rows, breach_row, {"fund": "fund__code", "found": "opened", "owner": "owner__email"})


def open_on(day: date) -> QuerySet[Breach]:
    return Breach.objects.filter(Q(closed=None) | Q(closed__gt=day), opened__lte=day, withdrawn=False)


class OpenForm(AnyFundForm, DayForm):
    pass


HISTORY = Link(_("Breach history"), "report-breach-history", READERS)

Report(
    "breaches",
    _("Breaches"),
    READERS,
    COLUMNS,
    lambda actor, options: breach_rows(open_on(options["date"]).filter(is_warning=False, **of_fund(options))),
    OpenForm,
    CONTROL,
    40,
    help=_("A breach opens and closes with the daily checks."),
    empty=_("No breach is open on this day."),
    links=(HISTORY,),
)
Report(
    "warnings",
    _("Warnings"),
    READERS,
    COLUMNS,
    lambda actor, options: breach_rows(open_on(options["date"]).filter(is_warning=True, **of_fund(options))),
    OpenForm,
    CONTROL,
    50,
    help=_(
        "Own limits exceeded, correlations under 0.7, ineffective hedges and outdated registers. Each needs an action."
    ),
    empty=_("No warning is open on this day."),
    links=(HISTORY,),
)
Report(
    "breach-history",
    _("Breach history"),
    READERS,
    (*COLUMNS, Column("closed", _("Closed on"), Type.DATE)),
    lambda actor, options: breach_rows(Breach.objects.filter(**of_fund(options)), "-opened", "-pk"),
    AnyFundForm,
    help=_("Every breach and warning, open or not."),
    links=(Link(_("Comments and actions"), "report-breach-notes", READERS),),
)

NOTE_COLUMNS = (
    Column("at", _("Time"), Type.TIME),
    Column("author", _("Author")),
    Column("is_action", _("Recorded action"), Type.FLAG),
    Column("text", _("Text")),
)


def _notes(actor: Actor, options: dict[str, Any]) -> QueryRows:
    def row(note: Note) -> Row:
        breach = note.breach
        return {**breach_row(breach), **vars(note), "breach": breach.pk}

    notes = Note.objects.filter(**{f"breach__{name}": fund for name, fund in of_fund(options).items()})
    fields = {"fund": "breach__fund__code", "clause": "breach__clause", "subject": "breach__subject"}
    return QueryRows(notes.select_related("breach__fund", "breach__owner").order_by("-pk"), row, fields)


Report(
    "breach-notes",
    _("Comments and actions"),
    READERS,
    (
        Column("breach", _("Number"), Type.COUNT, link=lambda row: row["url"]),
        columns.FUND,
        columns.CLAUSE,
        columns.SUBJECT,
        *NOTE_COLUMNS,
    ),
    _notes,
    AnyFundForm,
)
