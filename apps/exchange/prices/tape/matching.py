"""What a new batch changes on a day's tape. Loading the same rows again changes nothing."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from apps.exchange.prices.rules.tape import Flags, Integers
from apps.exchange.prices.tape import tables
from apps.exchange.prices.tape.tables import array


@dataclass(frozen=True)
class Change:
    """Rows to add, the `row` numbers of stored ones to withdraw, and how many of the batch were already there."""

    add: pa.Table
    withdraw: Integers
    unchanged: int = 0


def same_rows(left: pa.Table, right: pa.Table) -> Flags:
    """Row by row, for two tables of one length; an empty cell equals only an empty cell."""
    same = np.ones(len(left), dtype=np.bool_)
    for name in set(left.column_names) - {"row"}:
        ours, theirs = left[name], right[name]
        if ours.null_count == theirs.null_count == len(left):
            continue
        if ours.type == tables.CODE:
            codes = array(tables.coded(pa.chunked_array([*ours.chunks, *theirs.chunks])).indices, missing=-1)
            same &= codes[: len(left)] == codes[len(left) :]
        else:
            same &= array(pc.coalesce(pc.equal(ours, theirs), pc.and_(ours.is_null(), theirs.is_null())))
    return same


def by_number(stored: pa.Table, batch: pa.Table, cancelled: pa.Table) -> Change:
    """A known number with other details is a correction; a cancelled number is withdrawn."""
    if not len(stored):
        return Change(batch, np.empty(0, dtype=np.int64))
    stored, batch, cancelled = tables.alike([stored, batch, cancelled])
    numbers = pa.chunked_array([*batch["trade"].chunks, *cancelled["trade"].chunks], batch["trade"].type)
    # Looking the stored numbers up among the new ones keeps the hash table as small as the batch.
    place = array(pc.index_in(stored["trade"], numbers.combine_chunks()), missing=-1)
    named = np.flatnonzero((place >= 0) & (place < len(batch)))
    kept = named[same_rows(stored.take(named), batch.take(place[named]))]
    is_new, is_withdrawn = np.ones(len(batch), dtype=np.bool_), place >= 0
    is_new[place[kept]] = is_withdrawn[kept] = False
    return Change(batch.filter(is_new), array(stored["row"])[is_withdrawn], len(kept))


def replacing(old: pa.Table, batch: pa.Table) -> Change:
    """The batch takes the place of `old`, unless it is the same. Equal rows are never merged."""
    if len(old) == len(batch) and same_rows(*tables.alike([old, tables.in_order(batch)])).all():
        return Change(batch[:0], np.empty(0, dtype=np.int64), len(batch))
    return Change(batch, array(old["row"]))


def by_moment(stored: pa.Table, batch: pa.Table) -> Change:
    """Quotes take the place of those with the same security and time."""
    if not len(stored):
        return Change(batch, np.empty(0, dtype=np.int64))
    batch = tables.in_order(batch)
    stored_time, batch_time = array(stored["time"]), array(batch["time"])
    stored_runs = tables.ticker_runs(stored)
    is_replaced = np.zeros(len(stored), dtype=np.bool_)
    for ticker, run in tables.ticker_runs(batch).items():
        if ticker in stored_runs:
            is_replaced[stored_runs[ticker]] = np.isin(stored_time[stored_runs[ticker]], batch_time[run])
    return replacing(stored.filter(is_replaced), batch)
