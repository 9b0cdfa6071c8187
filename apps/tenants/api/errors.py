"""The API's one error shape."""

from collections.abc import Mapping, Sequence
from typing import Any

from django.core.exceptions import PermissionDenied
from django.http import Http404
from rest_framework import exceptions
from rest_framework.response import Response

from apps.tenants.errors import Refusal


def error_body(code: str, message: object, details: Sequence[Mapping[str, Any]] = ()) -> dict[str, Any]:
    return {"error": {"code": code, "message": str(message), "details": list(details)}}


def handle(error: Exception, context: Mapping[str, Any]) -> Response | None:
    # Imported here because DRF's views module imports the settings that name this one.
    from rest_framework.views import exception_handler

    if isinstance(error, Refusal):
        return Response(error_body(error.code, error, error.details), status=400)
    if isinstance(error, Http404):
        error = exceptions.NotFound()
    elif isinstance(error, PermissionDenied):
        error = exceptions.PermissionDenied(*error.args)
    response = exception_handler(error, dict(context))
    if response is not None and isinstance(error, exceptions.APIException):
        if isinstance(error.detail, dict):
            details = [{"field": name, "message": str(text)} for name, text in error.detail.items()]
            response.data = error_body(error.default_code, error.default_detail, details)
        else:
            response.data = error_body(error.default_code, error.detail)
    return response
