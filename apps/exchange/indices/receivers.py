from datetime import date
from typing import Any

from django.db.models import Min
from django.dispatch import receiver

from apps.exchange.indices import results
from apps.exchange.indices.calculation import Prices
from apps.exchange.indices.models import IndexDay
from apps.exchange.prices import signals
from apps.market.changes import Change, market_changed
from apps.tenants.actors import Actor
from apps.tenants.models import Organisation
from apps.tenants.roles import Kind


@receiver(signals.day_closed)
def day_was_closed(organisation: Organisation, day: date, **kwargs: Any) -> None:
    results.close_day(Actor.system(organisation), day)


@receiver(signals.minute_calculated)
def minute_was_calculated(day: date, opening: Prices, **kwargs: Any) -> None:
    results.update_minute(day, opening)


@receiver(market_changed)
def instruments_changed(organisation: Organisation, change: Change, **kwargs: Any) -> None:
    """They may bring a face value or a currency that was missing. For other market data, prices recheck the days."""
    if organisation.kind == Kind.EXCHANGE and change.what == "instruments" and not change.published:
        empty = IndexDay.objects.filter(is_latest=True, last__isnull=True)
        if first := empty.aggregate(first=Min("date"))["first"]:
            results.recalculate_since(first)
