"""What every format is reduced to: sheets of text cells."""

import mmap
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import TypeAlias

import numpy as np
import pyarrow as pa

from apps.tabular.intake import limits
from apps.tenants.phrases import Text

Content: TypeAlias = bytes | mmap.mmap

HEAD_ROWS = 100


@dataclass(frozen=True)
class Head:
    """A sheet's first rows, as one separator splits them."""

    rows: list[list[str]]
    separator: str = ""


@dataclass
class Grid:
    """The rows under the header. No cell is null."""

    columns: list[pa.ChunkedArray]
    row_numbers: np.ndarray
    broken: list[tuple[int, str, Text]] = field(default_factory=list)  # row number, its text, what was expected


@dataclass(kw_only=True)
class Sheet:
    name: str = ""
    format: str = ""
    encoding: str = ""
    publisher: str = ""
    points_are_decimal: bool = False
    header_within: int = HEAD_ROWS
    remarks: list[Text] = field(default_factory=list)

    def heads(self) -> list[Head]:
        raise NotImplementedError

    def grid(self, head: Head, start: int, width: int, repetitive: Collection[int], most_rows: int) -> Grid:
        """The rows from `start`. The `repetitive` columns may come as dictionary arrays."""
        raise NotImplementedError


@dataclass(kw_only=True)
class Records(Sheet):
    """A table from JSON or XML. Its rows are numbered from 1, as it has no lines to count."""

    headers: list[str]
    rows: list[list[str]]
    points_are_decimal: bool = True
    header_within: int = 1

    def heads(self) -> list[Head]:
        return [Head([self.headers, *self.rows[:HEAD_ROWS]])]

    def grid(self, head: Head, start: int, width: int, repetitive: Collection[int], most_rows: int) -> Grid:
        limits.check_shape(len(self.rows), width, most_rows)
        return Grid(to_columns(self.rows, width), np.arange(1, len(self.rows) + 1))


def to_columns(rows: Iterable[Sequence[str]], width: int) -> list[pa.ChunkedArray]:
    """Rows of exactly `width` cells, turned a slice at a time so that few Python strings are alive at once."""
    chunks: list[list[pa.Array]] = [[] for _ in range(width)]
    rest = iter(rows)
    while part := list(islice(rest, 20_000)):
        for column, cells in zip(chunks, zip(*part, strict=True), strict=False):
            column.append(pa.array(cells, pa.string()))
    return [pa.chunked_array(column, pa.string()) for column in chunks]
