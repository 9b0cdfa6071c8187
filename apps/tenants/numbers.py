"""Exact rounding and printing of published figures. No Django here: rules import it."""

from decimal import Decimal
from fractions import Fraction


def round_half_up(value: Decimal | Fraction | int, places: int) -> Decimal:
    """The exact value rounded to `places` decimals, a half away from zero, however many digits it has."""
    numerator, denominator = value.as_integer_ratio()
    units = (2 * abs(numerator) * 10**places + denominator) // (2 * denominator)
    return Decimal(f"{-units if numerator < 0 else units}e-{places}")


def plain(value: Decimal | int) -> str:
    """Digits and a decimal point, never an exponent."""
    return format(value, "f") if isinstance(value, Decimal) else str(value)
