"""From stored bases, prices and rates to the holdings that the rules value."""

from collections.abc import Mapping, Sequence
from datetime import date
from decimal import Decimal
from fractions import Fraction
from functools import cache

from apps.exchange.indices import wording
from apps.exchange.indices.models import Base, Change
from apps.exchange.indices.rules import value
from apps.exchange.indices.rules.value import Holding
from apps.exchange.prices import reading
from apps.market.models import Instrument
from apps.market.reading import Market
from apps.tenants.errors import Refusal
from apps.tenants.phrases import Text


class NotCalculated(Refusal):
    """An index has no value, and this is why."""


class Valuer:
    """Make one for a calculation or a request: it reads each day's data once."""

    def __init__(self) -> None:
        self.market = Market()
        self.closed = reading.closed_days(self.market.organisation)
        self.prices = cache(lambda day: reading.daily(self.market.organisation, day, day).get(day, {}))
        self._rates = cache(self.market.fx_rates)
        self._faces = cache(self.market.faces)
        self._accrued = cache(self.market.accrued)

    def last_closed(self, through: date) -> date | None:
        return next((day for day in reversed(self.closed) if day <= through), None)

    def day_before(self, day: date) -> date:
        return self.market.calendar.add_trading_days(day, -1)

    def name(self, ticker: str) -> str:
        return self.market.instruments[ticker].name or ticker

    def _splits(self, ticker: str, after: date, through: date) -> list[Decimal]:
        return [ratio for day, ratio in self.market.splits.get(ticker, {}).items() if after < day <= through]

    def quantities(self, listed: Base | Change, day: date) -> dict[str, Decimal]:
        """The numbers outstanding on a day."""
        return {
            ticker: value.after_splits(quantity, self._splits(ticker, listed.as_of, day))
            for ticker, quantity in sorted(listed.quantities.items())
        }

    def holdings(self, listed: Base | Change, day: date, prices: Mapping[str, Decimal | None]) -> list[Holding]:
        """A list at the given prices, with that day's face values, interest and rates."""
        return [self._holding(t, q, prices.get(t), day, day, day) for t, q in self.quantities(listed, day).items()]

    def at_close(self, listed: Base | Change, day: date, counted_on: date | None = None) -> list[Holding]:
        """A list at a day's closing prices, with its quantities as they stand on that day or on a later one."""
        # A day with no data at all may have stayed unclosed: each security kept its last close.
        closed, counted_on = self.last_closed(day), max(counted_on or day, day, listed.as_of)
        closes = {ticker: row.close for ticker, row in self.prices(closed).items()} if closed else {}
        return [
            self._holding(ticker, quantity, closes.get(ticker), day, closed or day, counted_on)
            for ticker, quantity in self.quantities(listed, counted_on).items()
        ]

    def _holding(
        self, ticker: str, quantity: Decimal, price: Decimal | None, day: date, priced_on: date, counted_on: date
    ) -> Holding:
        security = self.market.instruments[ticker]
        is_bond = security.kind == Instrument.Kind.BOND
        return Holding(
            ticker,
            quantity,
            price,
            self._rates(day).get(security.currency),
            is_bond,
            self._faces(day).get(ticker) if is_bond else None,
            self._accrued(day).get(ticker) if is_bond else None,
            value.after_splits(1, self._splits(ticker, priced_on, counted_on)),
        )


def worth(holdings: Sequence[Holding], purpose: Text) -> Fraction:
    """Σ Q × P, or why `purpose` cannot be served."""
    if lacking := value.lacks(holdings):
        raise NotCalculated(wording.not_valued(purpose, lacking))
    return value.capitalisation(holdings)
