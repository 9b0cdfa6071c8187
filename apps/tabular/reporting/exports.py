"""A table as a file: CSV and JSON for programs, Excel for people, and aligned text for a terminal."""

import csv
import io
import json
from collections.abc import Iterable, Sequence
from datetime import datetime
from decimal import Decimal

from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from apps.tabular.reporting.cells import show
from apps.tabular.reporting.columns import Column, Row, Type, data_columns, values_of
from apps.tenants.errors import Refusal
from apps.tenants.numbers import plain
from apps.tenants.phrases import Text
from apps.tenants.scope import current_organisation
from apps.tenants.wire import to_wire

FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def _for_programs(column: Column, row: Row) -> str:
    value = column.value(row)
    if value is None:
        return ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int | Decimal):
        return plain(value)
    if isinstance(value, datetime):
        local = timezone.localtime(value) if value.tzinfo else value
        return f"{local:%Y-%m-%d %H:%M:%S}" + (f".{local:%f}" if column.places and local.microsecond else "")
    text = str(value)
    # A spreadsheet would run such text as a formula; after an apostrophe it stays text.
    return f"'{text}" if text.startswith(FORMULA_STARTS) else text


def as_csv(columns: Sequence[Column], rows: Iterable[Row]) -> bytes:
    output = io.StringIO()
    writer = csv.writer(output, lineterminator="\n")
    writer.writerow(column.name for column in columns)
    writer.writerows([_for_programs(column, row) for column in columns] for row in rows)
    return output.getvalue().encode()


def as_json(columns: Sequence[Column], rows: Iterable[Row]) -> bytes:
    return (json.dumps([to_wire(values_of(columns, row)) for row in rows], ensure_ascii=False) + "\n").encode()


def as_text(columns: Sequence[Column], rows: Iterable[Row]) -> bytes:
    def printable(column: Column, row: Row) -> str:
        return "".join(letter if letter.isprintable() else " " for letter in _for_programs(column, row))

    lines = [[c.name for c in columns], *([printable(c, row) for c in columns] for row in rows)]
    widths = [max(map(len, texts)) for texts in zip(*lines, strict=True)]
    signs = [">" if column.type in (Type.NUMBER, Type.COUNT) else "<" for column in columns]
    layout = "  ".join(f"{{:{sign}{width}}}" for sign, width in zip(signs, widths, strict=True))
    return "".join(layout.format(*line).rstrip() + "\n" for line in lines).encode()


def export(format: str, title: Text, columns: Sequence[Column], rows: Iterable[Row], about: Sequence[Text]) -> bytes:
    """`about` says which rows these are; a workbook shows it under the title."""
    columns = data_columns(columns)
    if format == "xlsx":
        from apps.tabular.reporting.excel import Sheet, workbook  # openpyxl is slow to import

        made = _("Made %(time)s (%(zone)s)") % {"time": show(timezone.now()), "zone": current_organisation().time_zone}
        return workbook(Sheet(title, columns, rows, [current_organisation().name, *about, made]))
    writers = {"csv": as_csv, "json": as_json, "table": as_text}
    if format not in writers:
        raise Refusal(_("“%(name)s” is not one of: %(names)s."), name=format, names="csv, json, table, xlsx")
    return writers[format](columns, rows)
