"""Correlations and betas that brokers and funds calculate with, by the method of order 09-45."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from math import prod
from typing import Any

from django.db import transaction
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from apps.exchange.liquidity import publications, results
from apps.exchange.liquidity.duties import PUBLISH_COEFFICIENTS
from apps.exchange.liquidity.models import CoefficientDay
from apps.exchange.liquidity.underlyings import targets_on
from apps.market.changes import Change, announce
from apps.market.models import Contract, Correlation, DailyPrice, FxRate, Instrument, Origin
from apps.market.reading import Market
from apps.market.rules import correlation
from apps.market.rules.calendar import DAY
from apps.tenants.actors import Actor
from apps.tenants.errors import Refusal
from apps.tenants.inserting import insert_objects
from apps.tenants.numbers import round_half_up

FIGURES = ("correlation", "beta")


@dataclass(frozen=True)
class Series:
    #: Which price it is: a key of `publications.BASES`.
    basis: str
    prices: dict[date, Decimal]


@dataclass(frozen=True)
class Inputs:
    days: list[date]
    targets: list[str]
    series: dict[str, Series]

    def relate(self, ticker: str, against: str) -> correlation.Relation | correlation.NoRelation:
        return correlation.relate(self.series[ticker].prices, self.series[against].prices, self.days)


class History:
    """Prices for the windows of all the days from `first` to `last`, read once."""

    def __init__(self, market: Market, first: date, last: date) -> None:
        self.market = market
        self.rows = market.daily_prices(self.window(first)[0], last)
        rates = market.layers(FxRate, lambda rows: rows.filter(date__range=(self.window(first)[0], last)))
        self.rates: dict[str, dict[date, Decimal]] = {}
        for rate in (*market.latest(FxRate, "currency", "date", date__lte=self.window(first)[0]).values(), *rates):
            self.rates.setdefault(rate.currency, {})[rate.date] = rate.rate

    def window(self, day: date) -> list[date]:
        calendar = self.market.calendar
        return calendar.working_days(calendar.add_working_days(day + DAY, -correlation.WINDOW - 1), day)

    def inputs(self, day: date) -> Inputs:
        days, targets = self.window(day), targets_on(self.market, day)
        securities = (ticker for ticker, each in self.market.instruments.items() if each.is_security)
        series = {ticker: self._series(ticker, days) for ticker in sorted({*securities, *targets})}
        priced = {ticker: each for ticker, each in series.items() if each.prices}
        return Inputs(days, [ticker for ticker in targets if ticker in priced], priced)

    def _series(self, ticker: str, days: list[date]) -> Series:
        """§2.14(2)-(4) of order 09-45. Two kinds of price are never mixed in one series."""
        instrument = self.market.instruments.get(ticker)
        if instrument is None:
            return Series("rate", _latest_on_each(self.rates.get(ticker, {}), days))
        closes, averages = (self._prices(ticker, figure, days) for figure in ("close", "vwap"))
        if instrument.kind == Instrument.Kind.INDEX:
            return Series("mean", averages) if closes.keys() <= averages.keys() else Series("index_close", closes)
        if closes or averages or instrument.is_security:
            return Series("close", closes) if closes else Series("vwap", averages)
        return Series("contract", self._nearest_future(ticker, days))

    def _prices(self, ticker: str, figure: str, days: list[date]) -> dict[date, Decimal]:
        """Each as the worth of one security held on the first day, so that a split is no change of price."""
        rows: Mapping[date, DailyPrice] = self.rows.get(ticker, {})
        splits = self.market.splits.get(ticker, {})
        return {
            day: prod((ratio for when, ratio in splits.items() if days[0] < when <= day), start=price)
            for day in days
            if day in rows and (price := getattr(rows[day], figure))
        }

    def _nearest_future(self, commodity: str, days: list[date]) -> dict[date, Decimal]:
        futures = [
            each
            for each in self.market.contracts.values()
            if each.kind == Contract.Kind.FUTURE and each.underlying == commodity and each.last_day >= days[-1]
        ]
        futures.sort(key=lambda each: (each.last_day, each.ticker))
        return next(filter(None, (self._prices(each.ticker, "vwap", days) for each in futures)), {})


def _latest_on_each(rates: Mapping[date, Decimal], days: list[date]) -> dict[date, Decimal]:
    dated = {day: max((when for when in rates if when <= day), default=None) for day in days}
    return {day: rates[when] for day, when in dated.items() if when}


def calculate(actor: Actor, history: History, day: date) -> int:
    """Publish a closed day's coefficients, and return how many pairs have them."""
    calendar = history.market.calendar
    expected = calendar.is_trading(day) and day <= timezone.localdate()
    with results.calculating(CoefficientDay, day, history.window(day)[0], expected=expected) as row:
        results.require_trading(calendar, day)
        results.require_closed(actor, day)
        inputs = history.inputs(day)
        if not inputs.targets:
            raise Refusal(_("No index, and no underlying of a contract, has prices to compare the securities with."))
        rows = list(_rows(inputs))
        found = [each for each in rows if each["correlation"] is not None]
        earlier, row.inputs_file = row.inputs_file, results.save_inputs(inputs, row.inputs_file)
        with transaction.atomic():
            results.store(row)
            if row.inputs_file != earlier:
                _hand_over(day, found)
            PUBLISH_COEFFICIENTS.complete(day.isoformat())
            publications.COEFFICIENTS.publish(actor, day.isoformat(), day, rows, text=[publications.METHOD])
    return len(found)


def _rows(inputs: Inputs) -> Iterator[dict[str, Any]]:
    for ticker in inputs.series:
        for against in inputs.targets:
            if against != ticker:
                found = inputs.relate(ticker, against)
                row: dict[str, Any] = {"ticker": ticker, "against": against, "correlation": None, "beta": None}
                row |= {"basis": inputs.series[ticker].basis, "against_basis": inputs.series[against].basis}
                if isinstance(found, correlation.NoRelation):
                    yield row | {"gap": found.code}
                else:
                    yield row | {name: round_half_up(getattr(found, name), publications.PLACES) for name in FIGURES}


def _hand_over(day: date, rows: list[dict[str, Any]]) -> None:
    """Followers get the figures exactly as they are published."""
    Correlation.objects.filter(origin=Origin.PUBLISHED, date=day).delete()
    figures = ({name: row[name] for name in ("ticker", "against", *FIGURES)} for row in rows)
    insert_objects(Correlation, [Correlation(origin=Origin.PUBLISHED, date=day, **each) for each in figures])
    announce(Change("correlations", day, day, published=True))
