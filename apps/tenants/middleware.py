from collections.abc import Callable

from django.http import HttpRequest, HttpResponse

from apps.tenants.views.errors import bad_request

POLICY = (
    "default-src 'self'; img-src 'self' data:; object-src 'none'; base-uri 'none'; "
    "form-action 'self'; frame-ancestors 'none'"
)


def guard(get_response: Callable[[HttpRequest], HttpResponse]) -> Callable[[HttpRequest], HttpResponse]:
    """Refuse a NUL in an address, which no database column can hold, and set the content security policy."""

    def middleware(request: HttpRequest) -> HttpResponse:
        has_nul = "\0" in request.path or any(mark in request.META.get("QUERY_STRING", "") for mark in ("%00", "\0"))
        response = bad_request(request) if has_nul else get_response(request)
        response.headers.setdefault("Content-Security-Policy", POLICY)
        return response

    return middleware
