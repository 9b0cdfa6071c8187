"""An action is a form and a service, declared once, that gets a page and an API route."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from django import forms
from django.contrib import messages
from django.db import models, transaction
from django.http import HttpRequest, HttpResponse, QueryDict
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import URLPattern, path
from django.utils.translation import gettext_lazy as _
from drf_spectacular.utils import extend_schema
from rest_framework.parsers import MultiPartParser
from rest_framework.request import Request
from rest_framework.response import Response

from apps.tenants.actors import Actor
from apps.tenants.api import schema
from apps.tenants.api.formats import ExactJSONParser
from apps.tenants.api.views import OrganisationView
from apps.tenants.errors import Refusal
from apps.tenants.forms import cleaned, form_data
from apps.tenants.pages import page
from apps.tenants.phrases import Text
from apps.tenants.registry import Registry
from apps.tenants.roles import Access

ACTIONS: Registry["Action"] = Registry()


class ActionForm(forms.Form):
    """Knows who fills it in and for which object. Override `prepare` to set choices and initial values."""

    def __init__(self, *args: Any, actor: Actor, target: Any = None, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.actor, self.target = actor, target
        self.prepare()

    def prepare(self) -> None:
        pass


@dataclass(frozen=True)
class Outcome:
    """The page shows `message` and goes to `url`; with no `url` it stays, and its template gets the `outcome`."""

    message: Text
    url: str = ""
    data: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Action:
    """Its routes are `name` and `api-name`. `perform(actor, target, values)` runs in a transaction."""

    name: str
    path: str
    title: Text
    access: Access
    perform: Callable[[Actor, Any, dict[str, Any]], Outcome]
    form: type[ActionForm] = ActionForm
    #: A model that the path's arguments look up, or a function `(actor, **arguments)` that finds the object.
    target: type[models.Model] | Callable[..., Any] | None = None
    help: Text = ""
    button: Text = _("Save")
    template: str = "action.html"
    #: The shapes of the outcome's `data`, for the API's schema.
    returns: Mapping[str, schema.Shape] = field(default_factory=dict)
    secrets: tuple[str, ...] = ()
    #: It only answers a question: no transaction is opened, and a read-only key may ask.
    stores_nothing: bool = False

    def __post_init__(self) -> None:
        ACTIONS.add(self.name, self)

    def find(self, actor: Actor, arguments: Mapping[str, Any]) -> Any:
        if isinstance(self.target, type):
            return get_object_or_404(self.target, **arguments)
        return self.target(actor, **arguments) if self.target else None

    def run(self, form: ActionForm) -> Outcome:
        values = cleaned(form)
        if self.stores_nothing:
            return self.perform(form.actor, form.target, values)
        with transaction.atomic():
            return self.perform(form.actor, form.target, values)


def action_page(action: Action) -> URLPattern:
    @page(action.access, post=action.access)
    def view(request: HttpRequest, actor: Actor, **arguments: Any) -> HttpResponse:
        target, outcome = action.find(actor, arguments), None
        if request.method != "POST":
            form = action.form(initial=request.GET.dict(), actor=actor, target=target)
        elif (form := action.form(request.POST, request.FILES, actor=actor, target=target)).is_valid():
            try:
                outcome = action.run(form)
            except Refusal as refusal:
                form.add_error(None, str(refusal))
        if outcome and outcome.url:
            messages.success(request, outcome.message)
            return redirect(outcome.url)
        context = {"action": action, "title": action.title, "form": form, "target": target, "outcome": outcome}
        return render(request, action.template, context)

    return path(action.path, view, name=action.name)


def action_api(action: Action) -> URLPattern:
    class View(OrganisationView):
        access = write_access = action.access
        stores_nothing = action.stores_nothing
        secrets = action.secrets
        parser_classes = [ExactJSONParser, MultiPartParser]

        @extend_schema(
            summary=action.title,
            description=action.help or " ",
            request=schema.form_body(action.form),
            responses={200: schema.object_of(message=schema.TEXT, **action.returns)},
        )
        def post(self, request: Request, **arguments: Any) -> Response:
            target = action.find(self.actor, arguments)
            data = request.data if isinstance(request.data, QueryDict) else form_data(action.form, dict(request.data))
            outcome = action.run(action.form(data, request.FILES, actor=self.actor, target=target))
            return Response({"message": outcome.message, **outcome.data})

    return path(action.path, View.as_view(), name=f"api-{action.name}")
