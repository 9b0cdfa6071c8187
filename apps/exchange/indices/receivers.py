from datetime import date
from typing import Any

from django.db.models import Min
from django.dispatch import receiver
from django.utils.translation import gettext_lazy as _

from apps.exchange.indices import catalogue, models, results
from apps.exchange.indices.calculation import Prices
from apps.exchange.prices import signals
from apps.market.changes import Change, market_changed, removing_instrument
from apps.tenants.actors import Actor
from apps.tenants.errors import Refusal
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
        empty = models.IndexDay.objects.filter(is_latest=True, last__isnull=True)
        if first := empty.aggregate(first=Min("date"))["first"]:
            results.recalculate_since(first)


@receiver(removing_instrument)
def keep_what_an_index_names(ticker: str, **kwargs: Any) -> None:
    lists = (model.objects.values_list("quantities", flat=True) for model in (models.Base, models.Change))
    if ticker in catalogue.by_ticker() or any(ticker in listed for each in lists for listed in each):
        raise Refusal(_("%(ticker)s cannot be removed: it is an index, or is in a list of one."), ticker=ticker)
