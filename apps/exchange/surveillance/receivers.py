"""Changes after which a day is tested again."""

from datetime import date
from typing import Any

from django.dispatch import receiver

from apps.exchange.liquidity.results import outdate
from apps.exchange.liquidity.rules.quarters import Quarter
from apps.exchange.liquidity.signals import list_calculated, morning_changed
from apps.exchange.prices.signals import day_closed
from apps.exchange.surveillance.models import Review
from apps.exchange.surveillance.parameters import OF_THRESHOLDS
from apps.tenants.dated import settings_changed


@receiver(day_closed)
def prices_changed(day: date, changed: bool, **kwargs: Any) -> None:
    if changed:
        outdate(Review.objects.all(), day, day)


@receiver(morning_changed)
def figures_changed(day: date, **kwargs: Any) -> None:
    outdate(Review.objects.filter(day=day))


@receiver(list_calculated)
def list_changed(quarter: Quarter, **kwargs: Any) -> None:
    """The later days that were tested on this list, on an older one or on none."""
    outdate(Review.objects.filter(day__gt=quarter.last, quarter__lte=str(quarter)))


@receiver(settings_changed)
def thresholds_changed(keys: list[str], valid_from: date | None, **kwargs: Any) -> None:
    if any(setting.key in keys for setting in OF_THRESHOLDS):
        outdate(Review.objects.all(), valid_from)
