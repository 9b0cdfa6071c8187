"""Bad rows. They are kept as arrays, since every row of a 10-million-row file may be bad."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from apps.tenants.errors import Refusal
from apps.tenants.phrases import Text, lazily

IN_MESSAGE = 20
IN_DETAILS = 1000
QUOTED_LENGTH = 200


@dataclass(frozen=True)
class Fault:
    """The rows of one column that fail one expectation."""

    file: str
    column: str
    rows: np.ndarray
    values: pa.Array
    expected: Text


class BadRow(NamedTuple):
    file: str
    row: int
    column: str
    value: str
    expected: str

    def __str__(self) -> str:
        if not self.column:
            text = gettext("%(file)s, row %(row)s: found “%(value)s”, expected %(expected)s")
        elif self.value.strip():
            text = gettext("%(file)s, row %(row)s, column “%(column)s”: found “%(value)s”, expected %(expected)s")
        else:
            text = gettext("%(file)s, row %(row)s, column “%(column)s”: empty, expected %(expected)s")
        return printable(text % self._asdict())


def printable(text: str) -> str:
    """One line with no control characters, which a terminal would obey and PostgreSQL would reject."""
    return "".join(letter if letter.isprintable() or letter == "\xa0" else repr(letter)[1:-1] for letter in text)


def in_file_order(faults: Sequence[Fault]) -> pa.Table:
    """A row for each bad cell: `fault` (its place in `faults`), `row` and `value`."""
    files = {name: place for place, name in enumerate(dict.fromkeys(fault.file for fault in faults))}
    places = np.repeat(np.arange(len(faults), dtype=np.int32), [len(fault.rows) for fault in faults])
    rows = np.concatenate([fault.rows for fault in faults]).astype(np.int64)
    values = pa.chunked_array([pc.utf8_slice_codeunits(fault.values, 0, QUOTED_LENGTH) for fault in faults])
    order = np.lexsort((rows, np.array([files[fault.file] for fault in faults])[places]))
    return pa.table({"fault": places, "row": rows, "value": values}).take(order)


class BadRows(Refusal):
    """Iterate for every bad cell; the message has the first few."""

    code = "bad_rows"

    def __init__(self, faults: Sequence[Fault]) -> None:
        self.faults = list(faults)
        self.table = in_file_order(self.faults)
        super().__init__(lazily(self._describe))

    @property
    def headline(self) -> Text:
        return lazily(lambda: _("Nothing was stored. Errors found: %(count)s.") % {"count": self.table.num_rows})

    @property
    def details(self) -> list[dict[str, Any]]:  # type: ignore[override]
        return [bad._asdict() for bad in islice(self, IN_DETAILS)]

    def __iter__(self) -> Iterator[BadRow]:
        expected = [str(fault.expected) for fault in self.faults]
        for part in self.table.to_batches(IN_DETAILS):
            for place, row, value in zip(*part.to_pydict().values(), strict=True):
                yield BadRow(self.faults[place].file, row, self.faults[place].column, value or "", expected[place])

    def _describe(self) -> str:
        more = ["…"] if self.table.num_rows > IN_MESSAGE else []
        return "\n".join([str(self.headline), *map(str, islice(self, IN_MESSAGE)), *more])
