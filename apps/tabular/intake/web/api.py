"""Each kind's API route, and the state of a load."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, cast

from django import forms
from django.http import HttpResponse
from django.shortcuts import get_object_or_404
from django.urls import URLPattern, path
from django.utils.translation import gettext_lazy as _
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework.parsers import MultiPartParser
from rest_framework.request import Request
from rest_framework.response import Response

from apps.tabular.intake import (
    Batch,
    Options,
    bad_row_files,
    fields,
    history,
    limits,
    loading,
    mappings,
    templates,
    uploads,
)
from apps.tabular.intake.kind import FileKind
from apps.tabular.intake.web.forms import OptionsForm
from apps.tabular.models import Load
from apps.tabular.reporting.columns import values_of
from apps.tabular.reporting.listing import SHAPES, Listing, listing_parameters, listing_shape
from apps.tenants.actors import Actor
from apps.tenants.api import schema
from apps.tenants.api.errors import error_body
from apps.tenants.api.formats import ExactJSONParser
from apps.tenants.api.views import OrganisationView
from apps.tenants.errors import Refusal
from apps.tenants.files import download
from apps.tenants.forms import InvalidInput, cleaned, form_data
from apps.tenants.roles import STAFF
from apps.tenants.scope import org_url

#: Files up to this size together are loaded before the answer; larger ones by a worker.
AT_ONCE_BYTES = limits.MB
LOAD = schema.object_of(**{column.name: schema.optional(SHAPES[column.type]) for column in history.COLUMNS})
HOW = _(
    "Send rows as JSON, or files as multipart. All are stored, or none. Rows, and files up to 1 MB, are answered "
    "with 200 or with the bad rows; larger files with 202 and the address of the load to watch."
)


class RequestForm(OptionsForm):
    map = forms.CharField(
        label=_("Columns of the fields, such as price=6,ticker=Code"), required=False, max_length=5000
    )
    mapping = forms.CharField(label=_("Saved mapping"), required=False, max_length=100)

    def options(self) -> Options:
        values = cleaned(self)
        options = Options(**self.plain_options())
        options = replace(options, mapping=mappings.parse([values["map"]] if values["map"] else []))
        return mappings.over_saved(self.kind, values["mapping"], options)


def _field_shape(field: fields.Field) -> schema.Shape:
    shape = {**SHAPES[templates.columns_of([field])[0].type], "description": f"{field.label}. {field.help}".strip()}
    if isinstance(field, fields.Choice):
        shape["enum"] = list(field.choices)
    return shape if field.required and not field.blank else schema.optional(shape)


def _request_shapes(kind: FileKind) -> dict[str, schema.Shape]:
    options = (schema.form_body(RequestForm) or {})["application/json"]["properties"]
    row = schema.object_of(**{field.name: _field_shape(field) for field in kind.shown_fields})
    row["required"] = [field.name for field in kind.shown_fields if field.required]
    files = schema.list_of({"type": "string", "format": "binary"})
    return {
        "application/json": {**schema.object_of(rows=schema.list_of(row), **options), "required": ["rows"]},
        "multipart/form-data": {**schema.object_of(file=files, **options), "required": ["file"]},
    }


def _answer(load: Load, status: int = 200) -> Response:
    headers = {"Location": org_url("api-load", pk=load.pk)}
    return Response(values_of(history.COLUMNS, history.row(load)), status=status, headers=headers)


def _at_once(actor: Actor, load: Load, batches: Iterator[Batch]) -> Response:
    try:
        return _answer(loading.carry_out(actor, load, batches))
    except Refusal as refusal:
        # Answered and not raised, so that an idempotent request's transaction keeps the history's record.
        headers = {"Location": org_url("api-load", pk=load.pk)}
        return Response(error_body(refusal.code, refusal, refusal.details), status=400, headers=headers)


def upload_api(kind: FileKind) -> URLPattern:
    class View(OrganisationView):
        access = write_access = kind.access
        parser_classes = [ExactJSONParser, MultiPartParser]

        @extend_schema(
            summary=_("Template"),
            parameters=[OpenApiParameter("format", str, enum=["csv", "xlsx"])],
            responses={(200, "text/csv"): {"type": "string", "format": "binary"}},
        )
        def get(self, request: Request) -> HttpResponse:
            format = request.query_params.get("format") or "csv"
            return download(f"{kind.name}.{format}", templates.template(kind, format, loading.zone_of(self.actor)))

        @extend_schema(
            summary=kind.title, description=HOW, request=_request_shapes(kind), responses={200: LOAD, 202: LOAD}
        )
        def post(self, request: Request) -> Response:
            given: dict[str, Any] = dict(cast(Any, request.data).items())
            files, rows = request.FILES.getlist("file"), given.pop("rows", None)
            if not files and not (isinstance(rows, list) and all(isinstance(row, dict) for row in rows)):
                raise InvalidInput([("rows", _("Send “rows”, a list of objects, or a “file”."))])
            given.pop("file", None)
            options = RequestForm(kind, form_data(RequestForm, given)).options()
            if not files:
                load = loading.draft(self.actor, kind, [loading.ROWS], options, Load.Channel.API)
                return _at_once(self.actor, load, loading.rows_of(self.actor, load, rows))
            load = uploads.receive(self.actor, kind, files, options, Load.Channel.API)
            if sum(file.size or 0 for file in files) <= AT_ONCE_BYTES:
                return _at_once(self.actor, load, uploads.batches_of(self.actor, load))
            uploads.confirm(self.actor, load)
            return _answer(load, 202)

    return path(f"files/{kind.name}/", View.as_view(), name=f"api-upload-{kind.name}")


class LoadView(OrganisationView):
    """How a load stands: queued, running, done, refused (nothing was stored) or failed."""

    access = STAFF

    @extend_schema(summary="A load", responses={200: LOAD})
    def get(self, request: Request, pk: int) -> Response:
        return _answer(get_object_or_404(history.loads(), pk=pk))


class BadRowsView(OrganisationView):
    """Every bad cell of a refused load."""

    access = STAFF

    @extend_schema(
        summary="A load's bad rows",
        parameters=listing_parameters(bad_row_files.COLUMNS),
        responses={200: listing_shape(bad_row_files.COLUMNS)},
    )
    def get(self, request: Request, pk: int) -> Response:
        load = get_object_or_404(history.loads(), pk=pk)
        if load.errors and not load.bad_rows:
            raise Refusal(_("The list of bad rows is no longer kept."))
        rows: Any = bad_row_files.read(load.bad_rows) if load.bad_rows else []
        return Response(Listing(request._request, bad_row_files.COLUMNS, rows).as_json())
