"""What the rules need for one day, gathered from the market, the broker's rates and lists, and its settings."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from functools import cached_property, lru_cache
from typing import Literal

from django.db.models import Count, Max, Sum
from django.utils import timezone

from apps.brokers import parameters
from apps.brokers.book.states import own_rate
from apps.brokers.models import BrokerRate, ListEntry, RiskRate, TermsChange
from apps.brokers.rules.assets import CORRELATION_DAYS, ROUBLE, Asset, Conditions, Listing, may_join_set
from apps.brokers.rules.rates import ClearingRate, Pair
from apps.market.kinds.columns import CURRENCIES
from apps.market.models import FxRate, Instrument, LastPrice
from apps.market.parameters import MAIN_SESSION
from apps.market.reading import Market
from apps.tenants.scope import current_organisation

DAY = timedelta(days=1)


@dataclass(frozen=True, slots=True)
class Quote:
    price: Decimal
    time: datetime
    source: Literal["trade", "close", "official"] = "trade"
    stale: bool = False
    current: Decimal | None = None


Quotes = Mapping[str, Quote]


def prices_of(quotes: Quotes) -> dict[str, Decimal]:
    return {code: quote.price for code, quote in quotes.items()}


def moment(day: date, clock: time = time.min) -> datetime:
    return datetime.combine(day, clock, timezone.get_current_timezone())


def rates_on(day: date) -> list[RiskRate]:
    """Each clearing house's latest word on each asset, withdrawals included."""
    rows = RiskRate.objects.filter(date__lte=day)
    latest = set(rows.values("asset", "source").annotate(last=Max("date")).values_list("asset", "source", "last"))
    candidates = rows.filter(date__in={last for _asset, _source, last in latest}).order_by("asset", "source")
    return [row for row in candidates if (row.asset, row.source, row.date) in latest]


