from typing import Any

from django.db.models import Case, Exists, OuterRef, QuerySet, Value, When
from django.utils.translation import gettext_lazy as _

from apps.funds import columns, stored
from apps.funds.access import READERS, REGISTERS, RULE_SETTERS, WORKERS
from apps.funds.breaches.reports import OpenForm
from apps.funds.forms import AnyFundForm, of_fund
from apps.funds.inputs.books import versions_on
from apps.funds.models import Register
from apps.funds.models.covers import Verdict
from apps.funds.rules.facts import Cover
from apps.tabular.reporting import Column, Link, QueryRows, Report, Row, Type
from apps.tenants.actors import Actor
from apps.tenants.scope import org_url

STATES = {
    "unsent": _("Not sent"),
    "queued": _("In the outbox"),
    "mailed": _("Sent by mail"),
    "delivered": _("Awaits a decision"),
    **dict(Verdict.choices),
}
TONES = {
    "unsent": "warn",
    "queued": "warn",
    "mailed": "good",
    "delivered": "muted",
    "accepted": "good",
    "objected": "bad",
}
NEW_COVER = Link(_("Draw up a cover"), "new-cover", WORKERS)

COLUMNS = (
    Column("number", _("Register"), Type.COUNT, link=lambda row: org_url("register", number=row["number"])),
    columns.FUND,
    columns.UNDERLYING,
    Column("version", _("Version"), Type.COUNT),
    Column("drawn_at", _("Drawn up"), Type.TIME),
    columns.register_state(STATES, TONES),
    Column("recipient", _("Recipient"), on_page=False),
    Column("sent_at", _("Sent at"), Type.TIME),
    Column("decided_at", _("Decided at"), Type.TIME),
    Column("comment", _("Depositary's comment"), on_page=False),
)


def with_state() -> QuerySet[Any]:
    state = Case(
        When(dispatch=None, then=Value("unsent")),
        When(dispatch__sent_at=None, then=Value("queued")),
        When(dispatch__depositary=None, then=Value("mailed")),
        When(dispatch__verdict="", then=Value("delivered")),
        default="dispatch__verdict",
    )
    return Register.objects.annotate(state=state).select_related("fund", "dispatch").order_by("-number")


def needing_attention() -> QuerySet[Any]:
    """Those that were objected to and not yet replaced."""
    later = Register.objects.filter(
        fund=OuterRef("fund"), underlying=OuterRef("underlying"), number__gt=OuterRef("number")
    )
    return with_state().filter(~Exists(later), state=Verdict.OBJECTED)


def register_row(register: Any) -> Row:
    return {**vars(getattr(register, "dispatch", register)), **vars(register), "fund": register.fund.code}


def register_rows(registers: QuerySet[Any]) -> QueryRows:
    dispatched = {name: f"dispatch__{name}" for name in ("recipient", "sent_at", "decided_at", "comment")}
    return QueryRows(registers.defer("document"), register_row, {"fund": "fund__code", "state": "state", **dispatched})


Report(
    "registers",
    _("Registers"),
    READERS,
    COLUMNS,
    lambda actor, options: register_rows(with_state().filter(**of_fund(options))),
    AnyFundForm,
    REGISTERS,
    20,
    empty=_("Drawing up or changing a cover makes a register."),
    links=(NEW_COVER,),
)


def _covers(actor: Actor, options: dict[str, Any]) -> list[Row]:
    versions = versions_on(options["date"]).filter(**of_fund(options)).order_by("fund__code", "underlying")
    return [
        {
            **item._asdict(),
            "fund": fund,
            "underlying": underlying,
            "date": day,
            "register": number,
            "edit": actor.may(WORKERS),
        }
        for fund, underlying, day, number, text in versions.values_list(
            "fund__code", "underlying", "date", "register__number", "cover"
        )
        for item in stored.load(text, Cover).items
    ]


Report(
    "covers",
    _("Covers"),
    READERS,
    (
        Column("fund", _("Fund"), link=lambda row: columns.fund_url(row["fund"])),
        Column(
            "underlying",
            _("Underlying"),
            link=lambda row: row["edit"] and columns.editor_url(row["fund"], row["underlying"]),
        ),
        Column("date", _("Date"), Type.DATE),
        columns.ASSET,
        columns.QUANTITY,
        Column("joined", _("Joined on"), Type.DATE),
        Column(
            "register",
            _("Register"),
            Type.COUNT,
            link=lambda row: row["register"] and org_url("register", number=row["register"]),
        ),
    ),
    _covers,
    OpenForm,
    REGISTERS,
    10,
    help=_("What each cover holds on the day. A cover with no register was drawn up before the portal took over."),
    empty=_("No cover is in force. Draw one up, or load those that you already have."),
    links=(NEW_COVER, Link(_("Load earlier covers"), "upload-covers", RULE_SETTERS)),
)
