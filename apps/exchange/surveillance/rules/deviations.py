"""§§13, 20-21: the deviation δ of each test, exactly and in per cent."""

from collections.abc import Collection
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from apps.exchange.liquidity.rules.persons import NO_CODE, Codes
from apps.exchange.prices.rules.tape import SCALE, Flags, Integers, amount, products, summable
from apps.exchange.surveillance.rules.thresholds import Threshold

#: §§13.3-13.4: with no more persons than this, the close is set against the open.
FEW_PERSONS = 2
# Floats only pick whom to look at exactly; their error is a million times smaller than this share of a price.
_SLACK = 1e-9


@dataclass(frozen=True)
class Comparison:
    """A price set against another. `allowance` is the part of the move that the market explains (§13.1)."""

    price: Fraction
    reference: Fraction
    allowance: Fraction = Fraction(0)

    @property
    def deviation(self) -> Fraction:
        return 100 * (self.price / self.reference - 1) - self.allowance


@dataclass(frozen=True)
class Trades:
    """One security's trades of a day, of all sessions and without repo. Prices are scaled as on the tape."""

    price: Integers
    quantity: Integers
    buyer: Codes
    seller: Codes

    def __len__(self) -> int:
        return len(self.price)

    @cached_property
    def _numbered(self) -> tuple[Codes, NDArray[np.intp]]:
        return np.unique(np.concatenate([self.buyer, self.seller]), return_inverse=True)

    @property
    def persons(self) -> Codes:
        return self._numbered[0][self._numbered[0] != NO_CODE]

    @property
    def lacks_codes(self) -> bool:
        return NO_CODE in self._numbered[0]

    def of(self, group: Collection[int]) -> Flags:
        return np.isin(self.buyer, list(group)) | np.isin(self.seller, list(group))

    def average(self, which: Flags | slice = slice(None)) -> Fraction | None:
        """The weighted average price, unrounded."""
        volume = int(summable(self.quantity[which]).sum())
        return Fraction(amount(self.price[which], self.quantity[which]), volume * SCALE) if volume else None

    def sums_by_person(self, values: NDArray[Any]) -> tuple[Codes, NDArray[Any]]:
        """A trade with the same person on both sides counts once."""
        codes, place = self._numbered
        buyer, seller = place[: len(self)], place[len(self) :]
        sums = np.zeros(len(codes), dtype=values.dtype)
        np.add.at(sums, buyer, values)
        np.add.at(sums, seller[buyer != seller], values[buyer != seller])
        return codes, sums


@dataclass(frozen=True)
class EachPerson:
    """`largest` is the δ furthest from zero, significant or not. Those `in_every_trade` have no δ."""

    significant: dict[int, Comparison]
    largest: Fraction | None
    in_every_trade: list[int]


def overnight(first: Fraction, previous_last: Fraction, index_move: Fraction, factor: Fraction) -> Comparison:
    """§13.1: the first current price against the last of the day before, less the index's move the same way."""
    move = Comparison(first, previous_last).deviation
    explained = min(abs(index_move) * factor, abs(move)) if move * index_move > 0 else Fraction(0)
    return Comparison(first, previous_last, explained if move > 0 else -explained)


def after_news(close: Fraction, trades: Trades, before_news: Flags) -> Comparison | None:
    """§13.2: the close against the weighted average of the trades before the news."""
    earlier = trades.average(before_news)
    return Comparison(close, earlier) if earlier else None


def close_against_open(close: Fraction, open: Fraction) -> Comparison:
    """§§13.3, 20."""
    return Comparison(close, open)


def without_group(trades: Trades, group: Collection[int]) -> Comparison | None:
    """§§13.4, 15, 21: the weighted average without the trades of persons taken as one, against that of all."""
    rest, whole = trades.average(~trades.of(group)), trades.average()
    return Comparison(rest, whole) if rest and whole else None


def without_each_person(trades: Trades, threshold: Threshold) -> EachPerson:
    """§§13.4, 14, 21: `without_group` for every person in turn, in one pass over the trades."""
    # Counting in price steps keeps the sums of nearly any real day within 64 bits.
    step = int(np.gcd.reduce(trades.price))
    amounts, quantities = products(trades.price // step, trades.quantity), summable(trades.quantity)
    codes, own_amount = trades.sums_by_person(amounts)
    rest_amount = amounts.sum() - own_amount
    rest_volume = quantities.sum() - trades.sums_by_person(quantities)[1]
    whole = Fraction(int(amounts.sum()) * step, int(quantities.sum()) * SCALE)

    def exactly(place: int) -> Comparison:
        return Comparison(Fraction(int(rest_amount[place]) * step, int(rest_volume[place]) * SCALE), whole)

    tested = np.flatnonzero((codes != NO_CODE) & (rest_volume > 0))
    ratio = rest_amount[tested].astype(float) / rest_volume[tested].astype(float) * (step / SCALE) / float(whole)
    low, high = 1 - float(threshold.fall) / 100, 1 + float(threshold.rise) / 100
    near = {int(codes[p]): exactly(p) for p in tested[(ratio < low + _SLACK) | (ratio > high * (1 - _SLACK))]}
    return EachPerson(
        significant={code: each for code, each in near.items() if threshold.is_exceeded_by(each.deviation)},
        largest=exactly(tested[np.abs(ratio - 1).argmax()]).deviation if len(tested) else None,
        in_every_trade=codes[(codes != NO_CODE) & (rest_volume == 0)].tolist(),
    )
