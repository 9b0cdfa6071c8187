"""Small tapes for the tests of the rules, written as a person would read them."""

from datetime import date
from decimal import Decimal
from fractions import Fraction

import numpy as np

from apps.exchange.prices.rules.daily import Start, close_day
from apps.exchange.prices.rules.tape import Hours, Mode, Quotes, Session, Tape, Trades, scaled, unscaled

TODAY = date(2024, 11, 5)


def at(clock):
    hours, minutes, seconds = [*clock.split(":"), "0"][:3]
    return int((int(hours) * 3600 + int(minutes) * 60 + Decimal(seconds)) * 1_000_000)


SESSION = Session(Hours(at("10:00"), at("10:30")))


def integers(values):
    return np.array(list(values), dtype=np.int64)


def trades(rows):
    """Rows of (time, price, quantity)."""
    return Trades(
        integers(at(row[0]) for row in rows),
        integers(scaled(Decimal(row[1])) for row in rows),
        integers(row[2] for row in rows),
        integers(range(len(rows))),
    )


def tape(rows=(), quotes=(), excluded=()):
    """Trades of (time, price, quantity, [mode]) and quotes of (time, bid, ask)."""
    sides = (integers(scaled(Decimal(quote[side] or 0)) for quote in quotes) for side in (1, 2))
    return Tape(
        trades(rows),
        np.array([row[3] if len(row) > 3 else Mode.BOOK for row in rows], dtype=np.int8),
        np.array([place in excluded for place in range(len(rows))], dtype=bool),
        Quotes(integers(at(quote[0]) for quote in quotes), *sides),
    )


def closed(day_tape, previous=None, decimals=2, unit_value=Fraction(1), look_back=()):
    start = Start(decimals, unit_value, previous and Decimal(previous), look_back)
    return close_day(TODAY, day_tape, start, SESSION)


def shown(price, decimals=2):
    return None if price is None or price < 0 else str(unscaled(price, decimals))
