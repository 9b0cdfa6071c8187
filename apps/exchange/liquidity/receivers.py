"""Changes elsewhere that alter the list, the morning file or the coefficients."""

from datetime import date
from typing import Any

from django.dispatch import receiver

from apps.exchange.liquidity.models import CoefficientDay, Morning, Ranking
from apps.exchange.liquidity.parameters import MAIN_INDEX
from apps.exchange.liquidity.results import outdate
from apps.exchange.liquidity.rules.quarters import Quarter
from apps.exchange.liquidity.timetable import LONGEST_TERM
from apps.exchange.prices import reading, signals
from apps.market.changes import Change, market_changed
from apps.market.reading import Market
from apps.market.rules.calendar import DAY
from apps.tenants.dated import settings_changed
from apps.tenants.models import Organisation
from apps.tenants.roles import Kind


def _prices_changed(first: date | None, last: date | None) -> None:
    # A day's own prices are no input of its morning file.
    outdate(Morning.objects.all(), first and first + DAY, last)
    outdate(CoefficientDay.objects.all(), first, last)


@receiver(signals.day_closed)
def day_closed(organisation: Organisation, day: date, changed: bool, **kwargs: Any) -> None:
    if not changed:
        return
    _prices_changed(day, day)
    outdate(Ranking.objects.all(), day, day)
    quarter = Quarter.of(day)
    ends_quarter = quarter.last - day < LONGEST_TERM and Market().calendar.add_trading_days(day, 1) > quarter.last
    if ends_quarter and reading.tape_days(organisation, quarter.first, quarter.last):
        Ranking.objects.get_or_create(day=quarter.last, defaults={"reads_from": quarter.first, "changes": 1})


@receiver(market_changed)
def market_data_changed(organisation: Organisation, change: Change, **kwargs: Any) -> None:
    """Instruments and contracts are not dated, so a change in them restates nothing that is published."""
    if organisation.kind != Kind.EXCHANGE:
        return
    if change.what in ("history", "splits", "calendar"):
        _prices_changed(change.first, change.last)
    if change.what == "calendar":
        outdate(Ranking.objects.all(), change.first and change.first - LONGEST_TERM, change.last)
    if change.what == "fx":
        outdate(CoefficientDay.objects.all(), change.first)
    if change.what in ("instruments", "contracts"):
        outdate(CoefficientDay.objects.filter(done_at=None))


@receiver(settings_changed)
def main_index_changed(keys: list[str], valid_from: date | None, **kwargs: Any) -> None:
    if MAIN_INDEX.key in keys:
        outdate(Morning.objects.all(), valid_from)
