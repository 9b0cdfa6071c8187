"""Reading and editing a change through the API. Its other steps are actions."""

from collections.abc import Sequence
from typing import Any, cast

from django.shortcuts import get_object_or_404
from django.utils.translation import gettext_lazy as _
from drf_spectacular.utils import extend_schema
from rest_framework.request import Request
from rest_framework.response import Response

from apps.disclosure.publishing import version_url
from apps.exchange.indices import changes, columns, wording
from apps.exchange.indices.access import ANALYSTS
from apps.exchange.indices.forms import Patch
from apps.exchange.indices.models import Change
from apps.exchange.indices.reports import CHANGE_COLUMNS, SENT_ON, SENT_REFERENCE, change_row
from apps.exchange.indices.valuation import Valuer
from apps.exchange.indices.views.changes import LIST_COLUMNS, list_rows, published_of, review_of
from apps.exchange.prices.access import READERS
from apps.tabular.reporting import Column, Type
from apps.tabular.reporting.columns import values_of
from apps.tabular.reporting.listing import SHAPES
from apps.tenants.api import schema
from apps.tenants.api.views import OrganisationView
from apps.tenants.forms import InvalidInput, cleaned, form_data

FACTS = (*CHANGE_COLUMNS, SENT_ON, SENT_REFERENCE, Column("revision", "", Type.COUNT), Column("text", ""))
FINDINGS = schema.list_of(schema.object_of(code=schema.TEXT, ticker=schema.TEXT, message=schema.TEXT))


def _shape(described: Sequence[Column]) -> dict[str, schema.Shape]:
    return {column.name: schema.optional(SHAPES[column.type]) for column in described}


ANSWER = schema.object_of(
    **_shape(FACTS),
    constituents=schema.list_of(schema.object_of(**_shape(LIST_COLUMNS))),
    publications=schema.list_of(schema.TEXT),
    review=schema.optional(
        schema.object_of(
            breaches=FINDINGS,
            warnings=FINDINGS,
            earliest=schema.DATE,
            approve_by=schema.optional(schema.DATE),
            factor=schema.optional(schema.DECIMAL),
        )
    ),
)


class ChangeView(OrganisationView):
    access, write_access = READERS, ANALYSTS

    def _answer(self, request: Request, change: Change) -> Response:
        valuer = Valuer()
        found = review_of(change, valuer)
        verdict = {
            "breaches": wording.for_programs(found.breaches),
            "warnings": wording.for_programs(found.warnings),
            "earliest": found.earliest,
            "approve_by": found.disclose_by,
            "factor": columns.FACTOR.value({"factor": found.new.factor}),
        }
        return Response(
            {
                **values_of(FACTS, change_row(change)),
                "constituents": [values_of(LIST_COLUMNS, row) for row in list_rows(found, valuer)],
                "publications": [
                    request.build_absolute_uri(version_url(each, "api-")) for each in published_of(change)
                ],
                "review": verdict if change.state in Change.OPEN else None,
            }
        )

    @extend_schema(summary=_("A change, with the rules that it breaks"), description=" ", responses={200: ANSWER})
    def get(self, request: Request, pk: int) -> Response:
        return self._answer(request, get_object_or_404(Change, pk=pk))

    @extend_schema(
        summary=_("Edit a draft"),
        description="Only the fields that are sent change. A draft may break rules; submitting it may not.",
        request=schema.form_body(Patch),
        responses={200: ANSWER},
    )
    def post(self, request: Request, pk: int) -> Response:
        change = get_object_or_404(Change, pk=pk)
        sent = cast(dict[str, Any], request.data)
        values = cleaned(Patch(form_data(Patch, sent)))
        if (foreign := "text" if change.index else "quantities") in sent:
            raise InvalidInput([(foreign, _("There is no such field."))])
        changes.edit(self.actor, change, {name: values[name] for name in sent}, values["revision"])
        return self._answer(request, change)
