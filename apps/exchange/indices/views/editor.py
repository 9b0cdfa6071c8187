"""The editor of a draft."""

from copy import copy
from typing import Any

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils import timezone
from django.utils.translation import gettext_lazy as _
from django_htmx.http import HttpResponseClientRedirect

from apps.exchange.indices import changes
from apps.exchange.indices.access import ANALYSTS
from apps.exchange.indices.actions import SUBMITTED
from apps.exchange.indices.forms import EditionForm, ListForm, initial_terms
from apps.exchange.indices.models import Change
from apps.exchange.indices.review import replaced_base, review
from apps.exchange.indices.rules.composition import ALLOWED_KINDS
from apps.exchange.indices.valuation import Valuer
from apps.exchange.indices.views.changes import list_rows
from apps.tenants.actors import Actor
from apps.tenants.errors import Refusal
from apps.tenants.pages import is_fragment, page
from apps.tenants.scope import org_url

#: A security that was added to the draft and then emptied keeps its row until the draft is saved.
UNLISTED = dict.fromkeys(("quantity_before", "weight_before", "weight"))


def _form(request: HttpRequest, change: Change, valuer: Valuer) -> EditionForm | ListForm:
    data, files = (request.POST, request.FILES) if request.method == "POST" else (None, None)
    if change.index is None:
        return EditionForm(data, files, initial=initial_terms(change))
    today = timezone.localdate()
    quantities, old = changes.whole_quantities(valuer, change, today), replaced_base(change, today)
    initial = {**initial_terms(change), **{f"q-{ticker}": quantity for ticker, quantity in quantities.items()}}
    return ListForm(data, files, initial=initial, tickers=sorted({*quantities, *(old.quantities if old else ())}))


def _as_typed(change: Change, form: EditionForm | ListForm) -> Change:
    """The draft as the form has it now, not saved."""
    trial = copy(change)
    form.is_valid()
    vars(trial).update({name: form.cleaned_data[name] for name in changes.CONTENT if name in form.cleaned_data})
    if isinstance(form, ListForm):
        trial.quantities, trial.as_of = form.typed(), timezone.localdate()
    return trial


def _save(request: HttpRequest, actor: Actor, change: Change, form: EditionForm | ListForm) -> HttpResponse:
    pressed = request.POST.get("do", "")
    content = form.content(actor, pressed)
    if pressed == "earliest":
        content["effective"] = review(_as_typed(change, form), timezone.localdate()).earliest
    changes.edit(actor, change, content, content["revision"])
    if pressed == "submit":
        try:
            if change.state == Change.State.DRAFT:
                changes.submit(actor, change)
        except changes.Unlawful as refusal:
            messages.error(request, f"{_('The draft is saved, but cannot be submitted.')} {refusal}")
        else:
            messages.success(request, SUBMITTED)
            return redirect(change.url)
    elif pressed == "save":
        messages.success(request, _("Saved."))
    return redirect(org_url("index-change-edit", pk=change.pk))


@page(ANALYSTS, post=ANALYSTS)
def editor(request: HttpRequest, actor: Actor, pk: int) -> HttpResponse:
    """Typing asks for a fresh verdict and saves nothing. Every button saves."""
    change, valuer = get_object_or_404(Change, pk=pk), Valuer()
    if change.state not in Change.OPEN:
        if is_fragment(request):
            return HttpResponseClientRedirect(change.url)
        return redirect(change.url)
    if is_fragment(request) and request.POST.get("revision", "") not in ("", str(change.revision)):
        # The page's rows are no longer the draft's, so its weights would land beside the wrong securities.
        return render(request, "indices/editor_outdated.html", {"refusal": changes.EDITED_MEANWHILE})
    form, refusal = _form(request, change, valuer), None
    if form.is_bound and form.is_valid() and not is_fragment(request):
        try:
            return _save(request, actor, change, form)
        except Refusal as refused:
            refusal = refused.message
    found = review(_as_typed(change, form) if form.is_bound else change, timezone.localdate(), valuer)
    context: dict[str, Any] = {
        "title": str(change),
        "change": change,
        "form": form,
        "review": found,
        "refusal": refusal,
    }
    context["mistyped"] = [field for field in form if field.errors and not field.name.startswith("add")]
    if isinstance(form, ListForm) and change.index:
        rows = {row["ticker"]: row for row in list_rows(found, valuer)}
        context["rows"] = [
            {**UNLISTED, "ticker": t, "name": valuer.name(t), **rows.get(t, {}), "field": form[f"q-{t}"]}
            for t in form.tickers
        ]
        allowed, securities = ALLOWED_KINDS[change.index.kind], valuer.market.instruments.values()
        context["offered"] = [each for each in securities if each.kind in allowed and each.ticker not in form.tickers]
    return render(request, "indices/editor_live.html" if is_fragment(request) else "indices/editor.html", context)
