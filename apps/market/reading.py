"""Market data as the current organisation sees it: its own over what its followed exchange has published."""

from collections.abc import Callable, Collection
from datetime import date, datetime
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from math import prod
from typing import Any, TypeVar

from django.db import connection
from django.db.models import Max, QuerySet

from apps.market import models
from apps.market.models import ROUBLE, Origin
from apps.market.rules.calendar import Calendar
from apps.tenants.models import Organisation, Owned
from apps.tenants.roles import Kind
from apps.tenants.scope import current_organisation, within

M = TypeVar("M", bound=Owned)
Tickers = Collection[str] | None
#: An exchange's own copies of these are inputs; followers get only the figures that it published.
PRICES = (models.DailyPrice, models.LastPrice)
#: One index look-up for each source and ticker. Grouping by ticker would read all the prices ever stored.
NEWEST_TICKS = """
    SELECT * FROM market_lastprice WHERE id IN (
        SELECT (
            SELECT id FROM market_lastprice
            WHERE organisation_id = source.column1 AND origin = source.column2
                AND ticker = wanted.column1 AND time <= %s
            ORDER BY time DESC LIMIT 1
        ) FROM (VALUES {sources}) AS source, (VALUES {tickers}) AS wanted
    )
"""


class Market:
    """Make one for a calculation or a request: it remembers what does not depend on a date.

    Where the latest figure applies, the latest-dated of either source is taken, and at a tie the organisation's own.
    What is missing is absent from the answer, never zero.
    """

    def __init__(self) -> None:
        self.organisation = current_organisation()

    @cached_property
    def exchange(self) -> Organisation | None:
        """The followed exchange."""
        if self.organisation.kind == Kind.EXCHANGE:
            return None
        following = models.Following.objects.select_related("exchange").first()
        return following.exchange if following else None

    def layers(self, model: type[M], pick: Callable[[QuerySet[M]], Any]) -> list[Any]:
        """What `pick` finds in each source, the weakest first: a later row replaces an earlier one with its key."""
        origins: list[dict[str, str]] = [{}]
        if hasattr(model, "origin"):
            origins = [{"origin": Origin.PUBLISHED}, {"origin": Origin.LOADED}]
        found: list[Any] = []
        if self.exchange:
            with within(self.exchange):
                for origin in origins[:1] if model in PRICES else origins:
                    found += pick(model.objects.filter(**origin))
        for origin in origins:
            found += pick(model.objects.filter(**origin))
        return found

    def latest(self, model: type[M], key: str, when: str, keys: Tickers = None, **filters: Any) -> dict[str, M]:
        def pick(rows: QuerySet[M]) -> list[M]:
            rows = rows.filter(**filters, **_among(key, keys))
            latest = dict(rows.values(key).annotate(latest=Max(when)).values_list(key, "latest"))
            candidates = rows.filter(**{f"{when}__in": set(latest.values())})
            return [row for row in candidates if latest.get(getattr(row, key)) == getattr(row, when)]

        return {getattr(row, key): row for row in sorted(self.layers(model, pick), key=lambda row: getattr(row, when))}

    @cached_property
    def instruments(self) -> dict[str, models.Instrument]:
        return dict(sorted({row.ticker: row for row in self.layers(models.Instrument, list)}.items()))

    @cached_property
    def contracts(self) -> dict[str, models.Contract]:
        return {row.ticker: row for row in self.layers(models.Contract, list)}

    @cached_property
    def currencies(self) -> set[str]:
        """The rouble, and every currency that has a rate."""
        return {ROUBLE, *self.layers(models.FxRate, lambda rows: rows.values_list("currency", flat=True).distinct())}

    @cached_property
    def calendar(self) -> Calendar:
        days = self.layers(models.CalendarDay, list)
        return Calendar(
            working={day.date: day.working for day in days if day.working is not None},
            trading={day.date: day.trading for day in days if day.trading is not None},
            traded=frozenset(self.layers(models.TradedDay, lambda rows: rows.values_list("date", flat=True))),
        )

    @cached_property
    def splits(self) -> dict[str, dict[date, Decimal]]:
        """Ticker to date to the new securities for one old."""
        found: dict[str, dict[date, Decimal]] = {}
        for row in self.layers(models.Split, list):
            found.setdefault(row.ticker, {})[row.date] = row.ratio
        return found

    def split_ratio(self, ticker: str, after: date, through: date) -> Fraction:
        """What one security held on `after` has become by `through`."""
        ratios = (Fraction(ratio) for day, ratio in self.splits.get(ticker, {}).items() if after < day <= through)
        return prod(ratios, start=Fraction(1))

    def fx_rates(self, day: date) -> dict[str, Decimal]:
        """Roubles for one unit of each currency: the latest rate dated on or before the day."""
        rows = self.latest(models.FxRate, "currency", "date", date__lte=day)
        return {**{currency: row.rate for currency, row in rows.items()}, ROUBLE: Decimal(1)}

    def accrued(self, day: date, tickers: Tickers = None) -> dict[str, Decimal]:
        rows = self.latest(models.Accrued, "ticker", "date", tickers, date__lte=day)
        return {ticker: row.accrued for ticker, row in rows.items()}

    def faces(self, day: date) -> dict[str, Decimal]:
        """Current face values: the latest loaded with accrued interest, else the instrument's."""
        rows = self.latest(models.Accrued, "ticker", "date", date__lte=day, face__isnull=False)
        faces = {ticker: row.face for ticker, row in (*self.instruments.items(), *rows.items())}  # type: ignore[attr-defined]
        return {ticker: face for ticker, face in faces.items() if face is not None}

    def deltas(self, day: date) -> dict[str, models.Delta]:
        """The latest delta of each option; its `date` tells whether it is that day's."""
        return self.latest(models.Delta, "ticker", "date", date__lte=day)

    def daily_prices(
        self, first: date, last: date, tickers: Tickers = None
    ) -> dict[str, dict[date, models.DailyPrice]]:
        """Ticker to date to prices, as they stood then: not restated for later splits."""
        wanted = {"date__range": (first, last), **_among("ticker", tickers)}
        found: dict[str, dict[date, models.DailyPrice]] = {}
        for row in sorted(self.layers(models.DailyPrice, lambda rows: rows.filter(**wanted)), key=lambda r: r.date):
            found.setdefault(row.ticker, {})[row.date] = row
        return found

    def latest_closes(self, day: date, tickers: Tickers = None) -> dict[str, models.DailyPrice]:
        """The latest row with a closing price, dated on or before the day."""
        return self.latest(models.DailyPrice, "ticker", "date", tickers, date__lte=day, close__isnull=False)

    def last_prices(self, at: datetime, tickers: Tickers = None) -> dict[str, models.LastPrice]:
        if tickers is None:
            return self.latest(models.LastPrice, "ticker", "time", time__lte=at)
        if not tickers:
            return {}
        own = current_organisation().pk
        sources = [(self.exchange.pk, Origin.PUBLISHED.value)] if self.exchange else []
        sources += [(own, Origin.PUBLISHED.value), (own, Origin.LOADED.value)]
        sql = NEWEST_TICKS.format(
            sources=", ".join(["(%s, %s)"] * len(sources)), tickers=", ".join(["(%s)"] * len(tickers))
        )
        values = [connection.ops.adapt_datetimefield_value(at), *(each for pair in sources for each in pair), *tickers]
        found = models.LastPrice.objects.raw(sql, values)
        ranked = sorted(found, key=lambda row: (row.time, sources.index((row.organisation_id, row.origin))))
        return {row.ticker: row for row in ranked}

    def last_prices_between(self, first: datetime, last: datetime, tickers: Tickers = None) -> list[models.LastPrice]:
        """In order of time, both ends included."""
        wanted = {"time__range": (first, last), **_among("ticker", tickers)}
        found = {(row.time, row.ticker): row for row in self.layers(models.LastPrice, lambda r: r.filter(**wanted))}
        return [found[key] for key in sorted(found)]

    def correlations(
        self, first: date, last: date, tickers: Tickers = None, against: Tickers = None
    ) -> dict[tuple[str, str], dict[date, models.Correlation]]:
        """(ticker, against) to date to the disclosed figures."""
        wanted = {"date__range": (first, last), **_among("ticker", tickers), **_among("against", against)}
        found: dict[tuple[str, str], dict[date, models.Correlation]] = {}
        for row in self.layers(models.Correlation, lambda rows: rows.filter(**wanted)):
            found.setdefault((row.ticker, row.against), {})[row.date] = row
        return found


def _among(field: str, values: Tickers) -> dict[str, Any]:
    return {} if values is None else {f"{field}__in": list(values)}
