"""What the converters share."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from apps.tabular.intake.options import Options
from apps.tenants.phrases import Text

NO_VALUE = ("", "-", "–", "—", "null", "none", "n/a", "na", "nan", "н/д", "0000-00-00")
SPACES = " \t\r\n\xa0\u2007\u2009\u202f\u200b\ufeff"


@dataclass(frozen=True)
class Context:
    """What the rest of the file, and the user, say about how to read a column."""

    zone: ZoneInfo
    options: Options
    separator: str = ""
    # Workbooks, JSON and XML write their numbers with a point, whatever their text cells do.
    points_are_decimal: bool = False
    decimal_marks: frozenset[str] = frozenset()
    date_orders: frozenset[str] = frozenset()
    written_in: ZoneInfo | None = None  # the zone of its times, if not the organisation's
    days: pa.ChunkedArray | None = None  # for times of day


@dataclass
class Converted:
    """Values, null where a cell is empty or unfit, and a mask of the cells that fail each expectation."""

    values: pa.Array
    unfit: list[tuple[np.ndarray, Text]] = field(default_factory=list)

    def reject(self, cells: pa.Array | np.ndarray, expected: Text) -> None:
        cells = mask(cells)
        if cells.any():
            self.unfit.append((cells, expected))
            self.values = pc.if_else(cells, None, self.values)

    def spread(self, codes: np.ndarray) -> "Converted":
        """From distinct values back to rows."""
        return Converted(self.values.take(codes), [(cells[codes], expected) for cells, expected in self.unfit])


class Unfit(Exception):
    def __init__(self, expected: Text) -> None:
        self.expected = expected


def mask(flags: pa.Array | pa.ChunkedArray | np.ndarray) -> np.ndarray:
    return flags if isinstance(flags, np.ndarray) else pc.fill_null(flags, False).to_numpy(zero_copy_only=False)


def matching(texts: pa.Array, pattern: str) -> np.ndarray:
    return mask(pc.match_substring_regex(texts, pattern))


def whole(column: pa.Array | pa.ChunkedArray) -> pa.Array:
    if not isinstance(column, pa.ChunkedArray):
        return column
    return column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()


def distinct(column: pa.Array | pa.ChunkedArray) -> tuple[pa.Array, np.ndarray]:
    """The distinct texts, trimmed, and each row's place among them."""
    coded = whole(pc.dictionary_encode(column))
    return pc.utf8_trim(coded.dictionary, SPACES), coded.indices.to_numpy()


def without_value(texts: pa.Array) -> np.ndarray:
    return mask(pc.is_in(pc.utf8_lower(texts), pa.array(NO_VALUE)))


def empty_as_null(column: pa.ChunkedArray) -> pa.ChunkedArray:
    empty = pc.equal(pc.binary_length(column), 0)
    return pc.if_else(empty, None, column) if pc.any(empty).as_py() else column


def each(texts: pa.Array, convert: Callable[[str], Any], kind: pa.DataType) -> Converted:
    """Applies `convert`, which may raise `Unfit`, to each text that is not empty."""
    values: list[Any] = []
    unfit: dict[int, tuple[np.ndarray, Text]] = {}
    for place, text in enumerate(texts.to_pylist()):
        try:
            values.append(convert(text) if text else None)
        except Unfit as error:
            values.append(None)
            if id(error.expected) not in unfit:
                unfit[id(error.expected)] = np.zeros(len(texts), bool), error.expected
            unfit[id(error.expected)][0][place] = True
    return Converted(pa.array(values, kind), list(unfit.values()))


def each_distinct(column: pa.Array | pa.ChunkedArray, convert: Callable[[str], Any], kind: pa.DataType) -> Converted:
    texts, codes = distinct(column)
    return each(texts, convert, kind).spread(codes)


def coded(column: pa.Array | pa.ChunkedArray, convert: Callable[[str], str | None]) -> Converted:
    """As `each_distinct`, giving a dictionary array with no entry twice."""
    texts, codes = distinct(column)
    converted = each(texts, convert, pa.string())
    converted.values = converted.values.dictionary_encode()
    return converted.spread(codes)
