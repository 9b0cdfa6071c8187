"""`margin` for a whole book at once, in numpy.

A *line* is one asset, long or short, under one contract. A book has few lines, so the decimal rules treat each line
once, and valuing millions of positions comes down to a gather and a sum for each figure.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from apps.brokers.rules.assets import Conditions, Contract, Prices, treatment, unit_price
from apps.brokers.rules.margin import KOPECK, Figures, Status
from apps.brokers.rules.rates import Category, RuleSet

Array = NDArray[Any]
STATUSES = list(Status)
CLOSE, DEFICIT, UNKNOWN, NOTICE, OK = range(len(STATUSES))
BLOCK = 4096  # Portfolios valued at a time, so that the temporaries stay in the processor's cache.
HALF = 0.5 + 2e-5  # An exact half kopeck can come out a hair short in binary; it must still round away from zero.
LARGEST = 2.0**62 / 100


@dataclass(frozen=True)
class Book:
    """Portfolio `p` has contract `contracts[contract[p]]` and the positions `starts[p]:starts[p + 1]`."""

    contracts: Sequence[Contract]
    assets: Sequence[str]
    contract: Array
    starts: Array
    asset: Array
    quantity: Array
    blocked: Array

    def __len__(self) -> int:
        return len(self.contract)


@dataclass(frozen=True)
class Valuation:
    """Kopecks for each portfolio, and its status as an index into `STATUSES`. Figures are 0 where that is unknown."""

    value: Array
    initial: Array
    minimum: Array
    blocked: Array
    status: Array

    def figures(self, row: int) -> Figures:
        columns = (self.value, self.initial, self.minimum, self.blocked)
        return Figures(*(int(column[row]) * KOPECK for column in columns))

    def put(self, row: int, exact: Figures, status: Status) -> None:
        self.value[row], self.initial[row] = int(exact.value * 100), int(exact.initial * 100)
        self.minimum[row], self.blocked[row] = int(exact.minimum * 100), int(exact.blocked * 100)
        self.status[row] = STATUSES.index(status)

    def doubtful(self) -> Array:
        """Rows so near a threshold that a kopeck of binary error would change the status: ask the reference."""
        gaps = (self.value - self.initial, self.value - self.initial - self.blocked, self.value - self.minimum)
        return np.flatnonzero(np.logical_or.reduce([np.abs(gap) <= 2 for gap in gaps]) & (self.initial > 0))


class Valuer:
    """A book under one day's conditions, ready to be valued at any prices."""

    def __init__(self, book: Book, conditions: Conditions) -> None:
        self.book, self.conditions = book, conditions
        self.owner = np.repeat(np.arange(len(book), dtype=np.int32), np.diff(book.starts))
        keys = (book.contract.astype(np.int64) * (2 * len(book.assets)))[self.owner]
        keys += 2 * book.asset + (book.quantity < 0)
        encoded = pa.array(keys).dictionary_encode()
        self.line = encoded.indices.to_numpy()
        self._treat(encoded.dictionary.to_numpy())
        self._find_offsets()
        self.with_blocked = np.flatnonzero(book.blocked)
        self.special = np.array([each.category is Category.SPECIAL for each in book.contracts], bool)[book.contract]

    def _treat(self, keys: Array) -> None:
        book, groups = self.book, {"": 0}
        contracts, rest = np.divmod(keys, max(2 * len(book.assets), 1))
        self.line_asset, self.line_short = rest // 2, rest % 2 == 1
        self.line_counts, self.line_group = np.zeros(len(keys), bool), np.zeros(len(keys), np.int32)
        self.line_rates, self.line_unrated = np.zeros((2, len(keys))), np.zeros(len(keys), bool)
        for line, (contract, asset, short) in enumerate(zip(contracts, self.line_asset, self.line_short, strict=True)):
            found = treatment(self.conditions.asset(book.assets[asset]), book.contracts[contract], self.conditions)
            self.line_counts[line] = found.liquid or short
            self.line_unrated[line] = not found.rated
            self.line_group[line] = groups.setdefault(found.group, len(groups))
            for kind, rate in enumerate((found.rates.initial, found.rates.minimum)):
                self.line_rates[kind, line] = -rate.up if short else rate.down

    def _find_offsets(self) -> None:
        """max(ΣR⁺, ΣR⁻) is ΣR⁺ + ΣR⁻ less the smaller sum, which is zero unless the set holds a short position."""
        in_set = self.line_group > 0
        nets = self.holders(in_set & self.line_short)
        rows = np.flatnonzero(nets[self.owner] & in_set[self.line])
        self.set_line, self.set_quantity = self.line[rows].astype(np.intp), self.book.quantity[rows]
        groups = int(self.line_group.max(initial=0)) + 1
        keys = self.owner[rows].astype(np.int64) * groups + self.line_group[self.set_line]
        sets, which = np.unique(keys, return_inverse=True)
        self.set_owner, self.set_side = sets // groups, 2 * which + self.line_short[self.set_line]

    def holders(self, lines: Array) -> Array:
        """Which portfolios have a position that counts in any of the marked lines."""
        found, wanted = np.zeros(len(self.book), bool), lines & self.line_counts
        if wanted.any():
            found[self.owner[wanted[self.line]]] = True
        return found

    def at(self, prices: Prices) -> Valuation:
        book = self.book
        units = [unit_price(self.conditions.asset(code), prices) for code in book.assets]
        unit = np.array([np.nan if each is None else float(each) for each in units])
        line_price = np.where(self.line_counts, unit[self.line_asset], 0.0)
        sums = np.zeros((4, len(book)))
        self._add_positions(line_price, sums)
        in_sets = self.set_quantity * line_price[self.set_line]
        for kind, rates in enumerate(self.line_rates, start=1):
            sides = np.bincount(self.set_side, in_sets * rates[self.set_line], 2 * len(self.set_owner))
            np.subtract.at(sums[kind], self.set_owner, np.minimum(sides[::2], sides[1::2]))
        rows = self.with_blocked
        np.add.at(sums[3], self.owner[rows], book.blocked[rows] * line_price[self.line[rows]])
        return self._decide(sums)

    def _add_positions(self, line_price: Array, sums: Array) -> None:
        starts = self.book.starts
        for first, last in _blocks(len(self.book)):
            edges = starts[first : last + 1]
            filled = np.flatnonzero(np.diff(edges))  # reduceat cannot sum an empty run.
            if not len(filled):
                continue
            line = self.line[edges[0] : edges[-1]].astype(np.intp)
            value = line_price.take(line) * self.book.quantity[edges[0] : edges[-1]]
            runs = edges[filled] - edges[0]
            rows = slice(first, last) if len(filled) == last - first else first + filled
            sums[0, rows] = np.add.reduceat(value, runs)
            for kind, rates in enumerate(self.line_rates, start=1):
                sums[kind, rows] = np.add.reduceat(rates.take(line) * value, runs)

    def _decide(self, sums: Array) -> Valuation:
        """`margin.money` and `margin.status`."""
        kopecks, status = np.empty(sums.shape, np.int64), np.full(len(self.book), OK, np.int8)
        for first, last in _blocks(len(self.book)):
            part, found = sums[:, first:last], status[first:last]
            unknown = ~(np.abs(part) < LARGEST).all(axis=0)
            part[:, unknown] = 0
            kopecks[:, first:last] = part * 100 + np.copysign(HALF, part)
            value, initial, minimum, blocked = kopecks[:, first:last]
            found[value < (initial + blocked if self.conditions.rule_set is RuleSet.NPR else initial)] = NOTICE
            found[(value < minimum) & ~self.special[first:last]] = CLOSE
            found[(value < 0) & (minimum == 0)] = DEFICIT
            found[unknown] = UNKNOWN
        return Valuation(kopecks[0], kopecks[1], kopecks[2], kopecks[3], status)


def _blocks(count: int) -> list[tuple[int, int]]:
    return list(pairwise([*range(0, count, BLOCK), count]))


def adequacy(found: Valuation) -> Array:
    """УДС for sorting: where the margins are equal, a portfolio in debt comes first and any other last."""
    spread = found.initial - found.minimum
    fallback = np.where(found.value < found.minimum, -np.inf, np.inf)
    return np.divide(found.value - found.minimum, spread, out=fallback, where=spread != 0)


def worst_first(found: Valuation) -> Array:
    """The order of the risk officer's list: by status, then by УДС."""
    order = np.argsort(adequacy(found))
    return order[np.argsort(found.status[order], kind="stable")]
