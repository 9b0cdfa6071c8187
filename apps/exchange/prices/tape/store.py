"""Putting trades and quotes on the tape. The caller's transaction makes it all or nothing."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date

import numpy as np
import pyarrow as pa
from django.utils.translation import gettext_lazy as _

from apps.exchange.prices import pending
from apps.exchange.prices.models import Calculation, LivePrices, Segment
from apps.exchange.prices.tape import matching, segments, tables
from apps.market import models as facts
from apps.market.changes import Change, announce, note_traded_days
from apps.market.reading import Market
from apps.tenants.locks import lock_until_commit
from apps.tenants.phrases import Text

TRADES, QUOTES = Segment.Kind.TRADES, Segment.Kind.QUOTES


@dataclass
class Tally:
    written: int = 0
    withdrawn: int = 0
    unchanged: int = 0
    days: set[date] = field(default_factory=set)
    #: Numbered trades joined earlier ones that have no numbers, and so could not be matched with them.
    beside_numberless: bool = False


@dataclass(frozen=True)
class Span:
    """What a file without trade numbers replaces: its securities' trades from its first time to its last.

    A file that also has numbered trades leaves the numbered ones to be matched by number.
    """

    tickers: list[str]
    first: int
    last: int
    spares_numbered: bool

    def days(self) -> list[date]:
        covered = (tables.day_of(self.first), tables.day_of(self.last))
        return segments.days_with_rows(segments.current().filter(kind=TRADES, day__range=covered))

    def trades(self, day: date, stored: Sequence[Segment]) -> pa.Table:
        near = _overlapping(stored, self.first - tables.midnight(day), self.last - tables.midnight(day))
        rows = segments.read(TRADES, stored, self.tickers, only=near)
        time = tables.array(rows["time"])
        rows = rows.filter((time >= self.first) & (time <= self.last))
        return rows.filter(rows["trade"].is_null()) if self.spares_numbered else rows


def add_trades(
    trades: pa.Table, cancelled: pa.Table | None = None, reason: Text = _("Trades were added or corrected.")
) -> Tally:
    """Tables have the columns of `tables.TRADES`. A trade's number identifies it within its day."""
    lock_until_commit("tape")
    numbered, numberless = _parted(trades)
    tally = Tally()
    if len(numberless):
        time = tables.array(numberless["time"])
        spares = bool(len(numbered) or (cancelled and len(cancelled)))
        span = Span(tables.distinct(numberless["ticker"]), int(time.min()), int(time.max()), spares)
        batches = tables.by_day(numberless)
        for day in sorted({*batches, *span.days()}):
            stored = segments.of_day(TRADES, day)
            _apply(
                TRADES, day, stored, matching.replacing(span.trades(day, stored), batches.get(day, trades[:0])), tally
            )
    batches, cancellations = tables.by_day(numbered), tables.by_day(trades[:0] if cancelled is None else cancelled)
    for day in sorted({*batches, *cancellations}):
        stored = segments.of_day(TRADES, day)
        batch, gone = batches.get(day, trades[:0]), cancellations.get(day, trades[:0])
        known = segments.read(TRADES, stored, only=holding_numbers(stored, batch["trade"], gone["trade"]))
        change = matching.by_number(known, batch, gone)
        tally.beside_numberless |= not len(numberless) and _meets_numberless(stored, change.add)
        _apply(TRADES, day, stored, change, tally)
    note_traded_days(tally.days)
    if tally.withdrawn:
        _forget_emptied_days(tally.days)
    pending.note_days(tally.days, reason)
    return tally


def add_quotes(quotes: pa.Table) -> Tally:
    lock_until_commit("tape")
    tally = Tally()
    for day, batch in tables.by_day(quotes).items():
        stored, time = segments.of_day(QUOTES, day), tables.time_of_day(batch)
        known = segments.read(QUOTES, stored, only=_overlapping(stored, time.min(), time.max()))
        _apply(QUOTES, day, stored, matching.by_moment(known, batch), tally)
    pending.note_days(tally.days, _("Quotes were added or corrected."))
    return tally


def _forget_emptied_days(days: set[date]) -> None:
    """A day off that only misdated trades had opened is a day off again."""
    emptied = days - {*segments.days_with_rows(segments.current().filter(kind=TRADES, day__in=days))}
    if not emptied:
        return
    history = facts.DailyPrice.objects.filter(origin=facts.Origin.LOADED, date__in=emptied)
    # A session in progress must go on, to take back the prices that it has handed to followers.
    live = LivePrices.objects.exclude(day__in=Calculation.objects.values("day"))
    emptied -= {*history.values_list("date", flat=True), *live.values_list("day", flat=True)}
    facts.TradedDay.objects.filter(date__in=emptied).delete()
    calendar = Market().calendar
    if days_off := [day for day in emptied if not calendar.is_trading(day)]:
        announce(Change("calendar", min(days_off), max(days_off)))


def _parted(trades: pa.Table) -> tuple[pa.Table, pa.Table]:
    numbers = trades["trade"]
    if numbers.null_count == 0:
        return trades, trades[:0]
    if numbers.null_count == len(trades):
        return trades[:0], trades
    return trades.filter(numbers.is_valid()), trades.filter(numbers.is_null())


def _apply(kind: str, day: date, stored: Sequence[Segment], change: matching.Change, tally: Tally) -> None:
    tally.unchanged += change.unchanged
    if len(change.add) or len(change.withdraw):
        segments.append(kind, day, stored, change.add, change.withdraw)
        tally.written += len(change.add)
        tally.withdrawn += len(change.withdraw)
        tally.days.add(day)


def _overlapping(stored: Sequence[Segment], first: int, last: int) -> list[Segment]:
    return [each for each in stored if _meet(each.first_time, each.last_time, first, last)]


def _meets_numberless(stored: Sequence[Segment], trades: pa.Table) -> bool:
    numberless = [each for each in stored if each.first_number is None and not each.has_text_numbers]
    if not numberless or not len(trades):
        return False
    time, tickers = tables.time_of_day(trades), set(tables.distinct(trades["ticker"]))
    return any(tickers.intersection(each.tickers) for each in _overlapping(numberless, time.min(), time.max()))


def holding_numbers(stored: Sequence[Segment], *numbers: pa.ChunkedArray) -> list[Segment]:
    """The segments in which any of these trade numbers may be."""
    if not all(pa.types.is_integer(column.type) for column in numbers):
        return list(stored)
    wanted = np.concatenate([tables.array(column) for column in numbers])
    return [
        each
        for each in stored
        if each.has_text_numbers
        or (each.first_number is not None and ((wanted >= each.first_number) & (wanted <= each.last_number)).any())
    ]


def _meet(first: int | None, last: int | None, other_first: int, other_last: int) -> bool:
    return first is not None and last is not None and first <= other_last and other_first <= last
