"""What is stored of an index's day, so that an old version explains itself whatever has changed since."""

from dataclasses import dataclass, field
from datetime import date, datetime, timedelta
from decimal import Decimal
from fractions import Fraction
from typing import Any

import msgspec
from django.utils.translation import gettext_lazy as _

from apps.exchange.indices.models import IndexDay
from apps.exchange.indices.rules.value import Chain, Holding
from apps.tenants.errors import Refusal

FORMAT = 1


@dataclass(frozen=True)
class Link:
    """A change of base: both lists' worth at the closing prices of `day`, and the coefficient before it."""

    effective: date
    day: date
    old: Fraction
    new: Fraction
    factor_before: Fraction


@dataclass
class Record:
    #: The base, at the day's closing prices. During the session these prices are empty.
    holdings: list[Holding] = field(default_factory=list)
    chain: Chain | None = None
    #: The changes of base that took effect on this day.
    links: list[Link] = field(default_factory=list)
    #: On the first day, the first base at the prices that the index starts from.
    start: list[Holding] = field(default_factory=list)
    #: The same base at the previous closing prices, against which each constituent's move is shown.
    before: list[Holding] = field(default_factory=list)
    opening: dict[str, Decimal | None] = field(default_factory=dict)
    first_minute: datetime | None = None
    values: list[Decimal | None] = field(default_factory=list)
    format: int = FORMAT

    @property
    def minutes(self) -> list[tuple[datetime, Decimal | None]]:
        if self.first_minute is None:
            return []
        return [(self.first_minute + timedelta(minutes=number), value) for number, value in enumerate(self.values)]

    def dump(self) -> str:
        return msgspec.json.encode(self, enc_hook=_write_fraction).decode()

    @classmethod
    def of(cls, day: IndexDay) -> "Record":
        stored = msgspec.json.decode(day.record)
        if stored["format"] != FORMAT:
            raise Refusal(_("This index value was stored by a newer release of Svod."))
        return msgspec.convert(stored, cls, dec_hook=_read_fraction)


def _write_fraction(value: Fraction) -> str:
    """In hexadecimal: after some hundred changes a coefficient has more decimal digits than Python will print."""
    return f"{value.numerator:#x}/{value.denominator:#x}"


def _read_fraction(kind: type, text: Any) -> Fraction:
    return Fraction(*(int(part, 16) for part in text.split("/")))
