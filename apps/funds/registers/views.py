from typing import Any

from django import forms
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils import timezone
from django.utils.translation import gettext_lazy as _
from drf_spectacular.utils import extend_schema
from rest_framework.request import Request
from rest_framework.response import Response

from apps.funds import columns
from apps.funds.access import READERS, RULE_SETTERS, WORKERS
from apps.funds.duties import end_of
from apps.funds.forms import FundField
from apps.funds.models import Holdings, Register
from apps.funds.registers import reports, showing
from apps.funds.registers.sending import recipient_of
from apps.funds.rules.register import send_by
from apps.market.reading import Market
from apps.tabular.reporting.columns import values_of
from apps.tabular.reporting.listing import row_shape
from apps.tenants.actors import Actor
from apps.tenants.api.views import OrganisationView
from apps.tenants.pages import page


def _find(number: int) -> tuple[Any, showing.Shown]:
    register = get_object_or_404(reports.with_state(), number=number)
    return register, showing.Shown(
        register, Register.objects.filter(fund=register.fund, underlying=register.underlying)
    )


@page(READERS)
def register_page(request: HttpRequest, actor: Actor, number: int) -> HttpResponse:
    register, shown = _find(number)
    if format := request.GET.get("format"):
        return shown.as_file(format)
    # Until newer holdings come, a correction is still for the contracts that were planned.
    newer = Holdings.objects.filter(fund=register.fund, date__gt=shown.document.holdings_date).exists()
    context = {
        **shown.context(),
        "register": register,
        "state": reports.STATES[register.state],
        "tone": reports.TONES[register.state],
        "send_by": end_of(send_by(timezone.localdate(register.drawn_at))),
        "recipient": recipient_of(register.fund),
        "editor_url": columns.editor_url(
            register.fund.code, register.underlying, None if newer else shown.document.planned
        ),
        "may_work": actor.may(WORKERS),
        "may_set": actor.may(RULE_SETTERS),
    }
    return render(request, "funds/register.html", context)


class RegisterView(OrganisationView):
    access = READERS

    @extend_schema(
        summary=_("One register"),
        description=" ",
        parameters=[showing.FORMAT],
        responses={200: row_shape(reports.COLUMNS, **showing.SHAPE)},
    )
    def get(self, request: Request, number: int) -> HttpResponse:
        register, shown = _find(number)
        if format := request.query_params.get("format"):
            return shown.as_file(format)
        return Response({**values_of(reports.COLUMNS, reports.register_row(register)), **shown.as_json()})


class NewCoverForm(forms.Form):
    fund = FundField()
    underlying = forms.ChoiceField(label=_("Underlying"))

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        contracts = Market().contracts
        names = sorted({each.underlying for each in contracts.values()} - contracts.keys())
        self.fields["underlying"].choices = [(name, name) for name in names]  # type: ignore[attr-defined]


@page(WORKERS)
def new_cover(request: HttpRequest, actor: Actor) -> HttpResponse:
    form = NewCoverForm(request.GET) if "underlying" in request.GET else NewCoverForm(initial=request.GET.dict())
    if form.is_valid():
        return redirect(columns.editor_url(form.cleaned_data["fund"].code, form.cleaned_data["underlying"]))
    return render(request, "funds/new_cover.html", {"title": _("Draw up a cover"), "form": form})
