"""What §§2.12-2.14 need for some covers: the exchange's disclosed figures and, for pools, daily prices."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from datetime import date, timedelta
from decimal import Decimal

from apps.funds.rules import tracking
from apps.funds.rules.admission import underlying_of
from apps.funds.rules.facts import ROUBLE, Cover, Disclosed, MarketDay
from apps.market.models import Correlation, DailyPrice, FxRate
from apps.market.reading import Market
from apps.market.rules.correlation import WINDOW

#: An item's underlying, the short's underlying, and the day the item joined.
Pair = tuple[str, str, date]


def with_tracking_data(today: MarketDay, covers: Iterable[Cover], market: Market) -> MarketDay:
    pairs = {
        (base, cover.underlying, item.joined)
        for cover in covers
        for item in cover.items
        if cover.underlying in today.assets and (item.asset in today.assets or item.asset in today.contracts)
        if (base := underlying_of(item.asset, today).ticker) != cover.underlying
    }
    first = market.calendar.add_working_days(min([today.day, *(joined for *_names, joined in pairs)]), -WINDOW - 1)
    today = replace(today, working_days=tuple(market.calendar.working_days(first, today.day)))
    if not pairs:
        return today
    today = replace(today, disclosed=_disclosed(pairs, today, market))
    tests = {pair: tracking.alone(*pair, today) for pair in pairs}
    pooled = {pair for pair, test in tests.items() if test.faults or test.beta is None}
    return with_series(pooled, today, market) if pooled else today


def _disclosed(pairs: set[Pair], today: MarketDay, market: Market) -> dict[str, dict[str, tuple[Disclosed, ...]]]:
    """The figures of the very days that §2.12 asks about."""
    needed: dict[tuple[str, str], set[date]] = defaultdict(set)
    for item, against, joined in pairs:
        for first, last in tracking.dates_of_tests(joined, today):
            needed[item, against].update(first + timedelta(days) for days in range((last - first).days + 1))
    items, againsts = map(set, zip(*needed, strict=True))
    wanted = {"ticker__in": items, "against__in": againsts, "date__in": set().union(*needed.values())}
    fields = "ticker", "against", "date", "correlation", "beta"
    found: dict[tuple[str, str], dict[date, Disclosed]] = defaultdict(dict)
    for item, against, *figures in market.layers(Correlation, lambda rows: rows.filter(**wanted).values_list(*fields)):
        if figures[0] in needed.get((item, against), ()):
            found[item, against][figures[0]] = Disclosed(*figures)
    disclosed: dict[str, dict[str, tuple[Disclosed, ...]]] = defaultdict(dict)
    for (item, against), by_day in found.items():
        disclosed[item][against] = tuple(by_day[day] for day in sorted(by_day))
    return dict(disclosed)


def with_series(pooled: set[Pair], today: MarketDay, market: Market) -> MarketDay:
    names = {name for *both, _joined in pooled for name in both}
    days = set(today.working_days[-WINDOW - 1 :])
    for joined in {joined for *_names, joined in pooled}:
        days.update(tracking.days_before(joined, today)[-WINDOW - 1 :])
    # §2.14(3): a commodity may be followed through its futures.
    priced_as = {name: today.assets[name] for name in names} | {
        contract.future or contract.ticker: today.assets[contract.underlying]
        for contract in today.contracts.values()
        if contract.underlying in names and today.assets[contract.underlying].kind == "commodity"
    }
    rows: dict[str, dict[date, tuple[Decimal | None, Decimal | None]]] = defaultdict(dict)
    wanted = {"ticker__in": list(priced_as), "date__in": days}
    for ticker, day, close, vwap in market.layers(
        DailyPrice, lambda found: found.filter(**wanted).values_list("ticker", "date", "close", "vwap")
    ):
        rows[ticker][day] = close, vwap

    currencies = {asset.ticker if asset.kind == "currency" else asset.currency for asset in priced_as.values()}
    rates = _daily_rates(currencies, sorted(days), market)
    series, closes_for_means = {}, set()
    for name, asset in priced_as.items():
        if asset.kind == "currency":
            series[name] = rates[name]
            continue
        by_average = name != asset.ticker or (
            asset.kind == "index" and all(vwap for _close, vwap in rows[name].values())
        )
        if asset.kind == "index" and not by_average:
            closes_for_means.add(name)
        quote = today.quotes.get(name)
        scale = quote.face / 100 if quote and quote.face else 1
        series[name] = {
            day: in_todays_units(price * scale * rates[asset.currency][day], name, day, today.day, market)
            for day, (close, vwap) in rows[name].items()
            if (price := vwap if by_average else close or vwap) and day in rates[asset.currency]
        }
    return replace(today, series=series, closes_for_means=frozenset(closes_for_means))


def in_todays_units(price: Decimal, ticker: str, day: date, today: date, market: Market) -> Decimal:
    if ticker not in market.splits:
        return price
    ratio = market.split_ratio(ticker, day, today)
    return price * ratio.denominator / ratio.numerator


def in_todays_number(quantity: Decimal, ticker: str, day: date, today: date, market: Market) -> Decimal:
    """What so many securities of `day` have become through splits."""
    if ticker not in market.splits:
        return quantity
    ratio = market.split_ratio(ticker, day, today)
    return quantity * ratio.numerator / ratio.denominator


def _daily_rates(currencies: set[str], days: list[date], market: Market) -> dict[str, dict[date, Decimal]]:
    """On each day, the latest rate dated on or before it."""
    dated: dict[str, dict[date, Decimal]] = {currency: {} for currency in currencies - {ROUBLE}}
    if dated:
        for currency, row in market.latest(FxRate, "currency", "date", dated, date__lte=days[0]).items():
            dated[currency][row.date] = row.rate
        wanted = {"currency__in": list(dated), "date__range": (days[0], days[-1])}
        for row in market.layers(FxRate, lambda rows: rows.filter(**wanted)):
            dated[row.currency][row.date] = row.rate
    rates = {ROUBLE: dict.fromkeys(days, Decimal(1))}
    for currency, known in dated.items():
        starts = sorted(known)
        rates[currency] = {day: known[starts[place - 1]] for day in days if (place := bisect_right(starts, day))}
    return rates
