"""A sheet's rows to a typed batch, with every unfit cell noted."""

import re
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from zoneinfo import ZoneInfo

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from django.utils.translation import gettext_lazy as _

from apps.tabular.intake.batch import Batch, Written
from apps.tabular.intake.fields import Day, Field, Moment, Numeric
from apps.tabular.intake.formats import iss
from apps.tabular.intake.formats.sheet import Grid
from apps.tabular.intake.header import Layout
from apps.tabular.intake.kind import DAY_OF_TIMES, FileKind
from apps.tabular.intake.options import Options
from apps.tabular.intake.problems import Fault, printable
from apps.tabular.intake.values import dates, numbers
from apps.tabular.intake.values.column import SPACES, Context, Converted, Unfit, distinct, mask, whole
from apps.tenants.errors import Refusal
from apps.tenants.phrases import Text, phrase

TOTAL = re.compile(r"(итого|всего|total)( [^:]*)?:?( ?\d+)?", re.IGNORECASE)


def _equal(column: pa.ChunkedArray, text: str) -> np.ndarray:
    """Cells that are `text`, spaces aside."""
    if pa.types.is_dictionary(column.type):
        parts = [pc.equal(pc.utf8_trim(part.dictionary, SPACES), text).take(part.indices) for part in column.chunks]
        return mask(pa.chunked_array(parts, pa.bool_()))
    return mask(pc.equal(pc.utf8_trim(column, SPACES), text))


def _rows_like(grid: Grid, cells: list[str]) -> np.ndarray:
    """The places of rows with just these cells. Only the first column tried is read whole."""
    places = None
    pairs = sorted(zip(grid.columns, cells, strict=True), key=lambda pair: not pa.types.is_dictionary(pair[0].type))
    for column, cell in pairs:
        wanted = cell.strip(SPACES)
        places = (
            np.flatnonzero(_equal(column, wanted)) if places is None else places[_equal(column.take(places), wanted)]
        )
        if not len(places):
            break
    return np.zeros(0, int) if places is None else places


def _drop_furniture(grid: Grid, layout: Layout, remarks: list[Text]) -> None:
    """Drops empty rows, repeats of the header, and a closing row of totals."""
    wanted = np.ones(len(grid.row_numbers), bool)
    wanted[_rows_like(grid, [""] * len(grid.columns))] = False
    wanted[_rows_like(grid, layout.headers)] = False
    if wanted.any():
        last = len(wanted) - 1 - int(wanted[::-1].argmax())
        cells = [column[last].as_py().strip() for column in grid.columns]
        filled = [cell for cell in cells if cell]
        # "Total" may also be somebody's code, so a row of totals must have a gap.
        if filled and TOTAL.fullmatch(filled[0]) and not all(cells) and not any(map(str.isalpha, "".join(filled[1:]))):
            wanted[last] = False
            remarks.append(phrase(_("Row %(row)s holds totals and was not read."), row=int(grid.row_numbers[last])))
    if not wanted.all():
        count = int(wanted.sum())
        grid.columns = [part.slice(0, count) if wanted[:count].all() else part.filter(wanted) for part in grid.columns]
        grid.row_numbers = grid.row_numbers[wanted]


def _constant(text: str, length: int) -> pa.ChunkedArray:
    return pa.chunked_array([pa.DictionaryArray.from_arrays(np.zeros(length, np.int32), [text])])


def _written(grid: Grid, layout: Layout, kind: FileKind, options: Options) -> dict[str, Written]:
    written = {}
    for name, columns in layout.columns.items():
        cells = grid.columns[columns[0]]
        for other in columns[1:]:
            cells = pc.if_else(_equal(cells, ""), grid.columns[other].cast(pa.string()), cells.cast(pa.string()))
        written[name] = Written(printable(" / ".join(map(layout.title, columns))), cells)
    for name, text in (("date", options.date), ("ticker", options.ticker)):
        if text and name in kind.readable and name not in written:
            written[name] = Written(f"--{name}", _constant(text, len(grid.row_numbers)))
    if (
        kind.readable.get("date") is DAY_OF_TIMES
        and written.keys() & {"date", "time"} == {"time"}
        and "SYSTIME" in layout.headers
    ):
        stamps = grid.columns[layout.headers.index("SYSTIME")]
        written["date"] = Written("SYSTIME", iss.days_of(written["time"].cells, stamps))
    return written


def _context(written: dict[str, Written], layout: Layout, kind: FileKind, options: Options, zone: ZoneInfo) -> Context:
    def cells_of(family: type[Field]) -> list[pa.ChunkedArray]:
        return [column.cells for name, column in written.items() if isinstance(kind.readable[name], family)]

    marks = numbers.decimal_marks(cells_of(Numeric))
    if layout.publisher == "cbr":
        marks = frozenset({"comma"})
    orders = frozenset().union(*(dates.orders(distinct(cells)[0]) for cells in cells_of(Day)))
    written_in = ZoneInfo("Europe/Moscow") if layout.publisher else None
    return Context(zone, options, layout.head.separator, layout.sheet.points_are_decimal, marks, orders, written_in)


