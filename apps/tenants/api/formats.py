"""JSON in and out, with no binary floats either way."""

import json
from decimal import Decimal
from typing import Any, NoReturn

from django.conf import settings
from django.utils.translation import gettext as _
from rest_framework.exceptions import ParseError
from rest_framework.negotiation import DefaultContentNegotiation
from rest_framework.parsers import JSONParser
from rest_framework.renderers import JSONRenderer

from apps.tenants.wire import to_wire

MAX_DEPTH = 20


def _no_constant(name: str) -> NoReturn:
    raise ValueError(name)


def _decimal(text: str) -> Decimal:
    number = Decimal(text)
    if abs(number.adjusted()) > 100:
        raise ValueError(text[:40])
    return number


def _check(value: Any, depth: int = 0) -> None:
    if depth > MAX_DEPTH:
        raise ValueError("nested too deeply")
    if isinstance(value, str):
        if b"\0" in value.encode():
            raise ValueError("NUL")
    elif isinstance(value, dict | list):
        for item in [*value, *value.values()] if isinstance(value, dict) else value:
            _check(item, depth + 1)


class ExactJSONParser(JSONParser):
    def parse(self, stream: Any, media_type: str | None = None, parser_context: Any = None) -> Any:
        body = stream.read(settings.API_MAX_JSON_BYTES + 1)
        if len(body) > settings.API_MAX_JSON_BYTES:
            raise ParseError(_("The JSON body is over %(limit)s bytes.") % {"limit": settings.API_MAX_JSON_BYTES})
        try:
            data = json.loads(body, parse_float=_decimal, parse_constant=_no_constant)
            _check(data)
        except (ValueError, ArithmeticError, RecursionError) as error:
            raise ParseError(_("The body is not valid JSON: %(why)s") % {"why": ascii(str(error))}) from None
        if not isinstance(data, dict):
            raise ParseError(_("The body must be a JSON object."))
        return data


class ExactJSONRenderer(JSONRenderer):
    def render(self, data: Any, accepted_media_type: str | None = None, renderer_context: Any = None) -> bytes:
        return super().render(to_wire(data), accepted_media_type, renderer_context)


class AlwaysJSON(DefaultContentNegotiation):
    """Files are asked for by address or `format`, so `Accept` never refuses a request."""

    def select_renderer(self, request: Any, renderers: Any, format_suffix: str | None = None) -> tuple[Any, str]:
        return renderers[0], renderers[0].media_type
