"""The manager's risk-management regulation (§3.3), kept as approved versions."""

import hashlib
from typing import Any

from django import forms
from django.db.models import QuerySet
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.utils import timezone
from django.utils.translation import gettext_lazy as _
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework.request import Request
from rest_framework.response import Response

from apps.funds.access import READERS, RULE_SETTERS, TERMS
from apps.funds.models import Regulation
from apps.tabular.reporting import Column, Link, QueryRows, Report, Type
from apps.tabular.reporting.columns import values_of
from apps.tabular.reporting.listing import row_shape
from apps.tenants import audit
from apps.tenants.acting import Action, ActionForm, Outcome
from apps.tenants.actors import Actor
from apps.tenants.api import schema
from apps.tenants.api.views import OrganisationView
from apps.tenants.files import download, read_file, save_file
from apps.tenants.forms import DateField
from apps.tenants.pages import page
from apps.tenants.scope import org_url

LARGEST_FILE_MB = 20


class RegulationForm(ActionForm):
    title = forms.CharField(label=_("Name"), max_length=300)
    approved_on = DateField(label=_("Approved on"))
    approved_by = forms.CharField(
        label=_("Approved by"), max_length=300, help_text=_("The body or officer, and the order's number.")
    )
    file = forms.FileField(label=_("File"), required=False, max_length=255)
    text = forms.CharField(
        label=_("Or its text"), required=False, max_length=500_000, widget=forms.Textarea(attrs={"rows": 6})
    )

    def clean(self) -> dict[str, Any]:
        values = self.cleaned_data
        if self.errors:
            return values
        if values["approved_on"] > timezone.localdate():
            self.add_error("approved_on", _("That day has not come yet."))
        if not values["file"] and not values["text"]:
            raise forms.ValidationError(_("Attach the regulation, or give its text."))
        if values["file"] and values["file"].size > LARGEST_FILE_MB * 2**20:
            self.add_error("file", _("The file is over %(size)s MB.") % {"size": LARGEST_FILE_MB})
        return values


def _record(actor: Actor, target: None, values: dict[str, Any]) -> Outcome:
    attached, digest = {}, None
    if upload := values.pop("file"):
        content = upload.read()
        attached = {"file": save_file("regulations", "", content), "filename": upload.name}
        digest = hashlib.sha256(content).hexdigest()
    regulation = Regulation.objects.create(**values, **attached, recorded_by=actor.name)
    after = audit.snapshot(regulation, "approved_on", "approved_by", "filename") | {"sha256": digest}
    audit.record(actor, "regulation.recorded", regulation.title, after=after)
    return Outcome(_("Saved."), org_url("regulation", pk=regulation.pk), {"id": regulation.pk, "sha256": digest})


Action(
    "record-regulation",
    "regulations/new/",
    _("Record an approved regulation"),
    RULE_SETTERS,
    _record,
    RegulationForm,
    help=_(
        "It sets out how risks are managed and assessed, and how the figures are calculated. Earlier versions are kept."
    ),
    returns={"id": schema.INTEGER, "sha256": schema.optional(schema.TEXT)},
)


def _versions() -> QuerySet[Regulation]:
    return Regulation.objects.order_by("-approved_on", "-pk")


COLUMNS = (
    Column("id", "ID", Type.COUNT, on_page=False),
    Column("title", _("Name"), link=lambda row: org_url("regulation", pk=row["id"])),
    Column("approved_on", _("Approved on"), Type.DATE),
    Column("approved_by", _("Approved by")),
    Column("filename", _("File")),
    Column("recorded_at", _("Recorded at"), Type.TIME),
    Column("text", _("Text"), on_page=False),
)
Report(
    "regulations",
    _("Risk-management regulation"),
    READERS,
    COLUMNS,
    lambda actor, options: QueryRows(_versions()),
    section=TERMS,
    order=90,
    empty=_("A manager that trades derivatives must have an approved risk-management regulation (§3.3)."),
    links=(Link(_("Record an approved regulation"), "record-regulation", RULE_SETTERS),),
)


def _attachment(regulation: Regulation) -> HttpResponse:
    if not regulation.file:
        raise Http404
    return download(regulation.filename, read_file(regulation.file))


@page(READERS)
def regulation_page(request: HttpRequest, actor: Actor, pk: int) -> HttpResponse:
    regulation = get_object_or_404(Regulation, pk=pk)
    if "download" in request.GET:
        return _attachment(regulation)
    context = {"title": regulation.title, "regulation": regulation, "latest": _versions().first()}
    return render(request, "funds/regulation.html", context)


class RegulationView(OrganisationView):
    access = READERS

    @extend_schema(
        summary=_("One version of the regulation"),
        description=" ",
        parameters=[OpenApiParameter("download", str, description="With any value, the attached file")],
        responses={200: row_shape(COLUMNS)},
    )
    def get(self, request: Request, pk: int) -> HttpResponse:
        regulation = get_object_or_404(Regulation, pk=pk)
        if "download" in request.query_params:
            return _attachment(regulation)
        return Response(values_of(COLUMNS, vars(regulation)))
