"""The staff home page, "what needs me today?", and the calendar of duties."""

from calendar import Calendar
from collections import defaultdict
from datetime import date, timedelta
from typing import Any

from django.db.models import Exists, OuterRef, Q, QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.template.loader import render_to_string
from django.utils import timezone
from django.utils.translation import gettext as _

from apps.duties.deadlines import DUTY_KINDS, open_duties
from apps.duties.models import Duty, Mail
from apps.duties.reports import OPEN_COLUMNS, STATES, TONES, due_between, duty_row, listed
from apps.tenants.actors import Actor
from apps.tenants.forms import DayForm, cleaned
from apps.tenants.models import Event
from apps.tenants.navigation import PANELS, SETUP_STEPS, menu_for
from apps.tenants.pages import page
from apps.tenants.roles import MEMBERS, STAFF
from apps.tenants.scope import org_url

SHOWN = 10
SHOWN_IN_A_DAY = 5


def _checklist(actor: Actor) -> list[dict[str, Any]]:
    steps = sorted((s for s in SETUP_STEPS if s.access.covers(actor.organisation.kind)), key=lambda step: step.order)
    lines = [{"title": s.title, "done": s.is_done(), "url": actor.may(s.access) and s.url()} for s in steps]
    return [] if all(line["done"] for line in lines) else lines


def _worth_showing(coming: QuerySet[Duty]) -> QuerySet[Duty]:
    """Of the duties that the portal does by itself, only the next of each kind and those at risk."""
    automatic = [name for name, kind in DUTY_KINDS.items() if kind.automatic]
    earlier = coming.filter(kind=OuterRef("kind"), due_at__lt=OuterRef("due_at"))
    return coming.filter(~Q(kind__in=automatic) | Q(risk__has_key="en") | ~Exists(earlier))


@page(MEMBERS)
def home(request: HttpRequest, actor: Actor) -> HttpResponse:
    if not actor.may(STAFF):
        first = menu_for(actor)[:1]
        return redirect(org_url(first[0].route) if first else "account")
    now, duties = timezone.now(), listed(open_duties())
    overdue, due = duties.filter(due_at__lt=now), _worth_showing(duties.filter(due_at__gte=now))
    panels = sorted((panel for panel in PANELS if actor.may(panel.access)), key=lambda panel: panel.order)
    overdue_rows, due_rows = ([duty_row(duty) for duty in some[:SHOWN]] for some in (overdue, due))
    hidden = {"state", "responsible", *([] if any(row["risk"] for row in overdue_rows + due_rows) else ["risk"])}
    context = {
        "title": _("Today"),
        "checklist": _checklist(actor),
        "columns": [column for column in OPEN_COLUMNS if column.name not in hidden],
        "overdue": overdue_rows,
        "overdue_count": overdue.count(),
        "due": due_rows,
        "due_count": due.count(),
        "unsent": Mail.objects.filter(sent_at=None, attempts__gt=0).count(),
        "panels": [render_to_string(panel.template, panel.context(actor), request) for panel in panels],
        "events": Event.objects.order_by("-number")[:SHOWN],
    }
    return render(request, "duties/home.html", context)


@page(STAFF)
def calendar(request: HttpRequest, actor: Actor) -> HttpResponse:
    month: date = cleaned(DayForm(request.GET))["date"].replace(day=1)
    weeks = Calendar().monthdatescalendar(month.year, month.month)
    by_day = defaultdict(list)
    for duty in due_between(weeks[0][0], weeks[-1][-1]):
        by_day[timezone.localdate(duty.due_at)].append(duty)

    def square(day: date) -> dict[str, Any]:
        duties = sorted(by_day[day], key=lambda duty: bool(duty.done_at or duty.lapsed_at))  # open ones must show
        rows = [{**duty_row(d), "word": STATES[d.state], "tone": TONES[d.state]} for d in duties[:SHOWN_IN_A_DAY]]
        return {"date": day, "duties": rows, "more": len(duties) - len(rows)}

    context = {
        "title": _("Calendar of duties"),
        "month": month,
        "today": timezone.localdate(),
        "previous": month - timedelta(days=1),
        "next": month + timedelta(days=31),
        "weeks": [[square(day) for day in week] for week in weeks],
    }
    return render(request, "duties/calendar.html", context)
