"""The manager's risk-management regulation (§3.3), kept as approved versions."""

from typing import Any

from django import forms
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from apps.funds.access import READERS, RULE_SETTERS, TERMS
from apps.funds.models import Regulation
from apps.tabular.reporting import Column, Link, QueryRows, Report, Type
from apps.tenants import audit
from apps.tenants.acting import Action, ActionForm, Outcome
from apps.tenants.actors import Actor
from apps.tenants.api import schema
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
    upload = values.pop("file")
    attached = {"file": save_file("regulations", "", upload.read()), "filename": upload.name} if upload else {}
    regulation = Regulation.objects.create(**values, **attached, recorded_by=actor.name)
    after = audit.snapshot(regulation, "approved_on", "approved_by", "filename")
    audit.record(actor, "regulation.recorded", regulation.title, after=after)
    return Outcome(_("Saved."), org_url("regulation", pk=regulation.pk), {"id": regulation.pk})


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
    returns={"id": schema.INTEGER},
)

Report(
    "regulations",
    _("Risk-management regulation"),
    READERS,
    (
        Column("id", "ID", Type.COUNT, on_page=False),
        Column("title", _("Name"), link=lambda row: org_url("regulation", pk=row["id"])),
        Column("approved_on", _("Approved on"), Type.DATE),
        Column("approved_by", _("Approved by")),
        Column("filename", _("File")),
        Column("recorded_at", _("Recorded at"), Type.TIME),
        Column("text", _("Text"), on_page=False),
    ),
    lambda actor, options: QueryRows(Regulation.objects.order_by("-approved_on", "-pk")),
    section=TERMS,
    order=90,
    empty=_("A manager that trades derivatives must have an approved risk-management regulation (§3.3)."),
    links=(Link(_("Record an approved regulation"), "record-regulation", RULE_SETTERS),),
)


@page(READERS)
def regulation_page(request: HttpRequest, actor: Actor, pk: int) -> HttpResponse:
    regulation = get_object_or_404(Regulation, pk=pk)
    if "download" not in request.GET:
        return render(request, "funds/regulation.html", {"title": regulation.title, "regulation": regulation})
    if not regulation.file:
        raise Http404
    return download(regulation.filename, read_file(regulation.file))
