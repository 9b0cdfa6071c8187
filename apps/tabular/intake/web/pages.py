"""Upload, preview, progress and result."""

from itertools import islice
from typing import Any

from django.contrib import messages
from django.db.models import Max
from django.http import FileResponse, Http404, HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import URLPattern, path
from django.utils.translation import gettext_lazy as _
from django_htmx.http import HttpResponseClientRefresh

from apps.tabular.intake import BadRows, Options, bad_row_files, history, loading, mappings, preview, templates, uploads
from apps.tabular.intake.kind import KINDS, FileKind
from apps.tabular.intake.web.forms import MappingForm, RowForm, UploadForm
from apps.tabular.models import Load, LoadedFile
from apps.tabular.reporting.listing import Listing
from apps.tabular.reporting.views import listing_file
from apps.tenants.actors import Actor
from apps.tenants.errors import Refusal
from apps.tenants.files import download, open_file
from apps.tenants.pages import is_fragment, page
from apps.tenants.roles import STAFF
from apps.tenants.scope import org_url

ROWS_SHOWN = 10
PUBLISHERS = {
    "iss": _("Moscow Exchange ISS"),
    "finam": _("Finam"),
    "cbr": _("Bank of Russia"),
    "calendar": "xmlcalendar.ru",
}
SEPARATORS = {"\t": "Tab"}


@page(STAFF)
def kinds_page(request: HttpRequest, actor: Actor) -> HttpResponse:
    done = Load.objects.filter(state=Load.State.DONE).values("kind").annotate(last=Max("finished_at"))
    last = dict(done.values_list("kind", "last"))
    rows = [
        {
            "kind": kind,
            "last": last.get(kind.name),
            "upload": actor.may(kind.access) and org_url(f"upload-{kind.name}"),
            "enter": actor.may(kind.access) and kind.by_row and org_url(f"enter-{kind.name}"),
            "roles": [role.label for role in kind.access.roles_in(actor.organisation.kind)],
        }
        for kind in loading.kinds_of(actor)
    ]
    context = {"title": _("Load data"), "rows": rows, "may_load": any(row["upload"] for row in rows)}
    return render(request, "tabular/intake/kinds.html", context)


def upload_page(kind: FileKind) -> URLPattern:
    @page(kind.access, post=kind.access)
    def view(request: HttpRequest, actor: Actor) -> HttpResponse:
        if format := request.GET.get("template"):
            return download(f"{kind.name}.{format}", templates.template(kind, format, loading.zone_of(actor)))
        if "forget" in request.POST:
            mappings.forget(actor, kind, request.POST["forget"])
            return redirect(request.path)
        form = UploadForm(kind, request.POST, request.FILES) if request.method == "POST" else UploadForm(kind)
        if form.is_valid():
            load = uploads.receive(actor, kind, form.sent(), form.options(), Load.Channel.PAGE)
            return redirect(org_url("load", pk=load.pk))
        context = {
            "title": kind.title,
            "kind": kind,
            "form": form,
            "described": templates.described(kind),
            "enter": kind.by_row and org_url(f"enter-{kind.name}"),
            "recent": [history.row(load) for load in history.loads().filter(kind=kind.name)[:5]],
            "recent_columns": history.BRIEF_COLUMNS,
        }
        return render(request, "tabular/intake/upload.html", context)

    return path(f"files/{kind.name}/", view, name=f"upload-{kind.name}")


def row_page(kind: FileKind) -> URLPattern:
    @page(kind.access, post=kind.access)
    def view(request: HttpRequest, actor: Actor) -> HttpResponse:
        form = RowForm(kind, request.POST if request.method == "POST" else None, initial=request.GET.dict())
        if form.is_valid():
            load = loading.draft(actor, kind, [loading.ROWS], Options(), Load.Channel.PAGE)
            try:
                loading.carry_out(actor, load, loading.rows_of(actor, load, [form.row()]))
            except BadRows as refusal:
                for bad in refusal:
                    text = _("Expected %(expected)s.") % {"expected": bad.expected}
                    form.add_error(bad.column if bad.column in form.fields else None, text)
            except Refusal as refusal:
                form.add_error(None, str(refusal).removeprefix(f"{loading.ROWS}: "))
            else:
                messages.success(request, f"{load.message} {load.remarks}".strip())
                return redirect(request.path)
        action = {"help": kind.help, "button": _("Save")}
        context = {"title": kind.title, "form": form, "action": action, "upload": org_url(f"upload-{kind.name}")}
        return render(request, "tabular/intake/row.html", context)

    return path(f"files/{kind.name}/row/", view, name=f"enter-{kind.name}")


