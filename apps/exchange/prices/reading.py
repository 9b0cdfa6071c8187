"""Tapes and results, for the apps that build on prices."""

from collections.abc import Collection
from datetime import date
from decimal import Decimal
from fractions import Fraction

import pyarrow as pa

from apps.exchange.prices import calculation, inputs
from apps.exchange.prices.minutes import Minutes, sources
from apps.exchange.prices.models import Calculation, DailyPrice, Segment
from apps.exchange.prices.tape import segments, tables
from apps.exchange.prices.tape.tables import by_ticker
from apps.market.reading import Market
from apps.tenants.models import Organisation
from apps.tenants.scope import within

__all__ = [
    "DailyPrice",
    "Minutes",
    "by_ticker",
    "closed_days",
    "daily",
    "minutes",
    "previous_closes",
    "quotes",
    "tape_days",
    "trades",
    "unit_values",
]

Tickers = Collection[str] | None
TRADES, QUOTES = Segment.Kind.TRADES, Segment.Kind.QUOTES


def closed_days(exchange: Organisation, first: date | None = None, last: date | None = None) -> list[date]:
    with within(exchange):
        closed = Calculation.objects.filter(is_latest=True, day__range=(first or date.min, last or date.max))
        return list(closed.order_by("day").values_list("day", flat=True))


def tape_days(exchange: Organisation, first: date, last: date) -> list[date]:
    """The days that have trades."""
    with within(exchange):
        return segments.days_with_rows(segments.current().filter(kind=TRADES, day__range=(first, last)))


def daily(
    exchange: Organisation, first: date, last: date, tickers: Tickers = None
) -> dict[date, dict[str, DailyPrice]]:
    """The latest version of each closed day."""
    with within(exchange):
        rows = DailyPrice.objects.filter(calculation__is_latest=True, day__range=(first, last))
        found: dict[date, dict[str, DailyPrice]] = {}
        for row in (rows if tickers is None else rows.filter(ticker__in=list(tickers))).order_by("day", "ticker"):
            found.setdefault(row.day, {})[row.ticker] = row
        return found


def trades(exchange: Organisation, day: date, tickers: Tickers = None, columns: Tickers = None) -> pa.Table:
    """The columns of `tables.TRADES`, with every mode resolved, and `main` for the main session. Repo is included."""
    with within(exchange):
        trading, needed = inputs.Trading.on(day), None if columns is None else {*columns, "mode", "board"}
        table = calculation.with_modes(segments.read(TRADES, segments.of_day(TRADES, day), tickers, needed), trading)
    table = tables.with_column(table, "main", trading.session.includes(tables.time_of_day(table)))
    return table if columns is None else table.select(list(dict.fromkeys(["ticker", *columns])))


def quotes(exchange: Organisation, day: date, tickers: Tickers = None) -> pa.Table:
    with within(exchange):
        return segments.read(QUOTES, segments.of_day(QUOTES, day), tickers)


def unit_values(exchange: Organisation, day: date) -> dict[str, Fraction | None]:
    """Roubles for one security at a price of 1; None where the rate or the face value is missing."""
    with within(exchange):
        return {ticker: security.unit_value for ticker, security in inputs.terms_on(Market(), day).items()}


def minutes(exchange: Organisation, day: date) -> Minutes | None:
    """None for a day that has not been calculated, or that is known only by its history rows."""
    with within(exchange):
        source = sources(day, day).get(day)
    if source is None or (isinstance(source, Calculation) and not source.has_minutes):
        return None
    return Minutes(day, source.minutes_file)


def previous_closes(exchange: Organisation, day: date) -> dict[str, Decimal]:
    """The closes that a day starts from, adjusted for splits (§4.7)."""
    with within(exchange):
        source = sources(day, day).get(day)
        securities = (inputs.Inputs.read(source.inputs_file) if source else inputs.gather(Market(), day)).securities
    return {ticker: close for ticker, each in securities.items() if (close := each.previous_close) is not None}
