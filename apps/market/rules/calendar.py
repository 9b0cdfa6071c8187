"""Working days by the Russian production calendar, and trading days by an organisation's own."""

from collections.abc import Callable, Mapping, Set
from dataclasses import dataclass, field
from datetime import date, timedelta
from functools import cache

DAY = timedelta(days=1)
#: A year counts as loaded when the organisation's calendar speaks of at least this many of its days.
DAYS_IN_A_LOADED_YEAR = 10
#: Days off that the `holidays` library lacks: 8 March 2014 fell on a Saturday (Labour Code, article 112).
MISSING_DAYS_OFF = {date(2014, 3, 10)}


@cache
def _production_calendar(year: int) -> tuple[frozenset[date], bool]:
    """The year's working days, and whether the government's decree that moves its days off is known."""
    from holidays.countries.russia import Russia, RussiaStaticHolidays  # slow to import

    known = Russia(years=[year - 1, year, year + 1])
    days = (date(year, 1, 1) + DAY * number for number in range(366))
    working = frozenset(day for day in days if day.year == year and known.is_working_day(day))
    return working - MISSING_DAYS_OFF, year <= max(RussiaStaticHolidays.special_public_holidays)


@dataclass(frozen=True)
class Calendar:
    working: Mapping[date, bool] = field(default_factory=dict)
    trading: Mapping[date, bool] = field(default_factory=dict)
    #: Days with loaded trades or history.
    traded: Set[date] = frozenset()

    def is_known(self, year: int) -> bool:
        """False when the year's moved days are a guess: only weekends and the Labour Code's holidays are off."""
        return _production_calendar(year)[1] or sum(day.year == year for day in self.working) >= DAYS_IN_A_LOADED_YEAR

    def is_working(self, day: date) -> bool:
        return self.working.get(day, day in _production_calendar(day.year)[0])

    def is_trading(self, day: date) -> bool:
        return day in self.traded or self.trading.get(day, self.is_working(day))

    def working_days(self, first: date, last: date) -> list[date]:
        return [day for day in _span(first, last) if self.is_working(day)]

    def trading_days(self, first: date, last: date) -> list[date]:
        return [day for day in _span(first, last) if self.is_trading(day)]

    def add_working_days(self, day: date, count: int) -> date:
        """The `count`-th working day after `day`; before it, if negative."""
        return _step(day, count, self.is_working)

    def add_trading_days(self, day: date, count: int) -> date:
        return _step(day, count, self.is_trading)

    def trading_days_before(self, day: date, count: int) -> list[date]:
        """The `count` trading days before `day`, oldest first."""
        return self.trading_days(self.add_trading_days(day, -count), day - DAY)


def _span(first: date, last: date) -> list[date]:
    return [first + DAY * number for number in range((last - first).days + 1)]


def _step(day: date, count: int, counts: Callable[[date], bool]) -> date:
    step = DAY if count > 0 else -DAY
    for _ in range(abs(count)):
        day += step
        while not counts(day):
            day += step
    return day