def _understood(seen: preview.Preview, kind: FileKind) -> dict[str, Any]:
    context: dict[str, Any] = {"preview": seen}
    if layout := seen.layout:
        context["separator"] = SEPARATORS.get(layout.head.separator, layout.head.separator)
        context["publisher"] = PUBLISHERS.get(layout.publisher)
        context["raw"] = list(islice((row for row in layout.head.rows[layout.start :] if any(row)), 5))
    if seen.batch is not None:
        stand_ins = {field.unless for field in kind.fields}
        present = (field for field in kind.fields if field.required or seen.batch.has(field.name))
        shown = [field for field in present if not field.hidden or field.name in stand_ins]
        context |= {"sample": seen.batch.first(ROWS_SHOWN), "sample_columns": templates.columns_of(shown)}
    if isinstance(seen.refusal, BadRows):
        context["bad"] = [bad._asdict() for bad in islice(seen.refusal, 2 * ROWS_SHOWN)]
        context |= {"bad_columns": bad_row_files.COLUMNS[1:], "errors": seen.refusal.table.num_rows}
    return context


def _draft_page(request: HttpRequest, actor: Actor, load: Load, kind: FileKind) -> HttpResponse:
    if "discard" in request.POST:
        uploads.discard(actor, load)
        return redirect(org_url(f"upload-{kind.name}"))
    form = MappingForm(kind, load.options, request.POST if request.method == "POST" else None)
    if form.is_valid():
        uploads.revise(actor, load, form.options())
        if name := form.cleaned_data["save_as"]:
            mappings.save(actor, kind, name, form.options())
            messages.success(request, _("The mapping “%(name)s” is saved.") % {"name": name})
        if "confirm" in request.POST:
            uploads.confirm(actor, load)
        return redirect(request.path)
    seen = preview.look_at(actor, load)
    form.offer(seen.layout)
    context = {"title": kind.title, "load": load, "form": form, **_understood(seen, kind)}
    return render(request, "tabular/intake/preview.html", context)


@page(STAFF, post=STAFF)
def load_page(request: HttpRequest, actor: Actor, pk: int) -> HttpResponse:
    load = get_object_or_404(history.loads(), pk=pk)
    kind = KINDS[load.kind]
    if request.method == "POST":
        actor.require(kind.access)
    if load.state == Load.State.DRAFT and actor.may(kind.access):
        return _draft_page(request, actor, load, kind)
    if "again" in request.POST:
        return redirect(org_url("load", pk=uploads.again(actor, load).pk))
    if request.method == "POST":  # a second click on "Load"
        return redirect(request.path)
    row = history.row(load)
    context: dict[str, Any] = {
        "title": kind.title,
        "load": load,
        "row": row,
        "again": actor.may(kind.access) and row["tone"] == "bad" and load.files.exclude(stored="").exists(),
        "waiting": row["state"] in history.WAITING,
        "upload": actor.may(kind.access) and org_url(f"upload-{kind.name}"),
    }
    if is_fragment(request) and "progress" in request.GET:
        if not context["waiting"]:
            return HttpResponseClientRefresh()
        return render(request, "tabular/intake/progress.html", context)
    if load.bad_rows:
        context["listing"] = listing = Listing(request, bad_row_files.COLUMNS, bad_row_files.read(load.bad_rows))
        if format := request.GET.get("format"):
            return listing_file(listing, format, f"errors {load.pk}", _("Bad rows"), [load.name])
    return render(request, "tabular/listing.html" if is_fragment(request) else "tabular/intake/load.html", context)


@page(STAFF)
def original(request: HttpRequest, actor: Actor, pk: int) -> HttpResponseBase:
    file = get_object_or_404(LoadedFile, pk=pk)
    if not file.stored:
        raise Http404
    return FileResponse(
        open_file(file.stored), as_attachment=True, filename=file.name, content_type="application/octet-stream"
    )
