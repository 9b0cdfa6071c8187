import pytest
from django import forms

from apps.tenants.forms import FlagField, InvalidInput, clean_options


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
