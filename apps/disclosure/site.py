"""The door to the public site and the open API: no login, one publisher's scope, and cacheable answers."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import wraps
from typing import Any, ClassVar

from django.http import Http404, HttpRequest, HttpResponseBase
from django.shortcuts import get_object_or_404, render
from django.utils.cache import get_conditional_response, patch_cache_control, patch_vary_headers, set_response_etag
from django.utils.translation import gettext as _
from django.views.decorators.http import require_safe
from rest_framework.request import Request

from apps.disclosure.publishing import PUBLICATION_KINDS
from apps.tenants.api.views import ScopedView
from apps.tenants.errors import Refusal
from apps.tenants.models import Organisation
from apps.tenants.pages import View
from apps.tenants.phrases import Text
from apps.tenants.roles import Kind
from apps.tenants.scope import org_url, within

FRESH_FOR = 15
#: The kinds of organisation that have a public site.
PUBLISHERS = (Kind.EXCHANGE, Kind.BROKER)


@dataclass(frozen=True)
class PublicLink:
    """A page of the public site's menu, other than a kind of publication."""

    title: Text
    route: str
    publisher: Kind = Kind.EXCHANGE
    order: int = 50
    help: Text = ""

    def __post_init__(self) -> None:
        PUBLIC_LINKS.append(self)


PUBLIC_LINKS: list[PublicLink] = []


def _menu(publisher: str) -> list[dict[str, Any]]:
    links = [(link.order, link.title, link.route) for link in PUBLIC_LINKS if link.publisher == publisher]
    for kind in PUBLICATION_KINDS.values():
        if kind.publisher == publisher and kind.order is not None:
            links.append((kind.order, kind.title, f"public-{kind.name}-archive"))
    return [{"title": title, "url": org_url(route)} for _order, title, route in sorted(links, key=lambda link: link[0])]


def _publisher(slug: str, kind: Kind | None) -> Organisation:
    organisation = get_object_or_404(Organisation, slug=slug)
    if organisation.kind not in ([kind] if kind else PUBLISHERS):
        raise Http404
    return organisation


def _cacheable(request: HttpRequest, response: Any) -> Any:
    if response.status_code != 200:
        return response
    if not response.has_header("Cache-Control"):
        patch_cache_control(response, public=True, max_age=FRESH_FOR)
        patch_vary_headers(response, ["Cookie", "HX-Request"])
    if not response.has_header("ETag"):
        set_response_etag(response)
    return get_conditional_response(request, etag=response.get("ETag"), response=response)


def public_page(publisher: Kind | None = Kind.EXCHANGE) -> Callable[[View], View]:
    """Make `view(request, **kwargs)` a public page. Its template extends `disclosure/base.html`."""

    def decorate(view: View) -> View:
        @require_safe
        @wraps(view)
        def opened(request: HttpRequest, org: str, **kwargs: Any) -> HttpResponseBase:
            organisation = _publisher(org, publisher)
            with within(organisation):
                request.publisher = organisation  # type: ignore[attr-defined]
                request.public_menu = lambda: _menu(organisation.kind)  # type: ignore[attr-defined]
                try:
                    return _cacheable(request, view(request, **kwargs))
                except Refusal as refusal:
                    context = {"title": _("This cannot be done"), "text": refusal.message}
                    return render(request, "disclosure/error.html", context, status=400)

        return opened

    return decorate


class OpenView(ScopedView):
    """A route of the open API."""

    publisher: ClassVar[Kind | None] = Kind.EXCHANGE
    http_method_names = ["get", "head"]

    def check_permissions(self, request: Request) -> None:
        self.scopes.enter_context(within(_publisher(self.slug, self.publisher)))

    def dispatch(self, request: HttpRequest, *args: Any, **kwargs: Any) -> Any:
        response = super().dispatch(request, *args, **kwargs)
        response["Access-Control-Allow-Origin"] = "*"
        return _cacheable(request, response)
