"""Handing published prices to the market data that brokers and funds read."""

from collections.abc import Iterable, Mapping
from datetime import date, datetime, timedelta

from django.db.models import Max, Q, QuerySet
from django.db.models.functions import TruncDate

from apps.exchange.prices import schedule
from apps.exchange.prices.inputs import Inputs
from apps.exchange.prices.models import DailyPrice
from apps.exchange.prices.rules.current import Series, window
from apps.exchange.prices.rules.tape import Tape, unscaled
from apps.exchange.prices.tape.tables import DAY
from apps.market import models as facts
from apps.market.changes import Change, announce
from apps.market.models import Origin
from apps.tenants.inserting import insert_objects
from apps.tenants.locks import in_turn

FIGURES = ("open", "close", "vwap", "market_price", "bid", "ask", "trades", "value")
# Older minutes are in the day's file; followers keep only the last price of each such day.
KEEP_MINUTES = timedelta(days=10)


def hand_over_day(day: date, rows: Iterable[DailyPrice]) -> None:
    rows = list(rows)
    published = facts.DailyPrice.objects.filter(origin=Origin.PUBLISHED, date=day)
    published.filter(ticker__in=[row.ticker for row in rows]).delete()
    priced = [
        facts.DailyPrice(
            origin=Origin.PUBLISHED, date=day, ticker=row.ticker, **{name: getattr(row, name) for name in FIGURES}
        )
        for row in rows
        if row.close is not None or row.vwap is not None
    ]
    insert_objects(facts.DailyPrice, priced)
    announce(Change("history", day, day, published=True))


@in_turn()
def hand_over_other_history(first: date, last: date) -> None:
    """Loaded history of indices, commodities and contracts, which have no prices of their own to calculate."""
    securities = facts.Instrument.objects.filter(kind__in=facts.Instrument.SECURITIES).values("ticker")
    rows = facts.DailyPrice.objects.filter(date__range=(first, last)).exclude(ticker__in=securities)
    loaded, published = (
        set(rows.filter(origin=each).values_list("date", "ticker", *FIGURES))
        for each in (Origin.LOADED, Origin.PUBLISHED)
    )
    new = [dict(zip(("date", "ticker", *FIGURES), row, strict=True)) for row in loaded - published]
    facts.DailyPrice.objects.bulk_create(
        [facts.DailyPrice(origin=Origin.PUBLISHED, **row) for row in new],
        update_conflicts=True,
        unique_fields=["organisation", "origin", "ticker", "date"],
        update_fields=FIGURES,
    )
    if new:
        announce(Change("history", first, last, {row["ticker"] for row in new}, published=True))


def _published_between(first: datetime, last: datetime) -> QuerySet[facts.LastPrice]:
    return facts.LastPrice.objects.filter(origin=Origin.PUBLISHED, time__range=(first, last))


def hand_over_minute(inputs: Inputs, until: int, days: Mapping[str, tuple[Tape, Series]]) -> None:
    """The last anonymous trade and the current price of each security that has traded today, as of a minute."""
    day, session = inputs.day, inputs.trading.session
    at = schedule.moment(day, until)
    prices = []
    for ticker, (tape, series) in days.items():
        if trades := window(tape.for_current_price(session), until, session, length=until):
            last, current = (
                unscaled(int(p), inputs.securities[ticker].decimals) for p in (trades.price[-1], series.price[-1])
            )
            prices.append(facts.LastPrice(origin=Origin.PUBLISHED, time=at, ticker=ticker, last=last, current=current))
    traded = [price.ticker for price in prices]
    # A security whose only trades were cancelled has no last price today.
    today = _published_between(schedule.moment(day, 0), schedule.moment(day, DAY - 1)).filter(
        ticker__in=list(inputs.securities)
    )
    removed, _kinds = today.filter(Q(time__gte=at) | ~Q(ticker__in=traded)).delete()
    insert_objects(facts.LastPrice, prices)
    if prices or removed:
        announce(Change("prices", day, day, published=True))


def forget_old_minutes(today: date) -> None:
    old = _published_between(schedule.moment(today - 3 * KEEP_MINUTES, 0), schedule.moment(today - KEEP_MINUTES, 0))
    closes = old.annotate(day=TruncDate("time")).values("day").annotate(last=Max("time")).values_list("last", flat=True)
    old.exclude(time__in=list(closes)).delete()
