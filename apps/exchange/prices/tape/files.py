"""From the rows of a file to the rows of a tape: trade numbers, lots, modes and the exchange's clock."""

import re
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from django.utils.translation import gettext_lazy as _

from apps.exchange.prices import parameters, schedule
from apps.exchange.prices.rules.tape import ANONYMOUS, PLACES, SCALE, UNSTATED, Integers, Mode, Session
from apps.exchange.prices.tape import tables
from apps.market.models import ROUBLE, Instrument
from apps.market.parameters import MAIN_SESSION
from apps.market.reading import Market
from apps.tabular import intake
from apps.tabular.intake.values.column import NO_VALUE, Context, Converted, each_distinct, empty_as_null, whole
from apps.tenants.phrases import phrase

DIGITS = re.compile(r"0*([0-9]+)(?:[.,]0+)?")
PLAIN_CODE = r"^[A-Z][A-Z0-9_./-]{0,62}[0-9]$"
LARGEST_QUANTITY = 10**15


@dataclass(frozen=True, eq=False, kw_only=True)
class TradeNumber(intake.Code):
    """Whole numbers, if they all are; otherwise text. `007`, `7` and `7.0` are one number, as spreadsheets have it."""

    repetitive: ClassVar[bool] = False

    def clean(self, text: str) -> str | None:
        code = None if text.lower() in NO_VALUE else super().clean(text)
        digits = code and DIGITS.fullmatch(re.sub(r"\s", "", code))
        return digits[1] if digits else code

    def convert(self, column: pa.ChunkedArray, context: Context) -> Converted:
        texts = empty_as_null(column.cast(pa.string()))
        if (numbers := _whole_numbers(texts)) is not None:
            return Converted(whole(numbers))
        if pc.all(pc.match_substring_regex(texts, PLAIN_CODE)).as_py():
            return Converted(whole(texts))
        converted = each_distinct(column, self.clean, pa.string())
        if (numbers := _whole_numbers(converted.values)) is not None:
            converted.values = numbers
        return converted


def _whole_numbers(texts: pa.Array | pa.ChunkedArray) -> pa.Array | pa.ChunkedArray | None:
    short = (pc.max(pc.binary_length(texts)).as_py() or 0) <= 18
    return texts.cast(pa.int64()) if short and pc.all(pc.ascii_is_decimal(texts), min_count=0).as_py() else None


class PartyCode(intake.Code):
    """A dash or `NULL` means that there is no client or member. As a code it would make one person of many."""

    def clean(self, text: str) -> str | None:
        return None if text.lower() in NO_VALUE else super().clean(text)


def wall_clock(batch: intake.Batch) -> pa.Array:
    times = batch.column("time")
    first, last = pc.min_max(times).as_py().values()
    # Converting each time through its zone is slow, and a day or two has one offset unless the clocks change in it.
    if first and (last - first).days < 2 and first.utcoffset() == last.utcoffset():
        return pc.add(times.cast(tables.TIME), pa.scalar(first.utcoffset(), pa.duration("us")))
    return pc.local_timestamp(times)


def refuse_clashing_numbers(batch: intake.Batch) -> None:
    """A number names one trade of its day."""
    numbers = batch.column("trade")
    if numbers.null_count == len(batch):
        return
    days = tables.array(wall_clock(batch)) // tables.DAY
    if days.min() == days.max():
        batch.unique("trade")
    else:
        unnumbered = tables.array(numbers.is_null())
        batch.table = tables.with_column(batch.table, "day", pa.array(days, mask=unnumbered))
        batch.unique("day", "trade")


def count_securities(batch: intake.Batch, market: Market) -> None:
    """Turns lots into securities. ISS and a `lots` column count lots; so does a file whose values say so."""
    if not (batch.has("lots") or batch.has("value") or batch.publisher == "iss"):
        return
    places, tickers = batch.codes("ticker")
    listed = [market.instruments.get(ticker) or Instrument() for ticker in tickers]
    lot = np.array([each.lot for each in listed], dtype=np.int64)[places]
    stated = tables.array(batch.column("quantity"))
    count = np.where(stated > 0, stated, tables.array(batch.column("lots")))
    in_lots = (stated == 0) | (batch.publisher == "iss")
    size = np.where(in_lots, lot, 1)
    if batch.has("value"):
        # Only for these is the value in roubles simply price × quantity.
        plain = np.array([each.currency == ROUBLE and each.kind != Instrument.Kind.BOND for each in listed])[places]
        size = _sizes_by_value(batch, count, size, lot, in_lots, plain)
    batch.refuse(
        count > LARGEST_QUANTITY // size, "quantity", phrase(_("a number below %(bound)s"), bound=LARGEST_QUANTITY)
    )
    batch.replace("quantity", pa.array(count * size))
    if converted := int((size != 1).sum()):
        batch.remark(
            phrase(_("Trades whose quantity was in lots, and was turned into securities: %(count)s."), count=converted)
        )


