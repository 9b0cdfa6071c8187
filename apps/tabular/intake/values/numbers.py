"""Numbers as people write them, read exactly: no value passes through a float."""

from contextlib import suppress
from decimal import Decimal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from django.utils.translation import gettext_lazy as _

from apps.tabular.intake.values.column import (
    Context,
    Converted,
    distinct,
    empty_as_null,
    mask,
    matching,
    whole,
    without_value,
)
from apps.tenants.phrases import phrase

DIGITS = 18  # before the decimal mark, so that a whole number fits 64 bits
ROUNDED_BY_EXCEL = r"^[+-]?\d(\.\d+)?[eE]\+?(0?9|[1-9]\d)$"

A_NUMBER = _("a number")
A_WHOLE_NUMBER = _("a whole number")
ALL_DIGITS = _("a number with all its digits: a spreadsheet has rounded this one")
ONE_READING = _(
    "a number with one reading: this is ambiguous, as the mark may set off decimals or thousands; "
    "choose the decimal mark (--decimal-mark)"
)


def _spelling(decimal: str, thousands: str) -> str:
    integer = rf"(\d+|[1-9]\d{{0,2}}(( \d{{3}})+|([{thousands}]\d{{3}})+))"
    return rf"^[+-]?({integer}([{decimal}]\d*)?|[{decimal}]\d+)([eE][+-]?\d{{1,2}})?$"


OTHER = {"point": "comma", "comma": "point"}
WITH_POINT = _spelling(".", ",")
WITH_COMMA = _spelling(",", ".")


def is_plain(column: pa.ChunkedArray, points: bool = True) -> bool:
    """Only digits, minus signs and perhaps points, and too short to overflow: Arrow's own cast is then exact."""
    for chunk in column.chunks:
        if len(chunk) and (data := chunk.buffers()[2]) is not None:
            ends = np.frombuffer(chunk.buffers()[1], np.int32)
            letters = np.frombuffer(data, np.uint8)[ends[chunk.offset] : ends[chunk.offset + len(chunk)]]
            if letters.size and (letters.min() < ord("-") or letters.max() > ord("9")):
                return False
            if not points and (letters == ord(".")).any():
                return False
    return (pc.max(pc.binary_length(column)).as_py() or 0) <= DIGITS


def _tidy(texts: pa.Array) -> pa.Array:
    for pattern, replacement in (
        (r"[\x{a0}\x{2007}\x{2009}\x{202f}'’]", " "),
        (r"^ +|(?i: *(%|₽|руб\.?|р\.|rub))$", ""),
        (r"^[−–]", "-"),
        (r"^\((.*)\)$", r"-\1"),
    ):
        texts = pc.replace_substring_regex(texts, pattern, replacement)
    return texts


def _marks(point: np.ndarray, comma: np.ndarray) -> frozenset[str]:
    return frozenset(name for name, sure in (("point", point & ~comma), ("comma", comma & ~point)) if sure.any())


def decimal_marks(columns: list[pa.ChunkedArray]) -> frozenset[str]:
    """The decimal marks that a file's numbers show beyond doubt. A large file's head shows its habits well enough."""
    heads = [column.slice(0, 20_000) for column in columns]
    marked = [distinct(head)[0] for head in heads if not is_plain(head, points=False)]
    if not marked:
        return frozenset()
    texts = _tidy(pa.concat_arrays(marked))
    return _marks(matching(texts, WITH_POINT), matching(texts, WITH_COMMA))


def _settle(mark: str, in_column: frozenset[str], context: Context, integer: bool) -> str:
    """The decimal mark by which to read `1,234` (mark "comma") or `1.234` ("point"); empty if nothing tells."""
    if context.options.decimal_mark:
        return context.options.decimal_mark
    if mark == "point" and context.points_are_decimal:
        return "point"
    shown = in_column or context.decimal_marks
    if shown == {mark}:
        return mark
    if shown == {OTHER[mark]} and (integer or (mark == "comma" and context.separator == ",")):
        return OTHER[mark]
    if shown:
        return ""
    # Only the separator is left: spreadsheets use semicolons where the comma is the decimal mark.
    if context.separator == ";":
        return "comma" if mark == "comma" and not integer else ""
    return "point" if mark == "point" or (integer and context.separator == ",") else ""


