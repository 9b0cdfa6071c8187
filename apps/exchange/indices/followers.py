"""Handing indices to the market data that surveillance, brokers and funds read."""

from datetime import datetime
from decimal import Decimal

from apps.exchange.indices.models import Index, IndexDay
from apps.exchange.indices.rules.value import PLACES
from apps.exchange.prices import schedule
from apps.market.changes import Change, announce
from apps.market.models import DailyPrice, Instrument, LastPrice, Origin


def list_as_instrument(index: Index) -> None:
    """Once it has a base: until then an index is no one's business outside the exchange."""
    facts = {"kind": Instrument.Kind.INDEX, "name": index.name, "index_of": index.kind, "decimals": PLACES}
    if index.bases.exists() and not Instrument.objects.filter(ticker=index.ticker, **facts).exists():
        Instrument.objects.update_or_create(ticker=index.ticker, defaults=facts)
        announce(Change("instruments", tickers=[index.ticker], published=True))


def hand_over_day(row: IndexDay) -> None:
    key = {"origin": Origin.PUBLISHED, "ticker": row.index.ticker, "date": row.date}
    figures = {"open": row.open, "close": row.close, "vwap": row.mean}
    if DailyPrice.objects.filter(**key).values(*figures).first() == (None if row.close is None else figures):
        return
    DailyPrice.objects.filter(**key).delete()
    if row.close is not None:
        DailyPrice.objects.create(**key, **figures)
    announce(Change("history", row.date, row.date, [row.index.ticker], published=True))
    _set_last(row, schedule.session_end(row.date), row.close)


def hand_over_minute(row: IndexDay) -> None:
    if row.time:
        _set_last(row, row.time, row.last)


def _set_last(row: IndexDay, time: datetime, value: Decimal | None) -> None:
    key = {"origin": Origin.PUBLISHED, "ticker": row.index.ticker, "time": time}
    LastPrice.objects.filter(**key).delete()
    if value is not None:
        LastPrice.objects.create(**key, last=value, current=value)
        announce(Change("prices", row.date, row.date, [row.index.ticker], published=True))
