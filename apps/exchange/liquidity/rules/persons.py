"""§§6, 13: who traded. Codes of clients and members come as whole numbers."""

import numpy as np
from numpy.typing import NDArray

Codes = NDArray[np.int32]
NO_CODE = -1


def persons(clients: Codes, members: Codes) -> Codes:
    """On whose account each side of a trade was made: the client's, or where there is none the member's own."""
    return np.where(clients == NO_CODE, members, clients)


class Headcount:
    """§6: distinct codes over a quarter, in memory that grows with the codes rather than with the trades."""

    def __init__(self) -> None:
        self._distinct: Codes = np.empty(0, dtype=np.int32)
        self._waiting: list[Codes] = []

    def add(self, *sides: Codes) -> None:
        self._waiting.append(_distinct(np.concatenate(sides)))
        if sum(map(len, self._waiting)) > len(self._distinct):
            self._merge()

    def __len__(self) -> int:
        self._merge()
        return len(self._distinct)

    def _merge(self) -> None:
        self._distinct, self._waiting = _distinct(np.concatenate([self._distinct, *self._waiting])), []


def _distinct(codes: Codes) -> Codes:
    """Sorted, and without `NO_CODE`. Either way is several times as fast as `np.unique`, which hashes."""
    span = int(codes.max(initial=NO_CODE)) + 1
    if span <= 16 * len(codes):
        seen = np.zeros(span + 1, dtype=np.bool_)  # NO_CODE falls in the spare last place
        seen[codes] = True
        return np.flatnonzero(seen[:span]).astype(np.int32)
    ordered = np.sort(codes)
    return ordered[np.diff(ordered, prepend=NO_CODE) > 0]
