"""Readers of settings' values. Each raises a Refusal that says what it expects."""

import re
from collections.abc import Callable
from datetime import time
from decimal import Decimal
from typing import NamedTuple

from django.utils.translation import gettext_lazy as _

from apps.tenants.errors import Refusal


class Hours(NamedTuple):
    start: time
    end: time


def clock_time(text: str) -> time:
    match = re.fullmatch(r"([01]?[0-9]|2[0-3]):([0-5][0-9])", text.strip())
    if not match:
        raise Refusal(_("expected a time such as 16:00"))
    return time(int(match[1]), int(match[2]))


def hours(text: str) -> Hours:
    try:
        start, end = map(clock_time, re.split("[-–—]", text))
    except (Refusal, ValueError):
        raise Refusal(_("expected hours such as 10:00-18:50")) from None
    if start >= end:
        raise Refusal(_("expected the start to come before the end"))
    return Hours(start, end)


def number(least: int | Decimal = 0, most: int | Decimal = 10**15) -> Callable[[str], Decimal]:
    def parse(text: str) -> Decimal:
        digits = re.sub(r"\s", "", text).replace(",", ".")
        if not re.fullmatch(r"-?[0-9]+(\.[0-9]+)?", digits) or not least <= Decimal(digits) <= most:
            raise Refusal(_("expected a number from %(least)s to %(most)s"), least=least, most=most)
        return Decimal(digits)

    return parse


def whole_number(least: int = 0, most: int = 10**9) -> Callable[[str], int]:
    def parse(text: str) -> int:
        if not re.fullmatch(r"-?[0-9]{1,18}", text) or not least <= int(text) <= most:
            raise Refusal(_("expected a whole number from %(least)s to %(most)s"), least=least, most=most)
        return int(text)

    return parse


def codes(text: str) -> tuple[str, ...]:
    """Codes separated by commas or spaces, in upper case and in the order given."""
    return tuple(dict.fromkeys(code for code in re.split(r"[,;\s]+", text.upper()) if code))


FLAG_WORDS = {
    **dict.fromkeys(("yes", "y", "true", "t", "on", "1", "1.0", "+", "да", "д", "истина"), True),
    **dict.fromkeys(("no", "n", "false", "f", "off", "0", "0.0", "нет", "н", "ложь"), False),
}


def yes_or_no(text: str) -> bool:
    if text.lower() not in FLAG_WORDS:
        raise Refusal(_("expected yes or no"))
    return FLAG_WORDS[text.lower()]
