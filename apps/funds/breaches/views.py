from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render

from apps.funds import columns, wording
from apps.funds.access import READERS, RISK_OFFICERS, WORKERS
from apps.funds.breaches import reports
from apps.funds.breaches.actions import NoteForm, OwnerForm
from apps.funds.checks.reports import CHECK_COLUMNS, EXPOSURE_COLUMNS, check_rows, exposure_rows
from apps.funds.checks.workings import COVER_CLAUSES
from apps.funds.models import Breach, FundDay
from apps.tenants.actors import Actor
from apps.tenants.pages import page

ABOUT_A_HEDGE = ("3.2(4)", "2.15")


@page(READERS)
def breach_page(request: HttpRequest, actor: Actor, pk: int) -> HttpResponse:
    breach = get_object_or_404(Breach.objects.select_related("fund", "owner"), pk=pk)
    fund, row = breach.fund, reports.breach_row(breach)
    days = FundDay.objects.filter(fund=fund).exclude(book="").order_by("-date").values_list("date", flat=True)
    latest = (days.filter(date__lt=breach.closed) if breach.closed else days).first() or breach.opened
    if breach.clause in ABOUT_A_HEDGE:
        shown, figures = EXPOSURE_COLUMNS, list(exposure_rows(latest, fund=fund, underlying=breach.subject))
    else:
        figures = list(check_rows(latest, fund=fund, clause=breach.clause, subject=breach.subject))
        shown = CHECK_COLUMNS  # type: ignore[assignment]
    context = {
        "title": " · ".join(str(each) for each in (fund, row["check"], wording.subject_name(breach.subject)) if each),
        "breach": breach,
        "state": reports.STATES[breach.state],
        "tone": reports.TONES[breach.state],
        "deadline": reports.deadline_cell(row),
        "latest": latest,
        "columns": shown,
        "figures": figures,
        "notes": breach.notes.order_by("pk"),
        "may_backdate": actor.may(RISK_OFFICERS),
    }
    if actor.may(WORKERS):
        context |= {
            "note_form": NoteForm(actor=actor, target=breach),
            "owner_form": OwnerForm(actor=actor, target=breach),
        }
        if breach.clause in (*COVER_CLAUSES, *ABOUT_A_HEDGE):
            context["editor_url"] = columns.editor_url(fund.code, breach.subject)
    return render(request, "funds/breach.html", context)
