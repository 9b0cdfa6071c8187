"""Whether a cover's items follow the short's underlying closely enough (§§2.12-2.14)."""

from bisect import bisect_left
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from apps.funds.rules.facts import Disclosed, MarketDay
from apps.funds.rules.figures import ZERO, Reason
from apps.funds.rules.valuation import Pricing
from apps.market.rules.correlation import WINDOW, NoRelation, Relation, relate

TO_JOIN = Decimal("0.7")  # on the working day before joining; under it later, §3.2(6) calls for action
TO_STAY = Decimal("0.5")

Span = tuple[date, date]


@dataclass(frozen=True)
class Tracking:
    """The two tests of §2.12, for an item or for a pool. It passes when there are no faults."""

    at_entry: Decimal | None
    today: Decimal | None
    beta: Decimal | None
    faults: tuple[Reason, ...]


def days_before(day: date, market: MarketDay) -> tuple[date, ...]:
    return market.working_days[: bisect_left(market.working_days, day)]


def dates_of_tests(joined: date, market: MarketDay) -> tuple[Span, Span]:
    """§2.12: the figure at entry is that of the working day before joining, and no other day's will do."""
    eve = days_before(joined, market)[-1]
    return (eve, eve), (market.disclosed_since or market.working_days[-1], market.day)


def disclosed(item: str, against: str, span: Span, market: MarketDay) -> Disclosed | None:
    """The exchange's latest figure within those days."""
    figures = market.disclosed.get(item, {}).get(against, ())
    return next((figure for figure in reversed(figures) if span[0] <= figure.day <= span[1]), None)


def alone(item: str, against: str, joined: date, market: MarketDay) -> Tracking:
    """§2.12: an item's own underlying, on figures that the exchange disclosed."""
    entry, now = (disclosed(item, against, span, market) for span in dates_of_tests(joined, market))
    if entry is None or now is None:
        faults: tuple[Reason, ...] = (Reason("not_disclosed", item, clause="2.12"),)
    else:
        faults = _levels(item, entry.correlation, now.correlation, "2.12")
    return Tracking(
        at_entry=entry.correlation if entry else None,
        today=now.correlation if now else None,
        beta=now.beta if now else None,
        faults=faults,
    )


def pooled(units: Mapping[str, Decimal], against: str, joined: date, pricing: Pricing) -> Tracking:
    """§2.13: a pool of so many units of each price series, unchanged throughout (§2.14(1))."""
    name = ", ".join(sorted(units))
    entry = pool_relation(units, against, days_before(joined, pricing.market), pricing)
    now = pool_relation(units, against, pricing.market.working_days, pricing)
    at_entry = entry.correlation if isinstance(entry, Relation) else None
    today, beta = (now.correlation, now.beta) if isinstance(now, Relation) else (None, None)
    lacking = [Reason(each.code, name, each.found, "2.14") for each in (now, entry) if isinstance(each, NoRelation)]
    return Tracking(at_entry, today, beta, (*_levels(name, at_entry, today, "2.13"), *lacking[:1]))


def pool_relation(
    units: Mapping[str, Decimal], against: str, days: tuple[date, ...], pricing: Pricing
) -> Relation | NoRelation:
    """§2.14, appendix §§4, 10. The pool has a value only on the days when every item in it has a price."""
    key = frozenset(units.items()), against, days[-1:]
    if key not in pricing.pools:
        series = pricing.market.series
        parts = [(number, series.get(source, {})) for source, number in units.items()]
        values = {
            day: sum((number * prices[day] for number, prices in parts), ZERO)
            for day in days[-WINDOW - 1 :]
            if all(day in prices for _number, prices in parts)
        }
        pricing.pools[key] = relate(values, series.get(against, {}), days)
    return pricing.pools[key]


def _levels(subject: str, at_entry: Decimal | None, today: Decimal | None, clause: str) -> tuple[Reason, ...]:
    faults = []
    if today is not None and today < TO_STAY:
        faults.append(Reason("low_today", subject, today, clause))
    if at_entry is not None and at_entry < TO_JOIN:
        faults.append(Reason("low_at_entry", subject, at_entry, clause))
    return tuple(faults)
