"""Writes each visible sheet of a workbook as CSV: `python workbook_process.py FOLDER MEMORY COLUMNS BYTES`.

This runs as a process of its own, with capped memory, because the reader lays a sheet out densely: a tiny
workbook with one cell in its far corner would otherwise take the server down. It imports nothing of Svod.
"""

import csv
import json
import re
import resource
import sys
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import suppress
from datetime import timedelta
from decimal import Decimal
from pathlib import Path
from typing import Any

import python_calamine

Sheets = Iterator[tuple[str, Iterable[Iterable[Any]]]]

PER_CENT_STYLE = re.compile(rb'<xf [^>]*numFmtId="(9|10)"|formatCode="[^"]*%')
LITERAL = re.compile(r'"[^"]*"|\\.')


def number_text(value: float) -> str:
    """The shortest digits that give this float, without the noise of a formula such as 0.1 + 0.2."""
    exact, shown = repr(value), f"{value:.15g}"
    text = format(Decimal(shown if len(shown) + 1 < len(exact) and abs(value) < 1e15 else exact), "f")
    # Beyond 2**53 a spreadsheet has lost the last digits, and the exponent says so.
    return f"{value:.15E}" if abs(value) > 2**53 else text.removesuffix(".0")


def cell_text(value: Any) -> str:
    if isinstance(value, float):
        return number_text(value)
    if isinstance(value, timedelta):
        return str(timedelta(milliseconds=round(value.total_seconds() * 1000)))
    return "" if value is None else str(value)


def needs_formats(path: Path) -> bool:
    """The fast reader shows 25% as 0.25 and #N/A as an empty cell; either would be a silent misreading."""
    if not zipfile.is_zipfile(path):
        return False
    with zipfile.ZipFile(path) as book:
        names = book.namelist()
        if "xl/styles.xml" in names and PER_CENT_STYLE.search(book.read("xl/styles.xml")):
            return True
        return any(b' t="e"' in book.read(name) for name in names if name.startswith("xl/worksheets/"))


def with_formats(path: Path) -> Sheets:
    import openpyxl  # slow to import, and seldom needed

    def shown(cell: Any) -> Any:
        if type(cell.value) in (int, float) and "%" in LITERAL.sub("", cell.number_format):
            return f"{Decimal(number_text(float(cell.value))).scaleb(2):f}%"
        return cell.value

    for sheet in openpyxl.load_workbook(path.open("rb"), read_only=True, data_only=True).worksheets:
        if sheet.sheet_state == "visible":
            sheet.reset_dimensions()
            yield sheet.title, (map(shown, row) for row in sheet.iter_rows())


def quickly(path: Path) -> Sheets:
    book = python_calamine.CalamineWorkbook.from_filelike(path.open("rb"))
    for about in book.sheets_metadata:
        if (about.visible, about.typ) == (
            python_calamine.SheetVisibleEnum.Visible,
            python_calamine.SheetTypeEnum.WorkSheet,
        ):
            yield about.name, book.get_sheet_by_name(about.name).to_python(skip_empty_area=False)


def main(folder: Path, memory: int, columns: int, size: int) -> None:
    for limit, value in ((resource.RLIMIT_AS, memory), (resource.RLIMIT_FSIZE, size), (resource.RLIMIT_CORE, 0)):
        with suppress(ValueError):  # already lower, or not supported
            resource.setrlimit(limit, (value, value))
    path = folder / "workbook"
    names: list[str] = []
    for name, rows in with_formats(path) if needs_formats(path) else quickly(path):
        with (folder / str(len(names))).open("w", encoding="utf-8", errors="replace", newline="") as file:
            csv.writer(file).writerows([cell_text(value) for value in row][: columns + 1] for row in rows)
            size -= file.tell()
        if size < 0:
            sys.exit("The sheets are too large together.")
        names.append(name)
    print(json.dumps(names))


if __name__ == "__main__":
    main(Path(sys.argv[1]), *map(int, sys.argv[2:]))
