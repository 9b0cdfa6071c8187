"""Dates as people write them."""

import re
from datetime import date

import pyarrow as pa
from django.utils.translation import gettext_lazy as _

from apps.tabular.intake.values.column import NO_VALUE, Context, Converted, Unfit, distinct, each

YEARS = range(1900, 2200)
MONTHS = {
    stem: number
    for stems in (
        "jan feb mar apr may jun jul aug sep oct nov dec",
        "янв фев мар апр мая июн июл авг сен окт ноя дек",
    )
    for number, stem in enumerate(stems.split(), 1)
} | {"май": 5}

MIDNIGHT = re.compile(r"[ t,]+(0?0:00(:00([.,]0+)?)?|12:00(:00)? ?am)(z|[+-]\d\d:?\d\d)?$")
YEAR_WORD = re.compile(r" ?(г\.?|года)$")
YEAR_FIRST = re.compile(r"(\d{4})(?:[-./](\d\d?)[-./](\d\d?)|(\d\d)(\d\d))", re.ASCII)
YEAR_LAST = re.compile(r"(\d\d?)([-./]) ?(\d\d?)\2 ?(\d{4}|\d\d)", re.ASCII)
DAY_AND_WORD = re.compile(r"«?(?P<day>[0-9]{1,2})»?[-. ]*(?P<month>[a-zа-я]{3,9})[-., ]*(?P<year>[0-9]{4}|[0-9]{2})")
WORD_AND_DAY = re.compile(r"(?P<month>[a-z]{3,9})\.? (?P<day>[0-9]{1,2}),? (?P<year>[0-9]{4})")
SERIAL = r"^[3-5]\d{4}([.,]\d+)?$"

NOT_A_SERIAL = _("a date, not a spreadsheet's number for one: format the column as dates and save it again")
A_DATE = _("a date that exists, such as 2024-12-31 or 31.12.2024")
ONE_READING = _(
    "a date with one reading: this is ambiguous, as the day or the month may come first; "
    "choose the order (--date-order)"
)


def _tidy(text: str) -> str:
    return YEAR_WORD.sub("", MIDNIGHT.sub("", " ".join(text[:60].lower().split())))


def _year(digits: str) -> int:
    return int(digits) if len(digits) == 4 else int(digits) + (2000 if int(digits) < 70 else 1900)


def orders(texts: pa.Array) -> frozenset[str]:
    """The orders of day and month that dates such as 31/12/2024 show beyond doubt."""
    found = set()
    for text in texts.to_pylist():
        if (parts := YEAR_LAST.match(text)) and parts[2] != ".":
            first, second = int(parts[1]), int(parts[3])
            if first > 12 >= second:
                found.add("dmy")
            elif second > 12 >= first:
                found.add("mdy")
    return frozenset(found)


def _parts(text: str, order: str) -> tuple[int, int, int]:
    if parts := YEAR_FIRST.fullmatch(text):
        return int(parts[1]), int(parts[2] or parts[4]), int(parts[3] or parts[5])
    if parts := YEAR_LAST.fullmatch(text):
        first, second, year = int(parts[1]), int(parts[3]), _year(parts[4])
        if parts[2] == "." or order == "dmy" or first == second:
            return year, second, first
        if order == "mdy":
            return year, first, second
        raise Unfit(A_DATE if min(first, second) > 12 else ONE_READING)
    if (parts := DAY_AND_WORD.fullmatch(text) or WORD_AND_DAY.fullmatch(text)) and parts["month"][:3] in MONTHS:
        return _year(parts["year"]), MONTHS[parts["month"][:3]], int(parts["day"])
    raise Unfit(NOT_A_SERIAL if re.fullmatch(SERIAL, text) else A_DATE)


def parse(text: str, order: str = "") -> date | None:
    text = _tidy(text)
    if text in NO_VALUE:
        return None
    try:
        day = date(*_parts(text, order))
    except ValueError:
        raise Unfit(A_DATE) from None
    if day.year not in YEARS:
        raise Unfit(A_DATE)
    return day


def convert(column: pa.Array | pa.ChunkedArray, context: Context) -> Converted:
    texts, codes = distinct(column)
    shown = orders(texts) or context.date_orders
    order = context.options.date_order or (next(iter(shown)) if len(shown) == 1 else "")
    return each(texts, lambda text: parse(text, order), pa.date32()).spread(codes)
