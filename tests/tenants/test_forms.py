from decimal import Decimal

import pytest
from django import forms
from django.utils import translation

from apps.tenants.forms import DecimalField, FlagField, InvalidInput, clean_options


class Asked(forms.Form):
    flag = FlagField()


@pytest.mark.parametrize(
    ("meaning", "spellings"),
    [
        (True, [True, 1, "1", "on", "true", "Yes", " ДА "]),
        (False, [False, 0, "0", "off", "FALSE", "no", "нет", "", None]),
    ],
)
def test_a_flag_is_read_and_drawn_as_it_was_meant(meaning, spellings):
    for each in spellings:
        assert clean_options(Asked, {"flag": each}) == {"flag": meaning}, each
        box = str(Asked(initial={"flag": each})["flag"])
        assert ("checked" in box, "value=" in box) == (meaning, False), each


@pytest.mark.parametrize("value", ["maybe", 2, "null"])
def test_any_other_value_of_a_flag_is_refused(value):
    with pytest.raises(InvalidInput, match=f"flag: “{value}”: Enter yes or no"):
        clean_options(Asked, {"flag": value})


@pytest.mark.parametrize(
    ("language", "typed", "number"),
    [
        ("ru", "1,500", "1.5"),
        ("ru", "1 500,25", "1500.25"),
        ("en", "1,5", "1.5"),
        ("en", "0,125", "0.125"),
        ("en", "1,5000", "1.5"),
        ("en", "1500,125", "1500.125"),
        ("en", "1.500", "1.5"),
    ],
)
def test_a_typed_comma_is_a_decimal_mark(language, typed, number):
    with translation.override(language):
        assert DecimalField().clean(typed) == Decimal(number)


@pytest.mark.parametrize(("typed", "advice"), [("1,500", "1500 or 1.500"), ("-250,000", "-250000 or -250.000")])
def test_in_english_a_comma_that_could_mark_thousands_is_refused(typed, advice):
    with pytest.raises(forms.ValidationError, match=f"ambiguous. Write {advice}"):
        DecimalField().clean(typed)
