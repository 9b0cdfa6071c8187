"""Dates with a time of day. A time with no zone is the organisation's; one with no date takes it from the context."""

import re
from contextlib import suppress
from datetime import timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from django.utils.translation import gettext_lazy as _

from apps.tabular.intake.values import dates
from apps.tabular.intake.values.column import (
    Context,
    Converted,
    Unfit,
    distinct,
    each_distinct,
    mask,
    matching,
    whole,
    without_value,
)

SECOND = 1_000_000
DAY = 86_400 * SECOND
FIRST, LAST = (np.datetime64(f"{year}-01-01", "us").astype(np.int64) for year in (dates.YEARS[0], dates.YEARS.stop))

COMPACT = r"(^|[ T])(\d\d?)(\d\d)(\d\d)([.,]\d+)?(Z?)$"
PARTS = (
    r"(?i)^(?:(?P<day>.*?)[\s\x{a0}T,]+)?(?P<clock>\d\d?:\d\d(?::\d\d)?)(?:[.,](?P<fraction>\d{1,9}))?"
    r"[\s\x{202f}]*(?P<half>[AP]M)?\s*(?P<zone>Z|UTC|GMT|MSK|МСК|(?:UTC|GMT)?[+-]\d\d?(?::?\d\d)?)?$"
)
OFFSET = re.compile(r"([+-])(\d\d?):?(\d\d)?$")

A_MOMENT = _("a date and a time, such as 2024-12-31 10:05:00 or 31.12.2024 10:05:00")
A_DAY_TOO = _("a date as well as the time: add a date column, or give the date (--date)")
ONE_READING = _("a time with its offset from UTC: this one is ambiguous, as the clocks were changed then")


def _clock(text: str) -> int:
    """Microseconds since midnight, from `10:05`, `10:05:00` or `10:05:00PM`."""
    half = text[-2:].upper() if text[-1].isalpha() else ""
    hour, minute, second = [*map(int, text.removesuffix(text[-2:] if half else "").split(":")), 0][:3]
    if hour > (12 if half else 23) or minute > 59 or second > 59:
        raise Unfit(A_MOMENT)
    if half:
        hour = hour % 12 + (12 if half == "PM" else 0)
    return (hour * 3600 + minute * 60 + second) * SECOND


def _offset(text: str) -> int:
    if parts := OFFSET.search(text):
        hours, minutes = int(parts[2]), int(parts[3] or 0)
        if hours > 14 or minutes > 59:
            raise Unfit(A_MOMENT)
        return int(f"{parts[1]}1") * (hours * 3600 + minutes * 60) * SECOND
    return 3 * 3600 * SECOND if text.upper() in ("MSK", "МСК") else 0


def _to_utc(local: pa.Array, zone: ZoneInfo) -> Converted:
    """Microseconds on the zone's wall clock to microseconds in UTC."""
    naive = local.cast(pa.timestamp("us"))
    first, last = pc.min_max(naive).as_py().values()
    if first is None:
        return Converted(local)
    offsets = {moment.replace(tzinfo=zone, fold=fold).utcoffset() for moment in (first, last) for fold in (0, 1)}
    if len(offsets) == 1 and last - first < timedelta(days=7):
        return Converted(pc.subtract(local, offsets.pop() // timedelta(microseconds=1)))
    early, late = (
        pc.assume_timezone(naive, zone.key, ambiguous=side, nonexistent=side).cast(pa.int64())
        for side in ("earliest", "latest")
    )
    result = Converted(early)
    result.reject(pc.not_equal(early, late), ONE_READING)
    return result


def _from_iso(column: pa.ChunkedArray, zone: ZoneInfo) -> Converted | None:
    """None unless every cell is an ISO date and time, all with an offset or all without."""
    if (pc.min(pc.binary_length(column)).as_py() or 0) < len("2024-12-31 10:05"):
        return None
    for zone_name in (None, "UTC"):
        with suppress(pa.ArrowInvalid):
            pc.cast(column.slice(0, 1), pa.timestamp("us", zone_name))  # a failing cast is slow: try one cell first
            moments = whole(pc.cast(column, pa.timestamp("us", zone_name))).cast(pa.int64())
            first, last = pc.min_max(moments).as_py().values()
            if first >= FIRST and last < LAST:
                return Converted(moments) if zone_name else _to_utc(moments, zone)
    return None


def _from_parts(column: pa.ChunkedArray, context: Context) -> Converted:
    texts, codes = distinct(column)
    parts = pc.extract_regex(pc.replace_substring_regex(texts, COMPACT, r"\1\2:\3:\4\5\6"), PARTS)
    day, clock, fraction, half, zone = (pc.fill_null(part, "") for part in parts.flatten())
    clocks = each_distinct(pc.binary_join_element_wise(clock, half, ""), _clock, pa.int64())
    serial = matching(texts, dates.SERIAL) & (context.days is None)
    clocks.unfit = [(cells & ~serial, expected) for cells, expected in clocks.unfit]
    clocks.reject(serial, dates.NOT_A_SERIAL)
    clocks.reject(mask(parts.is_null()) & ~without_value(texts) & ~serial, A_MOMENT)
    clocks.values = pc.add(
        clocks.values, pc.utf8_slice_codeunits(pc.utf8_rpad(fraction, 6, "0"), 0, 6).cast(pa.int64())
    )
    clocks = clocks.spread(codes)
    offsets = each_distinct(zone, _offset, pa.int64()).spread(codes)

    days = dates.convert(day, context).spread(codes)
    undated = mask(pc.equal(day, ""))[codes] & mask(clocks.values.is_valid())
    if context.days is not None:
        days.values = pc.if_else(undated, context.days, days.values)
    local = pc.add(pc.multiply(whole(days.values).cast(pa.int32()).cast(pa.int64()), DAY), clocks.values)

    result = _to_utc(pc.if_else(offsets.values.is_null(), local, None), context.written_in or context.zone)
    result.values = pc.coalesce(pc.subtract(local, offsets.values), result.values)
    result.unfit += clocks.unfit + offsets.unfit + days.unfit
    if context.days is None:
        result.reject(undated, A_DAY_TOO)
    return result


def convert(column: pa.ChunkedArray, context: Context) -> Converted:
    result = _from_iso(column, context.written_in or context.zone) or _from_parts(column, context)
    result.values = result.values.cast(pa.timestamp("us", context.zone.key))
    return result
