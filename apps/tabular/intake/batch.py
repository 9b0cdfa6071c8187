"""The typed rows of one file, and the means to refuse some of them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from django.utils.translation import gettext_lazy as _

from apps.tabular.intake.options import Options
from apps.tabular.intake.problems import BadRows, Fault
from apps.tabular.intake.values.column import mask, whole
from apps.tenants.phrases import Text, phrase

Which: TypeAlias = "int | Sequence[int] | np.ndarray | pa.Array | pa.ChunkedArray"


@dataclass(frozen=True)
class Written:
    """A field's column as the file has it."""

    header: str
    cells: pa.ChunkedArray


@dataclass(eq=False)
class Batch:
    """`table` has a column for each field, present in the file or not. An index is a place in `table` and `rows`."""

    name: str
    table: pa.Table
    written: Mapping[str, Written]
    row_numbers: np.ndarray  # of the written cells, as the user sees them
    options: Options
    publisher: str = ""  # "iss", "finam", "cbr", "calendar", or empty
    faults: list[Fault] = field(default_factory=list)
    remarks: list[Text] = field(default_factory=list)
    _kept: np.ndarray | None = None  # places among the written cells, once rows have been dropped

    def __len__(self) -> int:
        return self.table.num_rows

    def has(self, name: str) -> bool:
        """Whether the file has that column, or an option stands for it."""
        return name in self.written

    def column(self, name: str) -> pa.Array:
        return whole(self.table[name])

    @cached_property
    def rows(self) -> list[dict[str, Any]]:
        """Rows of str, int, Decimal, bool, date, aware datetime and None."""
        return self.first(len(self))

    def first(self, count: int) -> list[dict[str, Any]]:
        names = self.table.column_names
        columns = [_python(self.column(name).slice(0, count)) for name in names]
        return [dict(zip(names, values, strict=True)) for values in zip(*columns, strict=True)]

    def codes(self, name: str) -> tuple[np.ndarray, list[str]]:
        """A `Code` or `Choice` column as places in a list of its values; -1 for an empty cell."""
        column = self.column(name)
        return pc.fill_null(column.indices, -1).to_numpy(), column.dictionary.to_pylist()

    def scaled(self, name: str) -> np.ndarray:
        """A `Number` column as 64-bit integers in units of its last place; 0 for an empty cell. Overflow is refused."""
        column = self.column(name)
        if not len(column):
            return np.zeros(0, np.int64)
        halves = np.frombuffer(column.buffers()[1], np.int64).reshape(-1, 2)[column.offset :][: len(column)]
        low, filled = halves[:, 0].copy(), mask(column.is_valid())
        limit = Decimal(2**63).scaleb(-column.type.scale)
        self.refuse(filled & (halves[:, 1] != low >> 63), name, phrase(_("a number below %(bound)s"), bound=int(limit)))
        self.raise_refusals()
        low[~filled] = 0
        return low

    def row_number(self, index: int) -> int:
        return int(self.row_numbers[self._places(index)[0]])

    def remark(self, text: Text) -> None:
        """Tells the user something that does not stop the load."""
        self.remarks.append(text)

    def refuse(self, which: Which, name: str, expected: Text) -> None:
        """Notes bad cells, by index, indexes or mask. `expected` follows the word "expected": "a price above 0"."""
        places = self._places(which)
        if len(places):
            written = self.written.get(name)
            values = whole(written.cells.take(places).cast(pa.string())) if written else pa.repeat("", len(places))
            header = written.header if written else name
            self.faults.append(Fault(self.name, header, self.row_numbers[places], values, expected))

    def raise_refusals(self) -> None:
        """Stops the load if any cell was refused. The load does this itself after `check` and after `store`."""
        if self.faults:
            raise BadRows(self.faults)

    def keep(self, wanted: np.ndarray | pa.Array | Sequence[bool]) -> None:
        """Drops the other rows. Indexes change; refusals still name the rows of the file."""
        wanted = np.asarray(wanted, bool) if isinstance(wanted, Sequence) else mask(wanted)
        if not wanted.all():
            self._kept = self._places(wanted)
            self._set(self.table.filter(wanted))

    def drop_refused(self) -> None:
        if self.faults:
            numbers = self.row_numbers if self._kept is None else self.row_numbers[self._kept]
            self.keep(~np.isin(numbers, np.concatenate([fault.rows for fault in self.faults])))

    def replace(self, name: str, values: pa.Array) -> None:
        self._set(self.table.set_column(self.table.column_names.index(name), name, values))

    def match(self, name: str, known: Iterable[str], expected: Text) -> None:
        """Gives a `Code` column the known spellings, in any case. Rows with other codes are refused and dropped."""
        exact = set(known)
        folded = {code.casefold(): code for code in sorted(exact)}
        column = self.column(name)
        found = [code if code in exact else folded.get(code.casefold()) for code in column.dictionary.to_pylist()]
        if found == column.dictionary.to_pylist():
            return
        matched = pa.array(found, pa.string()).dictionary_encode().take(column.indices)
        unknown = mask(matched.is_null()) & mask(column.is_valid())
        self.replace(name, matched)
        self.refuse(unknown, name, expected)
        self.keep(~unknown)

    def unique(self, *names: str) -> None:
        """Of rows with one key (codes in any case), exact repeats are read once and others are refused.

        Rows whose key is wholly empty are left alone.
        """
        keys = [_comparable(self.column(name)) for name in names]
        if len(self) < 2 or (len(keys) == 1 and (keys[0][1:] > keys[0][:-1]).all()):
            return
        order = np.lexsort(keys)
        repeats = np.logical_and.reduce([key[order[1:]] == key[order[:-1]] for key in keys])
        repeats &= np.logical_or.reduce([mask(self.column(name).is_valid()) for name in names])[order[1:]]
        if not repeats.any():
            return
        earlier, later = order[:-1][repeats], order[1:][repeats]
        same = np.ones(len(later), bool)
        for name in set(self.table.column_names) - set(names):
            one, other = self.column(name).take(earlier), self.column(name).take(later)
            same &= mask(pc.equal(one, other)) | (mask(one.is_null()) & mask(other.is_null()))
        headers = ", ".join(self.written[name].header for name in names if self.has(name))
        clash = phrase(_("one row for each “%(key)s”: another row has the same, with other values"), key=headers)
        self.refuse(np.union1d(earlier[~same], later[~same]), names[-1], clash)
        if same.any():
            self.remark(phrase(_("Rows that repeat another row were read once: %(count)s."), count=int(same.sum())))
            self.keep(~np.isin(np.arange(len(self)), later[same]))

    def _set(self, table: pa.Table) -> None:
        self.table = table
        self.__dict__.pop("rows", None)

    def _places(self, which: Which) -> np.ndarray:
        if isinstance(which, pa.Array | pa.ChunkedArray) and pa.types.is_boolean(which.type):
            which = mask(which)
        chosen = np.atleast_1d(np.asarray(which))
        indexes = np.flatnonzero(chosen) if chosen.dtype == bool else chosen.astype(np.int64)
        return indexes if self._kept is None else self._kept[indexes]


def _python(column: pa.Array) -> list[Any]:
    """Each distinct value is made once; a decimal loses the zeros that pad it to the column's scale."""
    coded = pc.dictionary_encode(column)
    values = coded.dictionary.to_pylist()
    if pa.types.is_decimal(column.type) and column.type.scale:
        values = [Decimal(format(value, "f").rstrip("0").rstrip(".")) for value in values]
    values.append(None)
    return [values[code] for code in pc.fill_null(coded.indices, -1).to_numpy().tolist()]


def _comparable(column: pa.Array) -> np.ndarray:
    """Integers that are equal where the keys are."""
    if pa.types.is_integer(column.type) and not column.null_count:
        return column.to_numpy()
    coded = pc.dictionary_encode(column)
    codes = coded.indices
    if pa.types.is_string(coded.dictionary.type):
        codes = pc.utf8_lower(coded.dictionary).dictionary_encode().indices.take(codes)
    return pc.fill_null(codes, -1).to_numpy()
