"""The index, the weights and the correction coefficient (sections “Calculation”, “Price”, “Quantity” and “Weight”)."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import MAX_PREC, Decimal, localcontext
from enum import StrEnum
from fractions import Fraction
from math import lcm, prod

from apps.tenants.numbers import round_half_up

PLACES = 2


class Lack(StrEnum):
    """What a security needs in order to be valued, and does not have."""

    PRICE = "price"
    FACE = "face"
    ACCRUED = "accrued"
    RATE = "rate"


@dataclass(frozen=True)
class Holding:
    """A constituent with all that values it at one moment."""

    ticker: str
    quantity: Decimal
    price: Decimal | None
    #: Roubles for one unit of its currency.
    rate: Decimal | None = Decimal(1)
    is_bond: bool = False
    face: Decimal | None = None
    accrued: Decimal | None = None
    #: The price is from before a split of this ratio, and the quantity from after it.
    split: Decimal = Decimal(1)

    @property
    def lack(self) -> Lack | None:
        if not self.price:
            return Lack.PRICE
        if self.is_bond and not self.face:
            return Lack.FACE
        if self.is_bond and self.accrued is None:
            return Lack.ACCRUED
        return Lack.RATE if self.rate is None else None

    def roubles_at(self, price: Decimal) -> Fraction:
        """“Price”: a bond's is per cent of its face value, and takes in the accrued interest."""
        assert self.rate is not None
        money = Fraction(price)
        if self.is_bond:
            assert self.face is not None and self.accrued is not None
            money = money * Fraction(self.face) / 100 + Fraction(self.accrued)
        return money * Fraction(self.rate) / Fraction(self.split)

    @property
    def roubles(self) -> Fraction:
        """P."""
        assert self.price is not None
        return self.roubles_at(self.price)

    @property
    def worth(self) -> Fraction:
        """Q × P."""
        return Fraction(self.quantity) * self.roubles


def repriced(holdings: Iterable[Holding], prices: Mapping[str, Decimal | None]) -> list[Holding]:
    return [replace(each, price=prices.get(each.ticker)) for each in holdings]


def lacks(holdings: Iterable[Holding]) -> dict[str, Lack]:
    return {each.ticker: each.lack for each in holdings if each.lack}


def after_splits(quantity: Decimal | int, ratios: Iterable[Decimal]) -> Decimal:
    """“Quantity” is the number outstanding, so a split multiplies it. Nothing is rounded."""
    with localcontext(prec=MAX_PREC):
        exact = prod(ratios, start=Decimal(quantity))
        return Decimal(int(exact)) if exact == int(exact) else exact.normalize()


def capitalisation(holdings: Iterable[Holding]) -> Fraction:
    """Σ Q × P."""
    return sum((each.worth for each in holdings), Fraction(0))


def weights(holdings: Sequence[Holding]) -> dict[str, Fraction]:
    """“Weight”: 100 × Q × P / Σ Q × P."""
    total = capitalisation(holdings)
    return {each.ticker: 100 * each.worth / total for each in holdings}


@dataclass(frozen=True)
class Chain:
    """What ties a day's capitalisation to the index's first value."""

    first_value: Decimal
    first_capitalisation: Fraction
    #: D, never rounded.
    factor: Fraction = Fraction(1)

    def points(self, roubles: Fraction) -> Fraction:
        """“Calculation”: I = D × I_first × Σ Q × P / Σ Q_first × P_first."""
        return self.factor * Fraction(self.first_value) * roubles / self.first_capitalisation

    def value(self, holdings: Sequence[Holding]) -> Decimal | None:
        """The index as published. One constituent that cannot be valued leaves it with no value."""
        return None if lacks(holdings) else round_half_up(self.points(capitalisation(holdings)), PLACES)

    def rebased(self, old: Fraction, new: Fraction) -> "Chain":
        """“Calculation”: D_new = D_old × I_old_base / I_new_base, given both bases' worth at the same prices.

        The text prints only the ratio. Without D_old the index would jump at its second change.
        """
        return replace(self, factor=self.factor * old / new)


def minute_values(
    chain: Chain, holdings: Sequence[Holding], prices: Mapping[str, Sequence[Decimal | None]]
) -> list[Decimal | None]:
    """`Chain.value` for each minute. Worth is linear in the price, so its two terms are worked out once."""
    fixed = [Fraction(each.quantity) * each.roubles_at(Decimal(0)) for each in holdings]
    slopes = [Fraction(h.quantity) * h.roubles_at(Decimal(1)) - own for h, own in zip(holdings, fixed, strict=True)]
    scale = lcm(*(term.denominator for term in (*fixed, *slopes)))
    start, whole = Decimal(int(sum(fixed) * scale)), [Decimal(int(slope * scale)) for slope in slopes]
    unit = chain.points(Fraction(1, scale))
    values: list[Decimal | None] = []
    with localcontext(prec=MAX_PREC):
        for minute in zip(*(prices[each.ticker] for each in holdings), strict=True):
            terms = [slope * price for slope, price in zip(whole, minute, strict=True) if price]
            values.append(
                round_half_up(unit * Fraction(sum(terms, start)), PLACES) if len(terms) == len(whole) else None
            )
    return values


def daily_mean(values: Iterable[Decimal | None]) -> Decimal | None:
    """The mean of a day's current values, which the fund order takes as the index's price."""
    known = [Fraction(value) for value in values if value is not None]
    return round_half_up(sum(known, Fraction(0)) / len(known), PLACES) if known else None