def _canonical(texts: pa.Array, context: Context, integer: bool) -> Converted:
    """Digits with a point, and perhaps an exponent."""
    tidy = _tidy(texts)
    point, comma = matching(tidy, WITH_POINT), matching(tidy, WITH_COMMA)
    in_column, both, readable = _marks(point, comma), point & comma, point | comma
    by_comma, doubtful = comma & ~point, np.zeros(len(texts), bool)
    for name, pattern in (("point", r"\."), ("comma", ",")):
        marked = matching(tidy, pattern)
        cells, settled = both & marked, _settle(name, in_column, context, integer)
        if not settled and name not in in_column and (marked & readable & ~both).any():
            settled = OTHER[name]  # as 1,234,567 elsewhere in the column shows
        by_comma |= cells & (settled == "comma")
        doubtful |= cells & (not settled)
    from_comma = pc.replace_substring(pc.replace_substring_regex(tidy, r"[ .+]", ""), ",", ".")
    result = Converted(pc.if_else(by_comma, from_comma, pc.replace_substring_regex(tidy, r"[ ,+]", "")))
    result.values = pc.if_else(readable, result.values, None)
    result.reject(~readable & ~without_value(texts), A_WHOLE_NUMBER if integer else A_NUMBER)
    result.reject(doubtful, ONE_READING)
    return result


def _shift(texts: pa.Array, cells: np.ndarray, power: int) -> pa.Array:
    """Writes the chosen cells out in full, times a power of ten."""
    if not cells.any():
        return texts
    parts = (Decimal(text).as_tuple() for text in texts.filter(cells).to_pylist())
    full = [format(Decimal((sign, digits, int(exponent) + power)), "f") for sign, digits, exponent in parts]
    return pc.replace_with_mask(texts, pa.array(cells), pa.array(full, pa.string()))


def convert(column: pa.ChunkedArray, context: Context, places: int | None, per_cent: int | None = None) -> Converted:
    """`places` is None for 64-bit integers. `per_cent` is the power of ten that a % sign stands for, if allowed."""
    integer = places is None
    kind = pa.int64() if integer else pa.decimal128(38, places)
    if is_plain(column, points=_settle("point", frozenset(), context, integer) == "point"):
        with suppress(pa.ArrowInvalid):
            return Converted(whole(pc.cast(empty_as_null(column), kind)))

    texts, codes = distinct(column)
    result = _canonical(texts, context, integer)
    signed = mask(pc.ends_with(texts, "%")) & mask(result.values.is_valid())
    if per_cent is None:
        result.reject(signed, _("a number without a per cent sign"))
    else:
        result.values = _shift(result.values, signed, per_cent)
    if integer:
        result.reject(matching(result.values, ROUNDED_BY_EXCEL), ALL_DIGITS)
    digits = _shift(result.values, matching(result.values, "[eE]"), 0)
    for pattern, replacement in ((r"^(-?)0*(\d)", r"\1\2"), (r"^(-?)\.", r"\10."), (r"\.0*$|(\.\d*[1-9])0+$", r"\1")):
        digits = pc.replace_substring_regex(digits, pattern, replacement)
    result.values = digits
    too_fine = A_WHOLE_NUMBER if not places else phrase(_("a number with at most %(places)s decimals"), places=places)
    result.reject(matching(digits, rf"\.\d{{{(places or 0) + 1}}}"), too_fine)
    too_long = phrase(_("a number with at most %(digits)s digits before the decimal mark"), digits=DIGITS)
    result.reject(matching(result.values, rf"^-?\d{{{DIGITS + 1}}}"), too_long)
    result.values = pc.cast(result.values, kind)
    return result.spread(codes)
