"""The lists of an organisation's administration. They stand here because `tenants` lies below reports."""

import json
from collections.abc import Callable
from datetime import datetime, time
from functools import partial
from typing import Any

from django.template.loader import render_to_string
from django.utils import timezone
from django.utils.html import format_html, format_html_join
from django.utils.text import Truncator
from django.utils.translation import gettext_lazy as _

from apps.tabular.intake import history  # noqa: F401 (it declares the history of loads)
from apps.tabular.reporting import Column, Link, QueryRows, Report, Row, Type
from apps.tenants import second_factor
from apps.tenants.actors import Actor, who
from apps.tenants.audit import ACTIONS
from apps.tenants.dated import parameters_of
from apps.tenants.forms import Dates, DayForm, describe_options
from apps.tenants.jobs import routine_runs
from apps.tenants.models import ApiKey, AuditEntry, Event, Invitation, JobRun, Membership, SettingValue
from apps.tenants.navigation import ADMINISTRATION, DATA
from apps.tenants.phrases import Text
from apps.tenants.roles import ADMINISTRATORS, OVERSEERS, STAFF, Role
from apps.tenants.scope import org_url
from apps.tenants.work import JOBS

ID = Column("id", "№", Type.COUNT, on_page=False)
ROLES = Column("roles", _("Roles"), spell=lambda codes: ", ".join(str(Role(code).label) for code in codes.split()))
INVITE = Link(_("Invite a member"), "invite", ADMINISTRATORS)


def _with_roles(row: Membership | Invitation | ApiKey, **more: Any) -> Row:
    return {**vars(row), "roles": " ".join(row.roles), **more}


def _members(actor: Actor, options: dict[str, Any]) -> QueryRows:
    protected = second_factor.protected_users(Membership.objects.values("user"))

    def row(member: Membership) -> Row:
        user = member.user
        return _with_roles(member, email=user.email, name=user.name, second_factor=user.pk in protected)

    members = Membership.objects.select_related("user").order_by("user__email")
    return QueryRows(members, row, {"email": "user__email", "name": "user__name"})


def _button(route: str, word: Text, when: Callable[[Row], bool] = lambda row: True) -> Column:
    return Column.button(word, lambda row: org_url(route, pk=row["id"]) if when(row) else None, ADMINISTRATORS)


Report(
    "members",
    _("Members"),
    OVERSEERS,
    [
        ID,
        Column("email", _("Email")),
        Column("name", _("Person's name")),
        ROLES,
        Column("second_factor", _("Second factor"), Type.FLAG),
        Column("joined_at", _("Member since"), Type.TIME),
        _button("member-roles", _("Change roles")),
        _button("member-remove", _("Remove")),
    ],
    _members,
    section=ADMINISTRATION,
    order=10,
    links=[INVITE, Link(_("Invitations"), "report-invitations", OVERSEERS)],
)

Report(
    "invitations",
    _("Invitations"),
    OVERSEERS,
    [
        ID,
        Column("email", _("Email")),
        ROLES,
        Column("expires_at", _("Expires"), Type.TIME),
        _button("invitation-withdraw", _("Withdraw")),
    ],
    lambda actor, options: QueryRows(Invitation.objects.order_by("-pk"), _with_roles),
    empty=_("No invitation is waiting."),
    links=[INVITE],
)


def _keys(actor: Actor, options: dict[str, Any]) -> list[Row]:
    return [_with_roles(key, state=key.state) for key in ApiKey.objects.order_by("-pk")]


Report(
    "api-keys",
    _("API keys"),
    OVERSEERS,
    [
        ID,
        Column("name", _("What it is for")),
        Column("prefix", _("Starts with")),
        ROLES,
        Column("read_only", _("Read only"), Type.FLAG),
        Column("expires_at", _("Expires"), Type.TIME),
        Column(
            "state",
            _("State"),
            choices={"active": _("Active"), "expired": _("Expired"), "revoked": _("Revoked")},
            tones={"active": "good", "expired": "muted", "revoked": "muted"},
        ),
        _button("key-revoke", _("Revoke"), lambda row: row["state"] == "active"),
    ],
    _keys,
    section=ADMINISTRATION,
    order=20,
    empty=_("No key has been issued. A partner's system needs one to use the API."),
    links=[Link(_("Issue an API key"), "key-issue", ADMINISTRATORS)],
)


SOURCES = {"own": _("Set here"), "exchange": _("Followed exchange"), "default": _("Default")}


def _settings(actor: Actor, options: dict[str, Any]) -> list[Row]:
    in_force = SettingValue.objects.filter(valid_from__lte=options["date"]).order_by("valid_from")
    values = {row.key: row for row in in_force}
    rows: list[Row] = []
    for key, parameter in parameters_of(actor.organisation.kind).items():
        stored = values.get(key)
        own = stored.value if stored else ""
        inherited = "" if own else parameter.inherited_texts()(options["date"])
        value = own or inherited or parameter.default
        rows.append(
            {
                **vars(parameter),
                "value": value or None,
                "word": parameter.word(value),
                "source": "own" if own else "exchange" if inherited else "default",
                "from": stored.valid_from if stored and stored.valid_from.year > 1 else None,
                "url": actor.may(ADMINISTRATORS) and org_url("setting", key=key),
            }
        )
    return rows


