"""The door to every page of an organisation: login, membership, second factor, role and scope."""

from collections.abc import Callable
from functools import wraps
from typing import Any, cast

from django.contrib import messages
from django.contrib.auth.views import redirect_to_login
from django.http import HttpRequest, HttpResponse, HttpResponseBase, HttpResponseNotAllowed
from django.shortcuts import redirect, render
from django.utils.cache import add_never_cache_headers
from django.utils.translation import gettext as _
from django_htmx.http import HttpResponseClientRedirect

from apps.tenants.admission import SAFE_METHODS, SecondFactorRequired, admit
from apps.tenants.errors import Refusal
from apps.tenants.models import User
from apps.tenants.roles import Access
from apps.tenants.scope import within

View = Callable[..., HttpResponseBase]


def is_fragment(request: HttpRequest) -> bool:
    """Whether htmx asks for a part of the page."""
    return request.headers.get("HX-Request") == "true" and "HX-History-Restore-Request" not in request.headers


def _leave(request: HttpRequest, response: HttpResponse) -> HttpResponse:
    return HttpResponseClientRedirect(response["Location"]) if is_fragment(request) else response


def page(access: Access, *, post: Access | None = None) -> Callable[[View], View]:
    """Make `view(request, actor, **kwargs)` a page. It takes POST only if `post` says from whom."""

    def decorate(view: View) -> View:
        @wraps(view)
        def guarded(request: HttpRequest, org: str, **kwargs: Any) -> HttpResponseBase:
            if not request.user.is_authenticated:
                return _leave(request, redirect_to_login(request.get_full_path()))
            try:
                actor = admit(cast(User, request.user), org, access)
            except SecondFactorRequired as refusal:
                messages.warning(request, str(refusal))
                return _leave(request, redirect("second-factor"))
            request.actor = actor  # type: ignore[attr-defined]
            needed = access if request.method in SAFE_METHODS else post if request.method == "POST" else None
            if needed is None:
                return HttpResponseNotAllowed([*SAFE_METHODS, *(["POST"] if post else [])])
            actor.require(needed)
            with within(actor.organisation):
                try:
                    response = view(request, actor, **kwargs)
                except Refusal as refusal:
                    context = {"title": _("This cannot be done"), "text": refusal.message}
                    response = render(request, "error.html", context, status=400)
            add_never_cache_headers(response)
            return response

        return guarded

    return decorate
