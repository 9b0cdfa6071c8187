"""A kind's columns as a report's: for its template, and for showing what was read."""

from collections.abc import Iterable
from typing import Any
from zoneinfo import ZoneInfo

from django.utils.translation import gettext as _

from apps.tabular.intake import fields, reading
from apps.tabular.intake.kind import FileKind
from apps.tabular.intake.options import Options
from apps.tabular.reporting import Column, Type
from apps.tabular.reporting.exports import export

TYPES = {
    fields.Integer: Type.COUNT,
    fields.Number: Type.NUMBER,
    fields.Day: Type.DATE,
    fields.Moment: Type.TIME,
    fields.Flag: Type.FLAG,
}


def columns_of(chosen: Iterable[fields.Field]) -> list[Column]:
    return [
        Column(field.name, field.label, TYPES.get(type(field), Type.TEXT), choices=getattr(field, "choices", {}))
        for field in chosen
    ]


def described(kind: FileKind) -> list[dict[str, Any]]:
    """Each column in words, for people."""

    def holds(field: fields.Field) -> str:
        if isinstance(field, fields.Choice):
            return ", ".join(f"{label} ({value})" for value, label in field.choices.items())
        return str(field.expected)

    return [
        {
            "label": field.label,
            "name": field.name,
            "required": field.required,
            "holds": holds(field),
            "help": field.help,
        }
        for field in kind.shown_fields
    ]


def template(kind: FileKind, format: str, zone: ZoneInfo) -> bytes:
    """The kind's columns over its made-up example. It loads as it is, once the example's codes are known."""
    rows = reading.from_rows(
        kind,
        kind.name,
        [{**dict.fromkeys(f.name for f in kind.shown_fields), **row} for row in kind.example],
        Options(),
        zone,
    ).rows
    columns = columns_of(kind.shown_fields)
    if format != "xlsx":
        return export(format, kind.title, columns, rows, ())
    from apps.tabular.reporting.excel import Sheet, workbook  # openpyxl is slow to import

    about = [
        Column("label", _("Column")),
        Column("required", _("Required"), Type.FLAG),
        Column("holds", _("What it holds")),
    ]
    notes = [{**each, "holds": f"{each['holds']}. {each['help']}".strip()} for each in described(kind)]
    note = _("The rows below are a made-up example: replace them with yours.")
    return workbook(Sheet(kind.title, columns, rows, [note]), Sheet(_("Columns"), about, notes, [kind.help]))