def _setting_cell(part: str, row: Row) -> str:
    return render_to_string(f"tenants/setting_{part}.html", row)


Report(
    "settings",
    _("Settings"),
    STAFF,
    [
        Column("title", _("Setting"), cell=partial(_setting_cell, "title")),
        Column("key", _("Code"), on_page=False),
        Column("value", _("Value"), cell=partial(_setting_cell, "value")),
        Column("unit", _("Unit of measure"), on_page=False),
        Column("source", _("Source"), choices=SOURCES, tones={"own": "good", "exchange": "good", "default": "muted"}),
        Column("from", _("In force from"), Type.DATE),
        Column("default", _("Default"), on_page=False),
        Column("clause", _("Clause"), on_page=False),
        Column("help", _("Note"), on_page=False),
    ],
    _settings,
    form=DayForm,
    section=ADMINISTRATION,
    order=30,
)


def _as_text(values: dict[str, Any] | None) -> str:
    return "" if values is None else json.dumps(values, ensure_ascii=False, sort_keys=True)


def _action_cell(row: Row) -> str:
    lines = '<div class="deed">{}</div><div class="note">{}</div>'
    return format_html(lines, ACTIONS.get(row["action"], row["action"]), row["subject"])


def _change_cell(row: Row) -> str:
    """Before and after share a cell on the page. A CSV has them whole."""
    sides = ((label, row[name]) for name, label in (("before", _("Before")), ("after", _("After"))) if row[name])
    line = '<div class="change">{}: <code class="values">{}</code></div>'
    return format_html_join("", line, ((label, Truncator(text).chars(240)) for label, text in sides))


def _audit(actor: Actor, options: dict[str, Any]) -> QueryRows:
    entries = AuditEntry.objects.order_by("-number")
    if first := options["from"]:
        entries = entries.filter(at__gte=timezone.make_aware(datetime.combine(first, time.min)))
    if last := options["to"]:
        entries = entries.filter(at__lte=timezone.make_aware(datetime.combine(last, time.max)))
    return QueryRows(entries, lambda row: {**vars(row), "before": _as_text(row.before), "after": _as_text(row.after)})


Report(
    "audit",
    _("Audit log"),
    OVERSEERS,
    [
        Column("number", "№", Type.COUNT),
        Column("at", _("Time"), Type.TIME),
        Column("actor", _("Who"), spell=who),
        Column("action", _("Action"), choices=ACTIONS, cell=_action_cell),
        Column("subject", _("Subject"), on_page=False),
        Column("before", _("Before"), on_page=False),
        Column("after", _("After"), on_page=False),
        Column("", _("What changed"), cell=_change_cell),
        Column("digest", "SHA-256", on_page=False),
    ],
    _audit,
    form=Dates,
    section=ADMINISTRATION,
    order=40,
    help=_("Entries cannot be changed or deleted."),
)

Report(
    "events",
    _("Events"),
    STAFF,
    [
        Column("number", "№", Type.COUNT),
        Column("at", _("Time"), Type.TIME),
        Column("text", _("What happened"), link=lambda row: row["url"]),
        Column("type", _("Code")),
    ],
    lambda actor, options: QueryRows(Event.objects.order_by("-number")),
    section=ADMINISTRATION,
    order=50,
)


def _runs(actor: Actor, options: dict[str, Any]) -> QueryRows:
    runs = JobRun.objects.filter(job__in=list(JOBS)).exclude(pk__in=routine_runs().values("pk")).order_by("-pk")
    return QueryRows(
        runs,
        lambda run: {**vars(run), "title": JOBS[run.job].title, "options": describe_options(run.options)},
        titled={"job": JOBS},
    )


Report(
    "runs",
    _("Calculations"),
    STAFF,
    [
        ID,
        Column("job", _("Code"), on_page=False),
        Column("title", _("Job"), link=lambda row: org_url("run", pk=row["id"])),
        Column("options", _("Options")),
        Column(
            "state",
            _("State"),
            choices=dict(JobRun.State.choices),
            tones={"queued": "muted", "running": "warn", "done": "good", "failed": "bad"},
        ),
        Column("message", _("Result")),
        Column("requested_by", _("Who"), spell=who),
        Column("queued_at", _("Queued at"), Type.TIME),
        Column("finished_at", _("Done at"), Type.TIME),
    ],
    _runs,
    section=DATA,
    order=90,
    refresh=10,
    empty=_("No job has run yet."),
    context=lambda actor, options: {
        "links": [
            Link(job.title, f"job-{name}", job.access)
            for name, job in JOBS.items()
            if job.form and actor.may(job.access)
        ]
    },
)
