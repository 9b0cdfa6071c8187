from typing import Any

from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.utils.translation import gettext_lazy as _
from drf_spectacular.utils import extend_schema
from rest_framework.request import Request
from rest_framework.response import Response

from apps.funds.access import CONTROLLERS, DEPOSITARY_READERS
from apps.funds.depositary import rechecking, reports
from apps.funds.models import ReceivedRegister
from apps.funds.registers import showing
from apps.market.following import FOLLOWERS
from apps.tabular.reporting.columns import values_of
from apps.tabular.reporting.listing import row_shape
from apps.tenants.actors import Actor
from apps.tenants.api import schema
from apps.tenants.api.views import OrganisationView
from apps.tenants.pages import page

RECHECK = schema.list_of(row_shape(rechecking.COLUMNS))


def _find(pk: int) -> tuple[Any, showing.Shown]:
    received = get_object_or_404(reports.inbox(), pk=pk)
    same = ReceivedRegister.objects.filter(manager=received.manager, fund=received.fund, underlying=received.underlying)
    return received, showing.Shown(received, same)


@page(DEPOSITARY_READERS)
def received_page(request: HttpRequest, actor: Actor, pk: int) -> HttpResponse:
    received, shown = _find(pk)
    if format := request.GET.get("format"):
        return shown.as_file(format)
    points = rechecking.rows_of(received)
    context = {
        **shown.context(),
        "received": received,
        "in_time": reports.received_row(received)["in_time"],
        "state": reports.STATES[received.state],
        "tone": reports.TONES[received.state],
        "may_decide": actor.may(CONTROLLERS),
        "recheck_columns": rechecking.COLUMNS,
        "tally": [
            (rechecking.RESULTS[result], rechecking.TONES[result], count)
            for result, count in rechecking.counted(points).items()
            if count
        ],
        "open_points": [row for row in points if row["result"] != "agrees"],
        "agreed_points": [row for row in points if row["result"] == "agrees"],
        "may_follow": actor.may(FOLLOWERS),
    }
    return render(request, "funds/received.html", context)


class ReceivedView(OrganisationView):
    access = DEPOSITARY_READERS

    @extend_schema(
        summary=_("One register received"),
        description=" ",
        parameters=[showing.FORMAT],
        responses={200: row_shape(reports.INBOX_COLUMNS, **showing.SHAPE, recheck=RECHECK)},
    )
    def get(self, request: Request, pk: int) -> HttpResponse:
        received, shown = _find(pk)
        if format := request.query_params.get("format"):
            return shown.as_file(format)
        listed = values_of(reports.INBOX_COLUMNS, reports.received_row(received))
        points = [values_of(rechecking.COLUMNS, row) for row in rechecking.rows_of(received)]
        return Response({**listed, **shown.as_json(), "recheck": points})
