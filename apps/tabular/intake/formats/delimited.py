"""CSV in UTF-8. Arrow reads large, regular files; Python's reader takes the rest and can say what is wrong."""

import csv
import io
import re
from array import array
from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.csv
from django.utils.translation import gettext_lazy as _

from apps.tabular.intake import limits
from apps.tabular.intake.formats import spool
from apps.tabular.intake.formats.sheet import HEAD_ROWS, Content, Grid, Head, Sheet, to_columns
from apps.tenants.errors import Refusal
from apps.tenants.phrases import phrase

SEPARATORS = ";\t,|"
HEAD_BYTES = 128 * 1024
ARROW_FROM_BYTES = 256 * 1024
LINE_BYTES = limits.MB
END_OF_FILE = "\x1a\0"  # DOS programs and fixed-size buffers leave these
SPACE_BEFORE_QUOTE = re.compile(rb'[;\t,|] +"')

MORE_CELLS = _("%(width)s cells, as in the header; a value that contains “%(separator)s” must be in quotes")
CUT_SHORT = _("%(width)s cells, as in the header; the file seems to be cut short")


def _count(content: Content, letter: bytes) -> int:
    letters = np.frombuffer(content, np.uint8)
    return sum(
        int(np.count_nonzero(letters[at : at + limits.MB] == letter[0])) for at in range(0, len(letters), limits.MB)
    )


def _lines(content: Content) -> Iterator[str]:
    stream = io.TextIOWrapper(pa.BufferReader(content), "utf-8", newline="")
    while line := stream.readline(LINE_BYTES):
        if len(line) == LINE_BYTES:
            raise limits.TooLarge(_("The file has a line longer than %(limit)s MB."), limit=LINE_BYTES // limits.MB)
        yield line.rstrip(END_OF_FILE)


@dataclass(kw_only=True)
class Delimited(Sheet):
    content: Content
    separators: str = SEPARATORS
    rows_above: int = 0  # of the file, when this is one block of several

    def heads(self) -> list[Head]:
        text = self.content[:HEAD_BYTES].decode(errors="ignore")
        heads = []
        for separator in [letter for letter in self.separators if letter in text] or self.separators[0]:
            rows: list[list[str]] = []
            with suppress(csv.Error):
                reader = csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True)
                rows.extend(row[: limits.COLUMNS + 1] for row in islice(reader, HEAD_ROWS))
            heads.append(Head(rows, separator if len(self.separators) > 1 else ""))
        return heads

    def grid(self, head: Head, start: int, width: int, repetitive: Collection[int], most_rows: int) -> Grid:
        separator = head.separator or self.separators
        ending = b"\n" if b"\n" in self.content[:HEAD_BYTES] else b"\r"
        # Short rows are padded to the header's width, so a small file could otherwise fill much memory.
        most_rows = min(most_rows, max(limits.FREE_CELLS, 4 * len(self.content)) // max(width, 1))
        limits.check_shape(_count(self.content, ending) - start, width, most_rows)
        try:
            if len(self.content) >= ARROW_FROM_BYTES:
                with suppress(pa.ArrowInvalid):
                    return self._by_arrow(separator, start, width, repetitive)
            return self._by_python(separator, start, width, most_rows)
        finally:
            spool.release(self.content)

    def _by_arrow(self, separator: str, start: int, width: int, repetitive: Collection[int]) -> Grid:
        quoted = self.content.find(b'"', 0) >= 0
        if quoted and (_count(self.content, b'"') % 2 or SPACE_BEFORE_QUOTE.search(self.content[:HEAD_BYTES])):
            raise pa.ArrowInvalid("Arrow would misread these quotes.")
        above: list[str] = []
        lines = (above.append(line) or line for line in _lines(self.content))  # type: ignore[func-returns-value]
        for _row in islice(csv.reader(lines, delimiter=separator), start):
            pass
        code = pa.dictionary(pa.int32(), pa.string())
        types = {str(column): code if column in repetitive else pa.string() for column in range(width)}
        table = pyarrow.csv.read_csv(
            pa.BufferReader(pa.py_buffer(self.content).slice(len("".join(above).encode()))),
            pyarrow.csv.ReadOptions(column_names=list(types), block_size=8 * limits.MB),
            pyarrow.csv.ParseOptions(delimiter=separator, newlines_in_values=quoted, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(column_types=types, check_utf8=False),
        )
        first = self.rows_above + start + 1
        return Grid(table.columns, np.arange(first, first + table.num_rows, dtype=np.int32))

    def _by_python(self, separator: str, start: int, width: int, most_rows: int) -> Grid:
        grid, numbers = Grid([], np.zeros(0)), array("i")
        too_wide = phrase(MORE_CELLS, width=width, separator=separator)

        def rows() -> Iterator[list[str]]:
            lines = _lines(self.content)
            number, row, narrowest = self.rows_above + start, [], width
            try:
                for _title in islice(csv.reader(lines, delimiter=separator, skipinitialspace=True), start):
                    pass
                for following in csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True):
                    number, row, narrowest = number + 1, following, min(narrowest, len(row) or width)
                    if number > most_rows:
                        limits.check_shape(number - self.rows_above - start, width, most_rows)
                    if len(row) > width and "".join(row[width:]).strip():
                        grid.broken.append((number, separator.join(row), too_wide))
                    elif row:
                        numbers.append(number)
                        yield row if len(row) == width else (row + [""] * width)[:width]
            except csv.Error:
                text = _("Row %(row)s has a quotation mark that is not closed or not doubled, or an overlong cell.")
                raise Refusal(text, row=number + 1) from None
            # Some programs leave out empty cells at the end of a row, but not only in an unfinished last line.
            if len(numbers) > 1 and 1 < len(row) < narrowest == width and self.content[-1:] not in b"\r\n":
                grid.broken.append((number, separator.join(row), phrase(CUT_SHORT, width=width)))

        grid.columns = to_columns(rows(), width)
        grid.row_numbers = np.array(numbers, np.int32)
        return grid
