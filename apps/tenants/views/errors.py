"""Error pages; under /api/ they keep the API's one error shape."""

from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import render
from django.utils.translation import gettext as _

from apps.tenants.api.errors import error_body
from apps.tenants.errors import Refusal


def _answer(request: HttpRequest, status: int, code: str, title: str, text: str) -> HttpResponse:
    if request.path.startswith("/api/"):
        return JsonResponse(error_body(code, text), status=status)
    return render(request, "error.html", {"title": title, "text": text}, status=status)


def bad_request(request: HttpRequest, exception: Exception | None = None) -> HttpResponse:
    if exception and isinstance(refusal := exception.__cause__, Refusal):
        return _answer(request, 400, refusal.code, _("Bad request"), str(refusal))
    return _answer(request, 400, "invalid", _("Bad request"), _("The request is malformed or too large."))


def forbidden(request: HttpRequest, exception: Exception) -> HttpResponse:
    return _answer(request, 403, "permission_denied", _("Not allowed"), _("Your roles do not allow this."))


def not_found(request: HttpRequest, exception: Exception) -> HttpResponse:
    return _answer(request, 404, "not_found", _("Not found"), _("There is nothing at this address."))


def server_error(request: HttpRequest) -> HttpResponse:
    text = _("The server failed and has logged why. Try again, or tell your administrator.")
    if request.path.startswith("/api/"):
        return JsonResponse(error_body("server_error", text), status=500)
    # Rendered without the request: the database that the menu needs may be what failed.
    return render(None, "500.html", {"text": text}, status=500)
