"""The moments between two revaluations at which a price or a rate changed."""

from collections import defaultdict
from collections.abc import Collection
from datetime import datetime, timedelta

from django.utils import timezone

from apps.brokers.book.market_day import DAY, MarketDay, Quote, market_day, moment
from apps.brokers.models import TermsChange
from apps.brokers.monitoring.inputs import Moment
from apps.brokers.parameters import CUT_OFF
from apps.brokers.rules.deadlines import LAST_HOURS
from apps.market.models import LastPrice

#: A feed's prices may reach us this long after their own time, and so after a revaluation that missed them.
FEED_DELAY = timedelta(minutes=20)
#: Trading days, so that a price from before the New Year holidays is still seen after them.
LONGEST_LOOK_BACK = 5
MOST_MOMENTS = 200
#: Seconds. Of the prices within one step only the last is looked at; the finest step that is few enough is taken.
STEPS = (1, 10, 60, 600)


def _thinned(times: Collection[datetime], today: MarketDay) -> set[datetime]:
    kept = set(times)
    for step in STEPS:
        if len(kept) > MOST_MOMENTS:
            kept = set({time.timestamp() // step: time for time in sorted(kept)}.values())
    if len(kept) < len(times):  # A fall just before a line that decides its deadline must not be seen after it.
        for day in {timezone.localdate(time) for time in kept}:
            end = today.session_hours(day)[1]
            for line in (end - LAST_HOURS, min(moment(day, CUT_OFF.required_on(day)), end)):
                if last := max((time for time in times if time < line), default=None):
                    kept.add(last)
    return kept


def _terms_changed(before: Moment, now: Moment) -> datetime:
    """When the earlier moment's rates and lists gave way: as they were loaded, or as their day came."""
    midnight = moment(timezone.localdate(before.at) + DAY)
    loads = TermsChange.objects.filter(at__gt=before.at, at__lte=now.at).order_by("at")
    return min(loads.values_list("at", flat=True).first() or now.at, midnight)


def moments(before: Moment | None, now: Moment, codes: Collection[str]) -> list[Moment]:
    """From the last revaluation, `before`, to `now`, for these assets and their currencies."""
    today, codes = market_day(timezone.localdate(now.at)), now.conditions.with_currencies(codes)
    # Whatever has been quoted since is unknown until its first price, or it would stand at a price from the future.
    known = {**now.quotes, **(before.quotes if before else {})}
    start = moment(today.market.calendar.add_trading_days(today.day, -LONGEST_LOOK_BACK))
    if before:
        news = [quote.time for code, quote in now.quotes.items() if code in codes and quote.time > known[code].time]
        start = max(start, min([before.at - FEED_DELAY, *news]))
    seen = before.quotes if before else {}
    ticks: dict[datetime, list[LastPrice]] = defaultdict(list)
    for tick in today.market.last_prices_between(start, now.at, today.traded(codes)):
        if tick.ticker not in seen or seen[tick.ticker].source != "trade" or tick.time > seen[tick.ticker].time:
            ticks[tick.time].append(tick)
    ticked = {tick.ticker for some in ticks.values() for tick in some} - seen.keys()
    quotes = {code: quote for code, quote in known.items() if code in codes and code not in ticked}

    first = min([*ticks, before.at if before else now.at])
    changed = _terms_changed(before, now) if before else first
    days = range(1, (today.day - timezone.localdate(max(first, start))).days + 1)
    wanted = _thinned(ticks, today) | {changed, *(moment(today.day - DAY * (back - 1)) for back in days)}
    found = [Moment(first, before.conditions, before.quotes)] if before else []
    by_day: dict[object, MarketDay] = {today.day: today}
    for time in sorted(wanted | ticks.keys()):
        day = timezone.localdate(time)
        terms = by_day.get(day) or by_day.setdefault(day, market_day(day))
        quotes.update({tick.ticker: terms.quote_of(tick) for tick in ticks.get(time, ())})
        if time not in wanted:
            continue
        if before and time < changed:
            found.append(Moment(time, before.conditions, dict(quotes)))
        else:
            found.append(Moment(time, terms.conditions, _with_official_rates(quotes, codes, terms)))
    return [*found, now]


def _with_official_rates(quotes: dict[str, Quote], codes: Collection[str], day: MarketDay) -> dict[str, Quote]:
    traded = {code: quote for code, quote in quotes.items() if quote.source != "official"}
    standing = day.standing_quotes
    return {code: standing[code] for code in codes if code in standing and standing[code].source == "official"} | traded
