from decimal import ROUND_HALF_UP, Decimal
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from apps.tenants.numbers import plain, round_half_up


@pytest.mark.parametrize(
    ("value", "places", "expected"),
    [
        (Decimal("100.015"), 2, "100.02"),
        (Decimal("100.01499999999999999999999999999999"), 2, "100.01"),
        (Decimal("-0.005"), 2, "-0.01"),
        (Decimal("-0.004"), 2, "0.00"),
        (Fraction(2, 3), 0, "1"),
        (10**30, 1, "1" + "0" * 30 + ".0"),
    ],
)
def test_rounding(value, places, expected):
    assert plain(round_half_up(value, places)) == expected


@given(st.decimals(-(10**12), 10**12, places=9), st.integers(0, 8))
def test_rounding_agrees_with_the_decimal_module(value, places):
    assert round_half_up(value, places) == value.quantize(Decimal(1).scaleb(-places), ROUND_HALF_UP)
