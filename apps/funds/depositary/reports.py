from typing import Any
from zoneinfo import ZoneInfo

from django.db.models import QuerySet, Value
from django.db.models.functions import Coalesce
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from apps.funds import columns
from apps.funds.access import DEPOSITARY_READERS, LINK_READERS, LINKERS, REGISTERS
from apps.funds.models import Link, ReceivedRegister
from apps.funds.models.covers import Verdict
from apps.funds.rules.register import send_by
from apps.tabular import reporting
from apps.tabular.reporting import Column, QueryRows, Report, Row, Type
from apps.tenants.actors import Actor
from apps.tenants.phrases import Text
from apps.tenants.scope import org_url

STATES = {"delivered": _("Awaits a decision"), **dict(Verdict.choices)}
TONES = {"delivered": "warn", "accepted": "good", "objected": "bad"}
INBOX_COLUMNS = (
    Column("id", "ID", Type.COUNT, on_page=False),
    Column("number", _("Register"), Type.COUNT, link=lambda row: row["url"]),
    Column("manager", _("Management company")),
    Column("fund", _("Fund"), link=lambda row: row["url"]),
    columns.UNDERLYING,
    Column("version", _("Version"), Type.COUNT),
    Column("drawn_at", _("Drawn up"), Type.TIME, on_page=False),
    Column("received_at", _("Received at"), Type.TIME),
    Column("in_time", _("Sent in time"), Type.FLAG, help="§2.17"),
    columns.register_state(STATES, TONES),
    Column("decided_at", _("Decided at"), Type.TIME, on_page=False),
    Column("comment", _("Comment"), on_page=False),
)


def inbox() -> QuerySet[Any]:
    received = ReceivedRegister.objects.annotate(state=Coalesce("decision__verdict", Value("delivered")))
    return received.select_related("manager", "decision").order_by("-pk")


def received_row(received: Any) -> Row:
    decision, zone = getattr(received, "decision", None), ZoneInfo(received.manager.time_zone)
    drawn, came = (timezone.localdate(moment, zone) for moment in (received.drawn_at, received.received_at))
    return {
        **vars(received),
        "manager": received.manager.name,
        "url": received.url,
        "in_time": came <= send_by(drawn),
        "decided_at": decision and decision.at,
        "comment": decision and decision.comment,
    }


def inbox_rows(received: QuerySet[Any]) -> QueryRows:
    fields = {
        "manager": "manager__name",
        "state": "state",
        "decided_at": "decision__at",
        "comment": "decision__comment",
    }
    return QueryRows(received.defer("document"), received_row, fields)


Report(
    "inbox",
    _("Registers received"),
    DEPOSITARY_READERS,
    INBOX_COLUMNS,
    lambda actor, options: inbox_rows(inbox()),
    section=REGISTERS,
    order=10,
    empty=_("No register has come yet. A manager can send them once you are linked."),
    links=(reporting.Link(_("Invite to link"), "invite-partner", LINKERS),),
    refresh=60,
)


def _link_button(word: Text, route: str, *states: str) -> Column:
    return Column.button(
        word, lambda row: org_url(route, partner=row["partner"]) if row["state"] in states else None, LINKERS
    )


def _links(actor: Actor, options: dict[str, Any]) -> list[Row]:
    return [
        {**vars(link), "partner": link.partner.slug, "name": link.partner.name}
        for link in Link.objects.select_related("partner").order_by("partner__name")
    ]


Report(
    "links",
    _("Manager and depositary links"),
    LINK_READERS,
    (
        Column("name", _("Name")),
        Column("partner", _("Their short name")),
        Column(
            "state",
            _("State"),
            choices=dict(Link.State.choices),
            tones={"invited": "muted", "asked": "warn", "active": "good", "ended": "muted"},
        ),
        Column("changed_at", _("In this state since"), Type.TIME),
        _link_button(_("Accept"), "accept-link", "asked"),
        _link_button(_("Decline or end the link"), "end-link", "invited", "asked", "active"),
    ),
    _links,
    section=REGISTERS,
    order=30,
    empty=_("Either side invites the other by its short name, and the other accepts."),
    links=(reporting.Link(_("Invite to link"), "invite-partner", LINKERS),),
)
