"""Every portfolio's figures at one moment, as a table with the worst first."""

from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property, lru_cache
from typing import Any
from uuid import UUID

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from apps.brokers import bulk
from apps.brokers.book import encoding, states
from apps.brokers.models import Revaluation
from apps.brokers.monitoring import arrow_files, inputs, snapshots
from apps.brokers.monitoring.inputs import Moment
from apps.brokers.monitoring.snapshots import Columns
from apps.brokers.rules import fast, margin, stress
from apps.brokers.rules.assets import unit_price
from apps.brokers.rules.margin import KOPECK, Figures
from apps.brokers.rules.positions import planned
from apps.brokers.rules.rates import Category

AMOUNTS = ("value", "initial", "minimum", "blocked")


def words_of(codes: np.ndarray, words: list[str]) -> pa.DictionaryArray:
    return pa.DictionaryArray.from_arrays(pa.array(codes, pa.int8(), mask=codes < 0), words)


@dataclass(frozen=True)
class Result:
    columns: Columns
    revision: int
    moment: Moment
    valuer: fast.Valuer

    @classmethod
    def of(cls, columns: Columns, revision: int, moment: Moment) -> "Result":
        return cls(columns, revision, moment, fast.Valuer(columns.book, moment.conditions))

    @cached_property
    def valuation(self) -> fast.Valuation:
        """The fast path's figures, and the reference's wherever a kopeck could decide the status."""
        found, moment = self.valuer.at(self.moment.prices), self.moment
        doubtful = found.doubtful()
        rows = dict(zip(self.columns.ids[doubtful].tolist(), doubtful.tolist(), strict=True))
        stored = states.standing(self.revision).values_list("portfolio", "contract", "positions")
        for owner, terms, text in bulk.among(stored, "portfolio", rows):
            contract = encoding.read_contract(terms)
            positions = planned(encoding.read_entries(text), contract.count_fees)
            exact = margin.figures(positions, contract, moment.conditions, moment.prices)
            found.put(rows[owner], exact, margin.status(exact, contract.category, moment.conditions.rule_set))
        return found

    @cached_property
    def faulty_lines(self) -> dict[str, np.ndarray]:
        moment, valuer = self.moment, self.valuer
        assets = [moment.conditions.asset(code) for code in self.columns.assets]
        stale = {code for code, quote in moment.quotes.items() if quote.stale}
        return {
            "missing": np.array([unit_price(each, moment.prices) is None for each in assets], bool)[valuer.line_asset],
            "stale": np.array([bool({each.code, each.currency} & stale) for each in assets], bool)[valuer.line_asset],
            "unrated": valuer.line_unrated,
        }

    def faults(self) -> dict[str, list[str]]:
        valuer, assets = self.valuer, self.columns.assets
        return {
            fault: sorted({assets[place] for place in valuer.line_asset[lines & valuer.line_counts]})
            for fault, lines in self.faulty_lines.items()
        }

    def counts(self) -> dict[str, int]:
        counted = np.bincount(self.valuation.status, minlength=len(fast.STATUSES))
        return {status.value: int(count) for status, count in zip(fast.STATUSES, counted, strict=True)}

    def uncovered(self) -> Decimal:
        losses = stress.losses(self.valuation)
        return sum(losses[losses > 0].tolist()) * KOPECK

    def table(self, **more: pa.Array) -> pa.Table:
        """Amounts are in kopecks."""
        found, book, categories = self.valuation, self.columns.book, list(Category)
        category = np.array([categories.index(each.category) for each in book.contracts], np.int8)[book.contract]
        stale, unrated = (self.valuer.holders(self.faulty_lines[fault]) for fault in ("stale", "unrated"))
        columns = {
            "portfolio_id": self.columns.table["id"],
            "portfolio": self.columns.table["code"],
            "category": words_of(category, [each.value for each in categories]),
            "status": words_of(found.status, [each.value for each in fast.STATUSES]),
            "warning": words_of(np.where(unrated, 1, stale.astype(np.int8) - 1), ["stale", "unrated"]),
            **{name: pa.array(getattr(found, name), mask=found.status == fast.UNKNOWN) for name in AMOUNTS},
        }
        return pa.table(columns | more).take(fast.worst_first(found))


def recalled(revaluation: Revaluation) -> Result:
    columns = snapshots.at_revision(revaluation.revision)
    return Result.of(columns, revaluation.revision, inputs.recall(revaluation.inputs_id))


def with_ratios(table: pa.Table) -> pa.Table:
    """Adds НПР1, НПР2 and УДС, to sort by. `figures_of` gives them exactly."""
    value, initial, minimum, blocked = (table[name] for name in AMOUNTS)
    npr2, spread = pc.subtract(value, minimum), pc.subtract(initial, minimum).cast(pa.float64(), safe=False)
    adequacy = pc.divide(npr2.cast(pa.float64(), safe=False), pc.if_else(pc.equal(spread, 0), None, spread))
    table = table.append_column("npr1", pc.subtract(pc.subtract(value, initial), blocked))
    return table.append_column("npr2", npr2).append_column("adequacy", adequacy)


def figures_of(row: dict[str, Any]) -> Figures | None:
    return None if row["value"] is None else Figures(*(row[name] * KOPECK for name in AMOUNTS))


@lru_cache(maxsize=2)
def table_of(token: UUID) -> pa.Table:
    """A revaluation's table. Only its own organisation can have read the token."""
    revaluation = Revaluation.objects.get(token=token)
    stored = arrow_files.read(revaluation.file) if revaluation.file else None
    return with_ratios(recalled(revaluation).table() if stored is None else stored)
