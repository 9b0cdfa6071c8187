"""From a tape's columns of codes to the numbers that the rules take."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from apps.exchange.liquidity.rules.persons import NO_CODE, Codes, persons
from apps.exchange.prices import reading
from apps.exchange.prices.rules.tape import Mode
from apps.exchange.prices.tape.tables import PARTIES, array
from apps.tenants.scope import current_organisation


@dataclass(frozen=True)
class Parties:
    """For each trade, the persons, the clients and the members on its two sides."""

    buyer: Codes
    seller: Codes
    buyer_client: Codes
    seller_client: Codes
    buyer_member: Codes
    seller_member: Codes
    has_clients: bool


def counted_trades(day: date, *columns: str, tickers: list[str] | None = None) -> pa.Table:
    """The trades that the order counts: those of every session, but not repo."""
    table = reading.trades(current_organisation(), day, tickers, ("mode", *PARTIES, *columns))
    is_counted = array(table["mode"]) != Mode.REPO
    return table if is_counted.all() else table.filter(is_counted)


class Directory:
    """Gives each code a number, the same one on every tape that it reads."""

    def __init__(self) -> None:
        self.codes = pa.array([], pa.string())

    def parties(self, trades: pa.Table) -> Parties:
        chunks = {name: trades[name].chunks for name in PARTIES}
        dictionaries = [chunk.dictionary for column in chunks.values() for chunk in column]
        # Numbers go by first appearance, so the codes already known keep theirs.
        encoded = pa.concat_arrays([self.codes, *dictionaries]).dictionary_encode()
        numbers, start = array(encoded.indices, missing=NO_CODE), len(self.codes)
        self.codes = encoded.dictionary
        columns = []
        for column in chunks.values():
            parts = [np.empty(0, dtype=np.int32)]
            for chunk in column:
                own = np.append(numbers[start : start + len(chunk.dictionary)], np.int32(NO_CODE))
                parts.append(own[array(chunk.indices, missing=-1)])
                start += len(chunk.dictionary)
            columns.append(np.concatenate(parts))
        buyer, seller, buyer_member, seller_member = columns
        has_clients = bool((buyer != NO_CODE).any() or (seller != NO_CODE).any())
        sides = persons(buyer, buyer_member), persons(seller, seller_member)
        return Parties(*sides, buyer, seller, buyer_member, seller_member, has_clients)

    def code(self, number: int) -> str:
        return self.codes[number].as_py()

    def number(self, code: str) -> int | None:
        place = pc.index(self.codes, code).as_py()
        return None if place < 0 else place
