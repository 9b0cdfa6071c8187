"""JSON: a list of rows, an object of such lists, or ISS's blocks of `columns` and `data`."""

import json
from collections.abc import Mapping, Sequence
from datetime import date
from decimal import Decimal
from typing import Any

from django.utils.translation import gettext_lazy as _

from apps.tabular.intake import limits
from apps.tabular.intake.formats import iss
from apps.tabular.intake.formats.sheet import Content, Records, Sheet
from apps.tenants.errors import Refusal

MOST_CELLS = 10_000_000
NESTED = "{…}"  # unfit for any number, date or choice


def _text(value: Any) -> str:
    if isinstance(value, str):
        return value if value.isascii() else value.encode(errors="replace").decode()  # lone surrogates
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int | float | Decimal | date):
        return str(value)
    return "" if value is None else NESTED


def records(rows: Sequence[Mapping[str, Any]], name: str = "", format: str = "JSON") -> Records:
    """Rows of Python or JSON values, each a mapping from a header."""
    headers = list(dict.fromkeys(header for row in rows for header in row))
    limits.check_shape(len(rows), len(headers), MOST_CELLS // max(len(headers), 1))
    cells = [[_text(row.get(header)) for header in headers] for row in rows]
    return Records(name=_text(name), format=format, headers=[_text(header) for header in headers], rows=cells)


def _is_list_of(value: Any, kind: type) -> bool:
    return isinstance(value, list) and all(isinstance(item, kind) for item in value)


def _block(name: str, block: dict[str, Any]) -> Records:
    headers, rows = block["columns"], block.get("data")
    if (
        not _is_list_of(headers, str)
        or not _is_list_of(rows, list)
        or any(len(row) != len(headers) for row in block["data"])
    ):
        raise Refusal(_("The rows of the block “%(name)s” do not match its columns."), name=_text(name[:100]))
    limits.check_shape(0, len(headers), 0)
    cells = [[_text(value) for value in row] for row in block["data"]]
    return Records(name=_text(name), format="JSON", headers=[_text(header) for header in headers], rows=cells)


def parse(content: Content) -> Any:
    """Numbers stay as they are written."""
    limits.check_size(len(content), limits.DOCUMENT_BYTES)
    text = content[:]
    if sum(map(text.count, (b"[", b"{", b","))) > limits.DOCUMENT_VALUES:  # each costs far more than its few bytes
        raise limits.too_intricate()
    try:
        return json.loads(text, parse_float=str, parse_int=str, parse_constant=lambda word: f"#{word}")
    except RecursionError:
        raise limits.too_intricate() from None
    except ValueError as error:
        line, place = getattr(error, "lineno", 1), getattr(error, "colno", 1)
        raise Refusal(_("The JSON is broken at line %(line)s, position %(place)s."), line=line, place=place) from None


def read(content: Content) -> list[Sheet]:
    document = parse(content)
    if _is_list_of(document, dict):
        if len(document) != 2 or "charsetinfo" not in document[0]:
            return [records(document)]
        # ISS's "extended" JSON
        return iss.from_records([records(rows, name) for name, rows in document[1].items() if _is_list_of(rows, dict)])
    if not isinstance(document, dict):
        return []
    parts = list(document.items())[: iss.MOST_BLOCKS]
    if blocks := [_block(name, part) for name, part in parts if isinstance(part, dict) and "columns" in part]:
        return iss.from_records(blocks)
    return [records(rows, name) for name, rows in parts if _is_list_of(rows, dict)]