def _with_default(values: pa.Array, default: object) -> pa.Array:
    if default is None or not values.null_count:
        return values
    if not pa.types.is_dictionary(values.type):
        return pc.fill_null(values, pa.scalar(default, values.type))
    names = list(dict.fromkeys([*values.dictionary.to_pylist(), default]))
    return pa.DictionaryArray.from_arrays(
        pc.fill_null(values.indices, names.index(default)), pa.array(names, pa.string())
    )


def _convert(field: Field, written: dict[str, Written], length: int, context: Context) -> Converted:
    if field.name not in written:
        one = field.convert(pa.chunked_array([[""]]), replace(context, days=None)).values
        return Converted(_with_default(one, field.default).take(np.zeros(length, np.int32)))
    result = field.convert(written[field.name].cells, context)
    result.values = _with_default(whole(result.values), field.default)
    return result


def _check_date_option(options: Options) -> None:
    try:
        if options.date and dates.parse(options.date, options.date_order) is None:
            raise Unfit(dates.A_DATE)
    except Unfit as error:
        text = _("The date given for the file is “%(date)s”; expected %(expected)s.")
        raise Refusal(text, date=printable(options.date), expected=error.expected) from None


def _unread(layout: Layout) -> list[Text]:
    """A misspelt optional column must not vanish in silence. Publishers' files always have columns to spare."""
    read = {column for columns in layout.columns.values() for column in columns}
    spare = [column for column, header in enumerate(layout.headers) if header.strip() and column not in read]
    if not spare or layout.publisher:
        return []
    return [
        phrase(_("These columns were not read: %(columns)s."), columns=printable(", ".join(map(layout.title, spare))))
    ]


def to_batch(name: str, layout: Layout, kind: FileKind, options: Options, zone: ZoneInfo) -> Batch:
    """Rows with unfit cells stay in the batch, with nulls there, until `drop_refused`."""
    _check_date_option(options)
    varied = {c for field, columns in layout.columns.items() for c in columns if not kind.readable[field].repetitive}
    repetitive = {column for columns in layout.columns.values() for column in columns} - varied
    grid = layout.sheet.grid(layout.head, layout.start, len(layout.headers), repetitive, kind.most_rows)
    remarks = [*layout.sheet.remarks, *_unread(layout)]
    _drop_furniture(grid, layout, remarks)
    length = len(grid.row_numbers)
    written = _written(grid, layout, kind, options)
    for option in ("date", "ticker"):
        if getattr(options, option) and (option in layout.columns or option not in kind.readable):
            text = _("The value given for “%(name)s” was not used: the file has its own, or needs none.")
            remarks.append(phrase(text, name=option))
    context = _context(written, layout, kind, options, zone)

    results: dict[str, Converted] = {}
    if "date" in written and "date" in kind.readable:
        results["date"] = _convert(kind.readable["date"], written, length, context)
        context = replace(context, days=results["date"].values)
    rest = [field for field in kind.fields if field.name not in results]
    with ThreadPoolExecutor(min(4, pa.cpu_count())) as pool:  # Arrow works outside the interpreter's lock
        converted = pool.map(lambda field: _convert(field, written, length, context), rest)
        results |= zip((field.name for field in rest), converted, strict=True)

    table = pa.table({field.name: results[field.name].values for field in kind.fields})
    batch = Batch(name, table, written, grid.row_numbers, options, layout.publisher, remarks=remarks)
    _note_broken_rows(batch, grid)
    for field_name in written:
        _note_unfit_cells(batch, kind.readable[field_name], results)
    return batch


def _note_broken_rows(batch: Batch, grid: Grid) -> None:
    for expected in {id(expected): expected for _row, _text, expected in grid.broken}.values():
        rows, texts = zip(*((row, text) for row, text, why in grid.broken if why is expected), strict=True)
        batch.faults.append(Fault(batch.name, "", np.array(rows), pa.array(texts), expected))


def _note_unfit_cells(batch: Batch, field: Field, results: dict[str, Converted]) -> None:
    result = results[field.name]
    for cells, expected in result.unfit:
        batch.refuse(cells, field.name, expected)
    if field.required and not field.blank and result.values.null_count:
        empty = mask(result.values.is_null())
        explained = result.unfit + (results["date"].unfit if isinstance(field, Moment) and "date" in results else [])
        for cells, _expected in explained:
            empty &= ~cells
        if batch.has(field.unless):
            empty &= mask(results[field.unless].values.is_null())
        batch.refuse(empty, field.name, field.expected)
