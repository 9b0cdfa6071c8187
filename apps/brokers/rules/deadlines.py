"""By when positions must be closed (§§12, 14-15), and the other periods of the text. Times are the broker's own."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta

from apps.brokers.rules.rates import RuleSet

LAST_HOURS = timedelta(hours=3)
STRIKE_WITHIN = timedelta(days=30)  # §6


@dataclass(frozen=True, slots=True)
class Timetable:
    is_trading_day: Callable[[date], bool]
    session_end: Callable[[date], time]
    cut_off: Callable[[date], time]

    def next_day(self, day: date) -> date:
        day += timedelta(days=1)
        while not self.is_trading_day(day):
            day += timedelta(days=1)
        return day


@dataclass(frozen=True, slots=True)
class Halt:
    """For a halt that still lasts, `resumed` is the present: the earliest that it can turn out to be."""

    start: datetime
    resumed: datetime


def _on(day: date, clock: Callable[[date], time], like: datetime) -> datetime:
    return datetime.combine(day, clock(day), like.tzinfo)


def _session_deadline(moment: datetime, timetable: Timetable) -> datetime:
    """§§12 and 14: this session's end if more than three hours of it remain, else the next one's."""
    day = moment.date()
    if not timetable.is_trading_day(day) or moment >= _on(day, timetable.session_end, moment) - LAST_HOURS:
        day = timetable.next_day(day)
    return _on(day, timetable.session_end, moment)


def _cut_off_deadline(moment: datetime, timetable: Timetable) -> datetime:
    day = moment.date()
    if timetable.is_trading_day(day) and moment.time() < min(timetable.cut_off(day), timetable.session_end(day)):
        return _on(day, timetable.session_end, moment)
    return _on(timetable.next_day(day), timetable.cut_off, moment)


def close_by(fell: datetime, timetable: Timetable, rule_set: RuleSet, halts: Iterable[Halt] = ()) -> datetime:
    """The deadline for a portfolio whose value fell below the minimum margin at `fell`."""
    due = _cut_off_deadline(fell, timetable) if rule_set is RuleSet.NPR else _session_deadline(fell, timetable)
    for halt in sorted(halts, key=lambda each: each.start):
        if halt.start < due and halt.resumed > fell:  # §15
            after = _session_deadline(halt.resumed, timetable)
            if after.date() > due.date() or halt.resumed >= due:
                due = after
    return due


def notice_period(agreed: timedelta, rule_set: RuleSet) -> timedelta:
    """§20 leaves it to the contract. Under `npr` it is 15 minutes at most."""
    return min(agreed, timedelta(minutes=15)) if rule_set is RuleSet.NPR else agreed
