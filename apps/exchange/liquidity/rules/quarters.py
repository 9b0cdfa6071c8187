"""§§9-11: the quarter, and the days from which its list is public and in force."""

import re
from dataclasses import dataclass
from datetime import date

from apps.market.rules.calendar import DAY, Calendar


@dataclass(frozen=True, order=True)
class Quarter:
    year: int
    number: int

    @classmethod
    def of(cls, day: date) -> "Quarter":
        return cls(day.year, (day.month + 2) // 3)

    @classmethod
    def parse(cls, text: str) -> "Quarter | None":
        """`2024Q4`, in either case, with or without a space or a hyphen."""
        match = re.fullmatch(r"(199[0-9]|20[0-9]{2})[ -]?Q([1-4])", text.strip().upper())
        return cls(int(match[1]), int(match[2])) if match else None

    def __str__(self) -> str:
        return f"{self.year}Q{self.number}"

    @property
    def first(self) -> date:
        return date(self.year, 3 * self.number - 2, 1)

    @property
    def last(self) -> date:
        return Quarter.of(self.first + 92 * DAY).first - DAY

    @property
    def previous(self) -> "Quarter":
        return Quarter.of(self.first - DAY)


def publish_by(quarter: Quarter, calendar: Calendar) -> date:
    """§10: the fifth working day of the next quarter."""
    return calendar.add_working_days(quarter.last, 5)


def in_force_from(quarter: Quarter, calendar: Calendar) -> date:
    """§11: the tenth working day after the quarter."""
    return calendar.add_working_days(quarter.last, 10)


def governing(day: date, calendar: Calendar) -> Quarter:
    """§11: the quarter whose list applies on a day."""
    ended = Quarter.of(day).previous
    return ended if day >= in_force_from(ended, calendar) else ended.previous
