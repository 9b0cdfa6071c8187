"""Trades and quotes as arrays, exact sums over them, and which trade counts where.

A price is a whole number of hundred-millionths; a time is microseconds since the exchange's midnight.
"""

from collections.abc import Collection
from dataclasses import dataclass, field
from decimal import Decimal
from enum import IntEnum
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

PLACES = 8
SCALE = 10**PLACES
MINUTE = 60_000_000
NO_ORDER = 0

Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]


class Mode(IntEnum):
    """How a trade was made. The numbers are stored in tape files."""

    BOOK = 1
    OPENING_AUCTION = 2
    CLOSING_AUCTION = 3
    ONE_SIDED = 4
    DARK = 5
    NEGOTIATED = 6
    REPO = 7


UNSTATED = 0
# §§2.3, 2.6: both orders were anonymous, and every member could see them.
ANONYMOUS = (Mode.BOOK, Mode.OPENING_AUCTION, Mode.CLOSING_AUCTION)
# §§5.2, 5.4: at least one order was anonymous.
UNADDRESSED = (*ANONYMOUS, Mode.ONE_SIDED, Mode.DARK)


@dataclass(frozen=True)
class Hours:
    start: int
    end: int


@dataclass(frozen=True)
class Session:
    main: Hours
    opening_auction: Hours | None = None
    closing_auction: Hours | None = None

    def includes(self, time: Integers) -> Flags:
        return (time >= self.main.start) & (time <= self.main.end)

    def minutes(self) -> Integers:
        """§2.2: every whole minute, from the end of the first to the close."""
        return np.arange(self.main.start + MINUTE, self.main.end + 1, MINUTE, dtype=np.int64)

    def modes(self, stated: NDArray[np.int8], time: Integers) -> NDArray[np.int8]:
        """A trade that states no mode takes an auction's during its hours, and is otherwise a trade in the book."""
        implied = np.full(len(time), Mode.BOOK, dtype=np.int8)
        if opening := self.opening_auction:
            implied[(time >= opening.start) & (time < opening.end)] = Mode.OPENING_AUCTION
        if closing := self.closing_auction:
            implied[(time >= closing.start) & (time <= closing.end)] = Mode.CLOSING_AUCTION
        return np.where(stated == UNSTATED, implied, stated)


def _nothing() -> Integers:
    return np.empty(0, dtype=np.int64)


@dataclass(frozen=True)
class Trades:
    """One security's trades of one day, earliest first. `row` leads back to each trade's place on the day's tape."""

    time: Integers = field(default_factory=_nothing)
    price: Integers = field(default_factory=_nothing)
    quantity: Integers = field(default_factory=_nothing)
    row: Integers = field(default_factory=_nothing)

    def __len__(self) -> int:
        return len(self.time)

    def __getitem__(self, which: slice | Flags) -> "Trades":
        return Trades(self.time[which], self.price[which], self.quantity[which], self.row[which])

    def last(self, count: int) -> "Trades":
        return self[max(len(self) - count, 0) :]

    @property
    def amount(self) -> int:
        return amount(self.price, self.quantity)

    @property
    def volume(self) -> int:
        return int(summable(self.quantity).sum())


@dataclass(frozen=True)
class Quotes:
    """One security's best anonymous orders through a day, earliest first; an empty side is `NO_ORDER`."""

    time: Integers = field(default_factory=_nothing)
    bid: Integers = field(default_factory=_nothing)
    ask: Integers = field(default_factory=_nothing)

    def __len__(self) -> int:
        return len(self.time)


@dataclass(frozen=True)
class Tape:
    """A security's day. `excluded` marks trades on the boards that the exchange keeps out of the current price."""

    trades: Trades = field(default_factory=Trades)
    mode: NDArray[np.int8] = field(default_factory=lambda: np.empty(0, dtype=np.int8))
    excluded: Flags = field(default_factory=lambda: np.empty(0, dtype=np.bool_))
    quotes: Quotes = field(default_factory=Quotes)

    def __bool__(self) -> bool:
        return bool(self.trades or self.quotes)

    def _made_in(self, modes: Collection[Mode], session: Session) -> Flags:
        wanted = np.zeros(max(Mode) + 1, dtype=np.bool_)
        wanted[list(modes)] = True
        return wanted[self.mode] & session.includes(self.trades.time)

    def anonymous(self, session: Session) -> Trades:
        return self.trades[self._made_in(ANONYMOUS, session)]

    def for_current_price(self, session: Session) -> Trades:
        """§§2.2, 2.3, 2.6."""
        return self.trades[self._made_in(ANONYMOUS, session) & ~self.excluded]

    def auction(self, mode: Mode, session: Session) -> Trades:
        """§§3.2, 4.4: only an auction of the main session sets a price."""
        return self.trades[self._made_in([mode], session) & ~self.excluded]

    def for_market_price(self, session: Session) -> Trades:
        """§§5.2, 5.4."""
        return self.trades[self._made_in(UNADDRESSED, session)]

    def for_weighted_average(self) -> Trades:
        """§§6.2, 6.3: every session, and everything but repo."""
        return self.trades[self.mode != Mode.REPO]


def _fits(largest: int, count: int) -> bool:
    return largest * count < 2**63


def summable(values: Integers) -> NDArray[Any]:
    """The same positive numbers, as Python integers if their sum might not fit 64 bits."""
    return values if _fits(int(values.max(initial=0)), len(values)) else values.astype(object)


def products(price: Integers, quantity: Integers) -> NDArray[Any]:
    """Price × quantity of each trade, as Python integers if their sum might not fit 64 bits."""
    if _fits(int(price.max(initial=0)), int(summable(quantity).sum())):
        return price * quantity
    return price.astype(object) * quantity.astype(object)


def amount(price: Integers, quantity: Integers) -> int:
    """Σ price × quantity, exactly."""
    return int(products(price, quantity).sum())


def rounded(numerator: int, denominator: int, decimals: int) -> int:
    """A quotient of scaled numbers, rounded half up to a security's decimals and still scaled."""
    step = 10 ** max(PLACES - decimals, 0)
    return (2 * numerator + denominator * step) // (2 * denominator * step) * step


def scaled(price: Decimal | Fraction) -> int:
    numerator, denominator = price.as_integer_ratio()
    return rounded(numerator * SCALE, denominator, PLACES)


def unscaled(price: int, decimals: int = 0) -> Decimal:
    """The price with `decimals` places, or with more if it has more."""
    places = PLACES
    while places > decimals and price % 10 == 0:
        price, places = price // 10, places - 1
    return Decimal(f"{price}e-{places}")
