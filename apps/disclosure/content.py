"""A publication's content as `data.json`. It describes its own columns, so it opens whatever changes later."""

import json
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from decimal import Decimal
from typing import Any

from apps.tabular.reporting import Column, Row, Type
from apps.tenants.phrases import Text, from_every_language, in_every_language
from apps.tenants.wire import to_wire

FORMAT = 1
_READERS: dict[Type, Callable[[Any], Any]] = {
    Type.NUMBER: Decimal,
    Type.DATE: date.fromisoformat,
    Type.TIME: datetime.fromisoformat,
}


@dataclass(frozen=True)
class Content:
    columns: Sequence[Column] = ()
    rows: Iterable[Row] = ()
    #: Single figures that stand beside the table, each described by a column.
    facts: Sequence[tuple[Column, Any]] = ()
    #: Paragraphs of plain text.
    text: Sequence[Text] = ()
    #: The SHA-256 of each attached file, by name.
    attachments: Mapping[str, str] = field(default_factory=dict)


def _write_text(text: Text) -> str | dict[str, str]:
    if isinstance(text, str):
        return text
    versions = in_every_language(text)
    return versions if len(set(versions.values())) > 1 else versions["en"]


def _read_text(stored: str | dict[str, str]) -> Text:
    return from_every_language(stored) if isinstance(stored, dict) else stored


def _write_column(column: Column) -> dict[str, Any]:
    choices = {code: _write_text(word) for code, word in column.choices.items()}
    return {"name": column.name, "label": _write_text(column.label), "type": column.type.value, "choices": choices}


def _read_column(stored: dict[str, Any]) -> Column:
    choices = {code: _read_text(word) for code, word in stored["choices"].items()}
    return Column(stored["name"], _read_text(stored["label"]), Type(stored["type"]), choices=choices)


def _write_value(column: Column, row: Row) -> Any:
    value = row.get(column.name)
    return _write_text(value) if column.type == Type.TEXT and value is not None else to_wire(column.value(row))


def _read_value(column: Column, stored: Any) -> Any:
    return None if stored is None else _READERS.get(column.type, _read_text)(stored)


def dump(content: Content) -> bytes:
    document = {
        "format": FORMAT,
        "columns": [_write_column(column) for column in content.columns],
        "rows": [[_write_value(column, row) for column in content.columns] for row in content.rows],
        "facts": [{**_write_column(c), "value": _write_value(c, {c.name: value})} for c, value in content.facts],
        "text": [_write_text(paragraph) for paragraph in content.text],
        "attachments": dict(content.attachments),
    }
    return json.dumps(document, ensure_ascii=False, separators=(",", ":")).encode()


def load(data: bytes) -> Content:
    document = json.loads(data)
    if document["format"] != FORMAT:
        raise ValueError(f"Publication format {document['format']} is newer than this release of Svod.")
    columns = [_read_column(stored) for stored in document["columns"]]
    facts = [(_read_column(stored), stored["value"]) for stored in document["facts"]]
    return Content(
        columns,
        [{c.name: _read_value(c, value) for c, value in zip(columns, row, strict=True)} for row in document["rows"]],
        [(column, _read_value(column, value)) for column, value in facts],
        [_read_text(paragraph) for paragraph in document["text"]],
        document["attachments"],
    )
