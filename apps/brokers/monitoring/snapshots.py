"""The book in columns: a stored snapshot, with the states written since laid over it."""

import json
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from django.db import transaction
from django.db.models import QuerySet

from apps.brokers.book import encoding, states
from apps.brokers.models import Snapshot, State
from apps.brokers.monitoring import arrow_files
from apps.brokers.rules import fast
from apps.tenants.files import discard_file

STATES_AT_A_TIME = 50_000
#: After this many more states, a snapshot is written anew.
LONGEST_OVERLAY = 2000
STATE_FIELDS = ("portfolio_id", "portfolio__code", "contract", "positions")


@dataclass(frozen=True)
class Columns:
    """A row of `table` for each state. Its `asset` lists hold places in `assets`."""

    table: pa.Table
    assets: list[str]

    @cached_property
    def ids(self) -> np.ndarray:
        return self.table["id"].to_numpy()

    @cached_property
    def book(self) -> fast.Book:
        contract, asset, quantity, blocked = (
            self.table[name].chunk(0) for name in ("contract", "asset", "quantity", "blocked")
        )
        starts, frozen = asset.offsets.to_numpy().astype(np.int64), np.zeros(len(asset.values))
        frozen[np.repeat(starts[:-1], np.diff(blocked.offsets)) + _places(blocked)] = blocked.values.to_numpy()
        contracts = [encoding.read_contract(text) for text in contract.dictionary.to_pylist()]
        positions = (asset.values.to_numpy(), quantity.values.to_numpy(), frozen)
        return fast.Book(contracts, self.assets, contract.indices.to_numpy(), starts, *positions)


def _places(lists: pa.ListArray) -> np.ndarray:
    """Each value's place in its own list."""
    starts = lists.offsets.to_numpy()
    return np.arange(starts[-1]) - np.repeat(starts[:-1], np.diff(starts))


def _lists(owners: np.ndarray, count: int, values: np.ndarray) -> pa.ListArray:
    return pa.ListArray.from_arrays(np.searchsorted(owners, np.arange(count + 1)).astype(np.int32), values)


def _floats(exact: pa.ChunkedArray) -> np.ndarray:
    return exact.cast(pa.float64()).to_numpy()


def _table(rows: Sequence[Sequence[Any]], assets: dict[str, int]) -> pa.Table:
    """From rows of `STATE_FIELDS`. New assets are added to `assets`."""
    ids, codes, texts, positions = ([row[place] for row in rows] for place in range(len(STATE_FIELDS)))
    contract = pa.array(texts, pa.string()).dictionary_encode()
    count_fees = np.array([encoding.read_contract(text).count_fees for text in contract.dictionary.to_pylist()], bool)
    planned = encoding.planned_table(positions, count_fees[contract.indices.to_numpy()])
    named = planned["asset"].combine_chunks().dictionary_encode()
    places = np.array([assets.setdefault(code, len(assets)) for code in named.dictionary.to_pylist()], np.int32)
    owners, blocked = planned["row"].to_numpy(), _floats(planned["blocked"])
    has_blocked = np.isin(owners, owners[blocked != 0])  # Nearly every portfolio's list of these is empty.
    return pa.table(
        {
            "id": pa.array(ids, pa.int64()),
            "code": pa.array(codes, pa.string()),
            "contract": contract,
            "asset": _lists(owners, len(rows), places[named.indices.to_numpy()]),
            "quantity": _lists(owners, len(rows), _floats(planned["quantity"])),
            "blocked": _lists(owners[has_blocked], len(rows), blocked[has_blocked]),
        }
    )


def _joined(tables: Iterable[pa.Table], assets: dict[str, int]) -> Columns:
    filled = [table for table in tables if len(table)] or [_table([], assets)]
    return Columns(pa.concat_tables(filled).unify_dictionaries().combine_chunks(), list(assets))


def of_states(rows: Sequence[Sequence[Any]]) -> Columns:
    assets: dict[str, int] = {}
    return _joined([_table(rows, assets)], assets)


def _read_states(wanted: QuerySet[State], assets: dict[str, int]) -> list[pa.Table]:
    tables, part = [], []
    for row in wanted.values_list(*STATE_FIELDS).iterator(STATES_AT_A_TIME):
        part.append(row)
        if len(part) == STATES_AT_A_TIME:
            tables.append(_table(part, assets))
            part = []
    return [*tables, _table(part, assets)] if part else tables


def at_revision(revision: int, *, keep: bool = False) -> Columns:
    """With `keep`, the result becomes the snapshot if it was much work."""
    snapshot = Snapshot.objects.filter(revision__lte=revision).order_by("revision").last()
    base = arrow_files.read(snapshot.file) if snapshot else None
    if snapshot is None or base is None:
        assets: dict[str, int] = {}
        tables, since = _read_states(states.standing(revision), assets), 0
    else:
        assets = {code: place for place, code in enumerate(json.loads(base.schema.metadata[b"assets"]))}
        newer = _read_states(states.standing(revision).filter(revision__gt=snapshot.revision), assets)
        if newer:
            changed = pa.concat_arrays([chunk for table in newer for chunk in table["id"].chunks])
            base = base.filter(pc.invert(pc.is_in(base["id"], changed)))
        tables, since = [base, *newer], snapshot.revision
    found = _joined(tables, assets)
    if keep and State.objects.filter(revision__gt=since, revision__lte=revision)[LONGEST_OVERLAY:].exists():
        _keep(found, revision)
    return found


def _keep(found: Columns, revision: int) -> None:
    file = arrow_files.save(found.table.replace_schema_metadata({"assets": json.dumps(found.assets)}))
    with transaction.atomic():
        for old in Snapshot.objects.all():
            discard_file(old.file)
            old.delete()
        Snapshot.objects.create(revision=revision, file=file)
