import logging
import re
import time
import uuid
from collections.abc import Callable

from django.http import HttpRequest, HttpResponse
from rest_framework.throttling import BaseThrottle

from apps.operations import logs
from apps.operations.probes import PROBES

logger = logging.getLogger("svod.requests")
Handler = Callable[[HttpRequest], HttpResponse]


def client_address(request: HttpRequest) -> str:
    """The visitor's address as the trusted proxies saw it: the same that the API's throttle counts by."""
    return BaseThrottle().get_ident(request)  # type: ignore[arg-type]


def probes(get_response: Handler) -> Handler:
    """Answer probes before the host and scheme are checked: they come over plain HTTP, to a container's address."""

    def middleware(request: HttpRequest) -> HttpResponse:
        probe = PROBES.get(request.path.removesuffix("/"))
        if probe is None or request.method not in ("GET", "HEAD"):
            return get_response(request)
        response = probe(request)
        response["Cache-Control"] = "no-store"
        return response

    return middleware


def request_log(get_response: Handler) -> Handler:
    """Give each request an id, or keep the proxy's, and log it without its query, which may name a client."""

    def middleware(request: HttpRequest) -> HttpResponse:
        given = request.META.get("HTTP_X_REQUEST_ID", "")
        request_id = given if re.fullmatch(r"[A-Za-z0-9_-]{8,64}", given) else uuid.uuid4().hex
        started = time.perf_counter()
        with logs.context(request_id=request_id):
            response = get_response(request)
            if logger.isEnabledFor(logging.INFO):
                fields = {
                    "method": request.method,
                    "path": request.path,
                    "status": response.status_code,
                    "milliseconds": round(1000 * (time.perf_counter() - started), 1),
                    "client": client_address(request),
                }
                logger.info("Request", extra={"fields": fields})
        response["X-Request-ID"] = request_id
        return response

    return middleware
