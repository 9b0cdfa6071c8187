"""A state's two texts. Equal contents give equal text, which is how a repeated load is seen to change nothing.

The contract is JSON. The positions are lines of `FIELDS`, separated by tabs, which pyarrow splits by the million.
"""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from decimal import Decimal
from functools import lru_cache

import msgspec
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from apps.brokers.rules.assets import Contract
from apps.brokers.rules.positions import Entry, Payer, Reason

PLACES = 8
QUANTITY = pa.decimal128(38, PLACES)
FIELDS = ("asset", "quantity", "reason", "settles", "payer", "blocked")
KEY = [name for name in FIELDS if name != "quantity"]


def write_contract(contract: Contract) -> str:
    return msgspec.json.encode(contract).decode()


@lru_cache(maxsize=4096)
def read_contract(text: str) -> Contract:
    return msgspec.json.decode(text, type=Contract)


def read_entries(text: str) -> list[Entry]:
    lines = (line.split("\t") for line in text.split("\n") if line)
    return [
        Entry(
            asset,
            Decimal(quantity),
            Reason(reason),
            date.fromisoformat(settles) if settles else None,
            Payer(payer) if payer else None,
            blocked == "true",
        )
        for asset, quantity, reason, settles, payer, blocked in lines
    ]


def write_table(table: pa.Table) -> Iterator[tuple[int, str]]:
    """Each portfolio's text, from rows of `portfolio` (its id) and `FIELDS`. Like rows add up, and zeros drop out."""
    words = {name: pc.fill_null(table[name].cast(pa.string()), "") for name in KEY}
    rows = pa.table({"portfolio": table["portfolio"], **words, "quantity": table["quantity"].cast(QUANTITY)})
    sums = rows.group_by(["portfolio", *KEY], use_threads=False).aggregate([("quantity", "sum")])
    sums = sums.filter(pc.not_equal(sums["quantity_sum"], pa.scalar(0, QUANTITY)))
    sums = sums.sort_by([(name, "ascending") for name in ("portfolio", *KEY)])
    digits = pc.utf8_rtrim(pc.utf8_rtrim(sums["quantity_sum"].cast(pa.string()), "0"), ".")
    lines = pc.binary_join_element_wise(*(digits if name == "quantity" else sums[name] for name in FIELDS), "\t")
    owners = np.unique(table["portfolio"].to_numpy())
    starts = np.append(np.searchsorted(sums["portfolio"].to_numpy(), owners), len(sums))
    texts = pc.binary_join(pa.ListArray.from_arrays(pa.array(starts, pa.int32()), lines.combine_chunks()), "\n")
    return zip(owners.tolist(), texts.to_pylist(), strict=True)


def write_entries(entries: Mapping[int, Sequence[Entry]]) -> Iterator[tuple[int, str]]:
    rows = [(portfolio, entry) for portfolio, own in entries.items() for entry in own]
    columns = {name: [getattr(entry, name) for _portfolio, entry in rows] for name in FIELDS}
    return write_table(pa.table({"portfolio": [portfolio for portfolio, _entry in rows], **columns}))


def planned_table(texts: Sequence[str], count_fees: np.ndarray) -> pa.Table:
    """`rules.positions.planned` for many states: `row` (the place in `texts`), `asset`, `quantity` and `blocked`."""
    lines = pc.split_pattern(pa.array(texts, pa.string()), "\n")
    filled = pc.not_equal(lines.flatten(), "")
    row = pc.list_parent_indices(lines).filter(filled)
    cells = pc.split_pattern(lines.flatten().filter(filled), "\t")
    asset, digits, reason, _settles, payer, blocked = (pc.list_element(cells, place) for place in range(len(FIELDS)))
    quantity, zero = digits.cast(QUANTITY), pa.scalar(0, QUANTITY)
    left_out = pc.or_(
        pc.and_not(pc.equal(reason, Reason.FEE.value), pa.array(count_fees, pa.bool_()).take(row)),
        pc.and_(pc.equal(reason, Reason.LOAN.value), pc.not_equal(payer, "")),
    )
    frozen = pc.if_else(pc.equal(blocked, "true"), quantity, zero)
    rows = pa.table({"row": row, "asset": asset, "quantity": quantity, "blocked": frozen}).filter(pc.invert(left_out))
    sums = rows.group_by(["row", "asset"], use_threads=False).aggregate([("quantity", "sum"), ("blocked", "sum")])
    sums = sums.rename_columns({"quantity_sum": "quantity", "blocked_sum": "blocked"})
    return sums.filter(pc.or_(pc.not_equal(sums["quantity"], zero), pc.not_equal(sums["blocked"], zero))).sort_by("row")
