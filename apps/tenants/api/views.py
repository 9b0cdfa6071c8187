"""The door to every API route of an organisation: key or session, role, scope, throttle and idempotency."""

from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from typing import Any, ClassVar

from django.conf import settings
from django.core.cache import cache
from django.http import HttpRequest
from django.utils import timezone
from django.utils.cache import add_never_cache_headers
from django.utils.translation import gettext as _
from rest_framework import exceptions
from rest_framework.authentication import BaseAuthentication, SessionAuthentication, get_authorization_header
from rest_framework.request import Request
from rest_framework.throttling import BaseThrottle
from rest_framework.views import APIView

from apps.tenants.admission import SAFE_METHODS, admit
from apps.tenants.api.idempotency import once
from apps.tenants.keys import find_key
from apps.tenants.models import ApiKey, User
from apps.tenants.roles import Access
from apps.tenants.scope import within


class KeyAuthentication(BaseAuthentication):
    def authenticate(self, request: Request) -> tuple[None, ApiKey] | None:
        header = get_authorization_header(request).decode("latin-1")
        if not header:
            return None
        scheme, _space, token = header.partition(" ")
        key = find_key(token.strip()) if scheme.lower() == "bearer" else None
        if key is None:
            raise exceptions.AuthenticationFailed(_("The API key is unknown, expired or revoked."))
        return None, key

    def authenticate_header(self, request: Request) -> str:
        return "Bearer"


class Throttle(BaseThrottle):
    """A count in each fixed window, for each key, member or anonymous address."""

    def allow_request(self, request: Request, view: APIView) -> bool:
        caller = getattr(view, "caller", None)
        most, _slash, unit = settings.API_RATES["member" if caller else "public"].partition("/")
        seconds = {"s": 1, "m": 60, "h": 3600}[unit[0]]
        window, passed = divmod(timezone.now().timestamp(), seconds)
        self.remaining = seconds - passed
        name = f"throttle:{caller or self.get_ident(request)}:{window:.0f}"
        cache.add(name, 0, seconds + 5)
        return cache.incr(name) <= int(most)

    def wait(self) -> float:
        return self.remaining


class ScopedView(APIView):
    """Keeps whatever scope `initial` enters until the answer is rendered, in the organisation's time zone."""

    throttle_classes = [Throttle]
    http_method_names = ["get", "head", "post", "put", "patch", "delete"]

    def dispatch(self, request: HttpRequest, *args: Any, org: str, **kwargs: Any) -> Any:
        self.slug = org
        with ExitStack() as self.scopes:
            response = super().dispatch(request, *args, **kwargs)
            return response.render() if hasattr(response, "render") else response


class OrganisationView(ScopedView):
    """Handlers get `self.actor`. Reads need `access`, writes `write_access`, and writes honour `Idempotency-Key`."""

    access: ClassVar[Access]
    write_access: ClassVar[Access | None] = None
    #: Whether its POST only answers a question, so that a read-only key may ask it.
    stores_nothing = False
    #: Fields of the answer that are shown once, and so are left out of a stored reply.
    secrets: tuple[str, ...] = ()
    authentication_classes = [KeyAuthentication, SessionAuthentication]

    def check_permissions(self, request: Request) -> None:
        caller = request.auth or request.user
        if not isinstance(caller, ApiKey | User):
            raise exceptions.NotAuthenticated
        self.actor = admit(caller, self.slug, self.access)
        key = self.actor.key
        self.caller = f"key-{key.pk}" if key else f"user-{request.user.pk}"
        self.scopes.enter_context(within(self.actor.organisation))
        method = (request.method or "").lower()
        if request.method in SAFE_METHODS or not hasattr(self, method):
            self.actor.require(self.access)
            return
        self.actor.require(self.write_access or Access(frozenset()))
        if key and key.read_only and not self.stores_nothing:
            raise exceptions.PermissionDenied(_("This API key is read-only."))
        if "Idempotency-Key" in request.headers and not self.stores_nothing:
            handler: Callable[..., Any] = getattr(self, method)
            setattr(self, method, partial(once, self.caller, self.secrets, handler))

    def finalize_response(self, request: Request, response: Any, *args: Any, **kwargs: Any) -> Any:
        add_never_cache_headers(response)
        return super().finalize_response(request, response, *args, **kwargs)