class MarketDay:
    """Get one from `market_day`. It holds no last prices, so it stays good until the terms change."""

    def __init__(self, day: date) -> None:
        self.day, self.market = day, Market()
        self.session = MAIN_SESSION.timeline()
        self.stale_after = timedelta(minutes=parameters.STALE_AFTER.required_on(day))
        self.fx_from_exchange = parameters.FX_SOURCE.on(day) == "exchange"

    @cached_property
    def conditions(self) -> Conditions:
        clearing = defaultdict(list)
        for row in rates_on(self.day):
            if row.down is not None:
                clearing[row.asset].append(ClearingRate(Pair(row.down, row.up), row.days, row.source))
        own = {row.asset: row for row in BrokerRate.objects.filter(date__lte=self.day).order_by("date", "asset")}
        own_rates = {asset: own_rate(row) for asset, row in own.items() if row.down is not None}
        rule_set = parameters.RULES.required_on(self.day)
        return Conditions(self._assets(), dict(clearing), self._lists(), own_rates, rule_set)

    def _assets(self) -> dict[str, Asset]:
        market = self.market
        faces, accrued = market.faces(self.day), market.accrued(self.day)
        securities = {
            ticker: Asset(ticker, each.currency, False, each.lot, True, faces.get(ticker), accrued.get(ticker))
            if each.kind == Instrument.Kind.BOND
            else Asset(ticker, each.currency, lot=each.lot)
            for ticker, each in market.instruments.items()
            if each.kind != Instrument.Kind.INDEX
        }
        # A ticker can spell a currency (AMD). It is the security, unless some price is in that currency.
        money = {*CURRENCIES, *market.currencies} - set(securities)
        money |= {ROUBLE, *(each.currency for each in securities.values())}
        return securities | {code: Asset(code, is_money=True) for code in sorted(money)}

    def _lists(self) -> dict[str, dict[str, Listing]]:
        entries = list(ListEntry.objects.order_by("list", "ticker"))
        assigned = {(entry.ticker, entry.set) for entry in entries if entry.set}
        joined = set()
        if assigned:
            days = self.market.calendar.trading_days_before(self.day, CORRELATION_DAYS)
            disclosed = self.market.correlations(days[0], days[-1], against={index for _ticker, index in assigned})
            for pair in assigned & disclosed.keys():
                if may_join_set([disclosed[pair][day].correlation for day in days if day in disclosed[pair]]):
                    joined.add(pair)
        lists: dict[str, dict[str, Listing]] = defaultdict(dict)
        for entry in entries:
            group = entry.set if (entry.ticker, entry.set) in joined else ""
            lists[entry.list][entry.ticker] = Listing(entry.short_allowed, group)
        return dict(lists)

    @cached_property
    def previous_day(self) -> date:
        return self.market.calendar.add_trading_days(self.day, -1)

    @cached_property
    def settles(self) -> date:
        """When a trade made today settles, unless it says otherwise."""
        return self.market.calendar.add_trading_days(self.day, parameters.SETTLEMENT_DAYS.required_on(self.day))

    def session_hours(self, day: date) -> tuple[datetime, datetime]:
        start, end = self.session(day) or MAIN_SESSION.required_on(day)
        return moment(day, start), moment(day, end)

    @cached_property
    def standing_quotes(self) -> dict[str, Quote]:
        """What applies until a trade is known: the latest close, and the official rate of a currency."""
        assets, quotes = self.conditions.assets, {}
        for ticker, row in self.market.latest_closes(self.day - DAY).items():
            if ticker in assets and not assets[ticker].is_money and row.close:
                price = self._after_splits(ticker, row.close, row.date)
                quotes[ticker] = Quote(price, self.session_hours(row.date)[1], "close")
        oldest = self.market.calendar.add_working_days(self.day, -1)
        for code, rate in self.market.latest(FxRate, "currency", "date", date__lte=self.day).items():
            if assets[code].is_money:
                stale = rate.date < oldest or self.fx_from_exchange
                quotes[code] = Quote(rate.rate, moment(rate.date), "official", stale)
        return quotes

    def _after_splits(self, ticker: str, price: Decimal, dated: date) -> Decimal:
        ratio = self.market.split_ratio(ticker, dated, self.day)
        return price if ratio == 1 else price * ratio.denominator / ratio.numerator

    def traded(self, codes: Collection[str]) -> list[str]:
        """Those of the assets that take their price from trades."""
        known = (self.conditions.assets[code] for code in codes if code in self.conditions.assets and code != ROUBLE)
        return sorted(asset.code for asset in known if self.fx_from_exchange or not asset.is_money)

    def quote_of(self, tick: LastPrice) -> Quote:
        price = self._after_splits(tick.ticker, tick.last, timezone.localdate(tick.time))
        return Quote(price, tick.time, current=tick.current if price == tick.last else None)

    def quotes(self, codes: Collection[str], at: datetime) -> dict[str, Quote]:
        """App. 1 §§12-13: the latest price of each asset and of its currency. One with none is left out."""
        wanted = sorted(self.conditions.with_currencies(codes))
        found = {code: self.standing_quotes[code] for code in wanted if code in self.standing_quotes}
        for code, tick in self.market.last_prices(at, self.traded(wanted)).items():
            standing = found.get(code)
            if not standing or standing.source == "official" or tick.time >= moment(standing.time.date()):
                found[code] = self.quote_of(tick)
        fresh_from = self._trading_until(at) - self.stale_after
        return {
            code: replace(quote, stale=True) if quote.source != "official" and quote.time < fresh_from else quote
            for code, quote in found.items()
        }

    def _trading_until(self, at: datetime) -> datetime:
        """A price does not age while the market is shut."""
        start, end = self.session_hours(self.day)
        if self.market.calendar.is_trading(self.day) and at >= start:
            return min(at, end)
        return self.session_hours(self.previous_day)[1]

    def previous_close(self, ticker: str) -> Decimal | None:
        """§8(1): the previous trading day's close, else the last trade of its main session."""
        start, end = self.session_hours(self.previous_day)
        close = self.standing_quotes.get(ticker)
        if close and close.time >= start:
            return close.price
        tick = self.market.last_prices(end, [ticker]).get(ticker)
        return self.quote_of(tick).price if tick and tick.time >= start else None


@lru_cache(maxsize=16)
def _remembered(day: date, *version: object) -> MarketDay:
    return MarketDay(day)


def market_day(day: date) -> MarketDay:
    version = TermsChange.objects.aggregate(count=Count("pk"), total=Sum("token"))
    if not version["count"]:
        return MarketDay(day)
    organisation = current_organisation()
    return _remembered(day, organisation.pk, organisation.time_zone, *version.values())
