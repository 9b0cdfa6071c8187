"""The weighted average price of any period (§6.2)."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from fractions import Fraction

from django.utils import timezone

from apps.exchange.prices import pending, reading
from apps.exchange.prices.models import DailyPrice
from apps.exchange.prices.rules.daily import Totals, period_average
from apps.exchange.prices.rules.tape import Mode, amount, summable
from apps.exchange.prices.tape import tables
from apps.market import models as facts
from apps.market.reading import Market
from apps.tabular.reporting import Row
from apps.tenants.numbers import round_half_up
from apps.tenants.scope import current_organisation


def _from_tape(day: date, start: int, end: int, tickers: list[str] | None) -> Iterator[tuple[str, Totals]]:
    trades = reading.trades(current_organisation(), day, tickers, ("time", "price", "quantity", "mode"))
    time = tables.time_of_day(trades)
    trades = trades.filter((time >= start) & (time < end) & (tables.array(trades["mode"]) != Mode.REPO))
    for ticker, rows in tables.by_ticker(trades).items():
        price, quantity = tables.array(rows["price"]), tables.array(rows["quantity"])
        yield ticker, Totals(len(rows), int(summable(quantity).sum()), amount(price, quantity))


def _totals(
    first: date, last: date, start: int, end: int, tickers: list[str] | None
) -> Iterator[tuple[date, str, Totals]]:
    """A whole day that is closed and up to date has its sums stored; any other is read from its tape."""
    exchange, stale = current_organisation(), pending.first_day()
    closed = set(reading.closed_days(exchange, first, last))
    summed = []
    for day in reading.tape_days(exchange, first, last):
        hours = (start if day == first else 0, end if day == last else tables.DAY)
        if day in closed and day < stale and hours == (0, tables.DAY):
            summed.append(day)
        else:
            yield from ((day, ticker, totals) for ticker, totals in _from_tape(day, *hours, tickers))
    stored = DailyPrice.objects.filter(calculation__is_latest=True, day__in=summed, amount__isnull=False)
    stored = stored if tickers is None else stored.filter(ticker__in=tickers)
    for day, ticker, trades, volume, total in stored.values_list("day", "ticker", "trades", "volume", "amount"):
        if volume and total:
            yield day, ticker, Totals(trades or 0, int(volume), int(total))


def unloaded_days(first: date, last: date) -> list[date]:
    """Trading days of which nothing says what was traded: no tape, and no close by hand."""
    exchange, last = current_organisation(), min(last, timezone.localdate())
    known = {*reading.closed_days(exchange, first, last), *reading.tape_days(exchange, first, last)}
    return [day for day in Market().calendar.trading_days(first, last) if day not in known]


def weighted_averages(first: date, last: date, start: int, end: int, ticker: str = "") -> list[Row]:
    """From `start` on the first day up to, but not including, `end` on the last, in the last day's securities."""
    market, tickers = Market(), [ticker] if ticker else None
    parts: dict[str, dict[date, Totals]] = defaultdict(dict)
    for day, each, totals in _totals(first, last, start, end, tickers):
        parts[each][day] = totals
    history = facts.DailyPrice.objects.filter(origin=facts.Origin.LOADED, date__range=(first, last)).exclude(trades=0)
    unseen = {each for each, day in history.values_list("ticker", "date") if day not in parts[each]}
    rows: list[Row] = []
    for each, listed in market.instruments.items():
        if not listed.is_security or (ticker and each != ticker):
            continue
        if each in unseen:
            rows.append({"ticker": each, "not_calculated": "history"})
            continue
        days = [(totals, market.split_ratio(each, day, last)) for day, totals in parts[each].items()]
        volume = sum((totals.volume * ratio for totals, ratio in days), Fraction(0))
        rows.append(
            {
                "ticker": each,
                "vwap": period_average(days, listed.decimals),
                "trades": sum(totals.trades for totals, _ratio in days),
                "quantity": Decimal(int(volume)) if volume.denominator == 1 else round_half_up(volume, 4),
                "not_calculated": None if days else "no_trades",
            }
        )
    return rows
