"""Workbooks for people: a title, a frozen header, real numbers and dates, and text that stays text."""

import io
import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from itertools import chain, islice, pairwise
from math import ceil
from typing import Any

from django.utils import timezone
from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.utils import get_column_letter

from apps.tabular.reporting.cells import show
from apps.tabular.reporting.columns import Column, Row, Type
from apps.tenants.phrases import Text

ROWS_IN_A_SHEET = 1_000_000
ROWS_MEASURED = 200
LINE_POINTS = 15
#: A column's greatest width in characters. Longer text wraps, unless that would make its row fill a screen.
WIDEST, LONGEST_WRAPPED = 57, 600
#: How much wider than a digit a bold Russian letter is.
BOLD = 1.25
FONT = "Calibri"  # that of unstyled cells
INDENTED = Alignment(horizontal="left", indent=1)
WRAPPED = Alignment(horizontal="left", indent=1, wrap_text=True)
_SHEET_NAME = str.maketrans(dict.fromkeys("[]:*?/\\'", " "))


@dataclass(frozen=True)
class Sheet:
    title: Text
    columns: Sequence[Column]
    rows: Iterable[Row]
    #: Lines between the title and the table: whose figures these are, and as of when.
    notes: Sequence[Text] = ()
    #: Lines under the table, where an official form has them.
    closing: Sequence[Text] = ()


def workbook(*sheets: Sheet) -> bytes:
    book = Workbook(write_only=True)
    for sheet in sheets:
        rows = iter(sheet.rows)
        _write(book, sheet, list(islice(rows, ROWS_MEASURED)), rows)
        while more := list(islice(rows, ROWS_MEASURED)):
            _write(book, sheet, more, rows)
    output = io.BytesIO()
    book.save(output)
    return output.getvalue()


def _write(book: Workbook, sheet: Sheet, first: list[Row], rest: Iterable[Row]) -> None:
    page = book.create_sheet(_legal(str(sheet.title)).translate(_SHEET_NAME)[:28].strip() or None)
    header_row = len(sheet.notes) + 3
    page.freeze_panes = f"A{header_row + 1}"
    page.page_setup.orientation, page.page_setup.fitToHeight = "landscape", 0
    page.sheet_properties.pageSetUpPr.fitToPage = True
    header_lines = 1
    for number, column in enumerate(sheet.columns, 1):
        label = str(column.label)
        lengths = (len(show(_for_people(column, row))) for row in first)
        bold_words = (ceil(len(word) * BOLD) for word in label.split())
        width = min(max(8, len(label) // 2 + 1, *bold_words, *lengths), WIDEST)
        page.column_dimensions[get_column_letter(number)].width = width + 3
        header_lines = max(header_lines, len(textwrap.wrap(label, ceil(width / BOLD))))
    page.row_dimensions[header_row].height = LINE_POINTS * header_lines + 4
    page.append([_cell(page, str(sheet.title), font=Font(FONT, 13, bold=True))])
    for note in sheet.notes:
        page.append([_cell(page, str(note))])
    page.append([])
    # Figures stand on the right of their cells, so text that follows one is set off from it.
    figures = [column.type not in (Type.TEXT, Type.FLAG) for column in sheet.columns]
    indents = [before and not own for before, own in pairwise([False, *figures])]
    page.append([_heading(page, *each) for each in zip(sheet.columns, figures, indents, strict=True)])
    last_row = header_row
    for row in islice(chain(first, rest), ROWS_IN_A_SHEET):
        values = [_for_people(column, row) for column in sheet.columns]
        last_row += 1
        if long := list(filter(_wraps, values)):  # not every spreadsheet fits a row to its text
            lines = max(len(textwrap.wrap(text, WIDEST - 5)) for text in long)
            page.row_dimensions[last_row].height = LINE_POINTS * lines
        page.append([_entry(page, *each) for each in zip(values, indents, strict=True)])
    for line in ("", *sheet.closing) if sheet.closing else ():
        page.append([_cell(page, str(line))])
    page.auto_filter.ref = f"A{header_row}:{get_column_letter(len(sheet.columns))}{last_row}"


def _heading(page: Any, column: Column, is_figure: bool, indent: bool) -> Any:
    alignment = Alignment("right" if is_figure else "left", "center", wrap_text=True, indent=int(indent))
    fill = PatternFill("solid", fgColor="E8EDF4")
    return _cell(page, str(column.label), font=Font(FONT, 11, bold=True), fill=fill, alignment=alignment)


def _wraps(value: Any) -> bool:
    return isinstance(value, str) and WIDEST < len(value) <= LONGEST_WRAPPED


def _entry(page: Any, value: Any, indent: bool) -> Any:
    if _wraps(value):
        return _cell(page, value, alignment=WRAPPED)
    return _cell(page, value, alignment=INDENTED) if indent else _cell(page, value)


def _for_people(column: Column, row: Row) -> Any:
    value = column.for_people(column.value(row))
    return show(value) if isinstance(value, bool) else value


def _legal(text: str) -> str:
    return ILLEGAL_CHARACTERS_RE.sub(" ", text).replace("\ufffe", " ").replace("\uffff", " ")


def _cell(page: Any, value: Any, **style: Any) -> Any:
    if value is None or value == "":
        return None
    cell = WriteOnlyCell(page)
    if isinstance(value, datetime):
        cell.value = timezone.make_naive(value) if value.tzinfo else value
        cell.number_format = "DD.MM.YYYY HH:MM:SS"
    elif isinstance(value, date):
        cell.value = value
        cell.number_format = "DD.MM.YYYY"
    elif isinstance(value, int | Decimal):
        cell.value = Decimal(value)
        places = min(max(0, -int(Decimal(value).as_tuple().exponent)), 15)
        cell.number_format = "#,##0" + ("." + "0" * places if places else "")
    else:
        cell.value = _legal(value)
        cell.data_type = "s"  # never a formula
    for name, setting in style.items():
        setattr(cell, name, setting)
    return cell