def _sizes_by_value(
    batch: intake.Batch, count: Integers, size: Integers, lot: Integers, in_lots: np.ndarray, plain: np.ndarray
) -> Integers:
    """Boards differ in their lots. Floats only choose a whole lot here; no published figure is made of them."""
    value = tables.array(batch.column("value").cast(pa.float64(), safe=False))
    one_each = batch.scaled("price") / SCALE * count

    def agrees(sizes: Integers) -> np.ndarray:
        return np.abs(value - one_each * sizes) <= 0.01 + value * 1e-9

    doubted = plain & (value > 0) & ~agrees(size)
    implied = np.where(in_lots, np.clip(np.rint(value / one_each), 1, LARGEST_QUANTITY).astype(np.int64), lot)
    batch.refuse(doubted & in_lots & ~agrees(implied), "value", _("the price times a whole number of lots"))
    return np.where(doubted & agrees(implied), implied, size)


def remark_on_surprises(batch: intake.Batch, market: Market) -> None:
    """What is allowed, but more often comes of a wrong setting or instrument."""
    session_on, outside = MAIN_SESSION.timeline(), 0
    for day, rows in tables.by_day(pa.table({"time": wall_clock(batch)})).items():
        if hours := session_on(day):
            outside += int((~Session(schedule.as_hours(hours)).includes(tables.time_of_day(rows))).sum())
    if outside:
        text = _("Trades outside the main session, which count only in the weighted average and the totals: %(count)s.")
        batch.remark(phrase(text, count=outside))
    places, tickers = batch.codes("ticker")
    decimals = [market.instruments[ticker].decimals if ticker in market.instruments else PLACES for ticker in tickers]
    steps = np.array([10 ** max(PLACES - each, 0) for each in decimals], dtype=np.int64)
    if finer := np.unique(places[batch.scaled("price") % steps[places] != 0]).tolist():
        text = _(
            "Some prices of %(tickers)s have more decimals than the instrument. "
            "Published prices are rounded to its decimals."
        )
        batch.remark(phrase(text, tickers=", ".join(sorted(tickers[place] for place in finer)[:20])))


def trades_of(batch: intake.Batch) -> pa.Table:
    places, modes = batch.codes("mode")
    columns = {
        "time": wall_clock(batch),
        "price": batch.scaled("price"),
        "mode": np.array([*(Mode[mode.upper()] for mode in modes), UNSTATED], dtype=np.int8)[places],
        **{
            name: batch.column(name)
            for name in ("ticker", "trade", "quantity", "board", *tables.PARTIES)
            if batch.has(name) or name == "quantity"
        },
    }
    return tables.conform(pa.table(columns), tables.TRADES)


def skip_other_books(batch: intake.Batch) -> None:
    """§2.6. A security has one stored book, so a board that sets no current price must stay out of it."""
    if not batch.has("board") or not len(batch):
        return
    excluded_on, modes_on = parameters.EXCLUDED_BOARDS.timeline(), parameters.BOARD_MODES.timeline()
    places, boards = batch.codes("board")
    days, skipped = tables.array(wall_clock(batch)) // tables.DAY, np.zeros(len(batch), dtype=np.bool_)
    for number in np.unique(days).tolist():
        day = tables.day_of(number * tables.DAY)
        excluded, modes = excluded_on(day) or (), modes_on(day) or {}
        left_out = [board in excluded or modes.get(board, Mode.BOOK) not in ANONYMOUS for board in boards]
        skipped |= np.array([*left_out, False])[places] & (days == number)
    if skipped.any():
        text = _("Quotes skipped because their board sets no current price (%(boards)s): %(count)s.")
        found = ", ".join(sorted(boards[place] for place in np.unique(places[skipped])))
        batch.remark(phrase(text, boards=found, count=int(skipped.sum())))
        batch.keep(~skipped)


def quotes_of(batch: intake.Batch) -> pa.Table:
    sides = {side: pa.array(prices, mask=prices == 0) for side in ("bid", "ask") for prices in [batch.scaled(side)]}
    return tables.conform(
        pa.table({"ticker": batch.column("ticker"), "time": wall_clock(batch), **sides}), tables.QUOTES
    )
