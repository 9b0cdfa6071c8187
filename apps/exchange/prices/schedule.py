"""The exchange's clock: a day's session, and when the day may close."""

from datetime import date, datetime, time, timedelta

from django.utils import timezone

from apps.exchange.prices import parameters
from apps.exchange.prices.rules.tape import Hours, Session
from apps.market.parameters import MAIN_SESSION
from apps.tenants import parsers

DAY = timedelta(days=1)
MICROSECOND = timedelta(microseconds=1)


def since_midnight(clock: time) -> int:
    return (datetime.combine(date.min, clock) - datetime.min) // MICROSECOND


def moment(day: date, microseconds: int) -> datetime:
    return timezone.make_aware(datetime.combine(day, time()) + microseconds * MICROSECOND)


def as_hours(hours: parsers.Hours) -> Hours:
    return Hours(since_midnight(hours.start), since_midnight(hours.end))


def session_on(day: date) -> Session:
    auctions = (parameters.OPENING_AUCTION.on(day), parameters.CLOSING_AUCTION.on(day))
    return Session(as_hours(MAIN_SESSION.required_on(day)), *(hours and as_hours(hours) for hours in auctions))


def session_end(day: date) -> datetime:
    return moment(day, since_midnight(MAIN_SESSION.required_on(day).end))


def end_of(day: date) -> datetime:
    """The deadline of what is due by a date."""
    return timezone.make_aware(datetime.combine(day, time(23, 59, 59)))


def last_ended_day(now: datetime) -> date:
    """§4.2: the latest date whose main session is over, so that it may be closed."""
    return now.date() if session_end(now.date()) < now else now.date() - DAY


def last_day_to_close(now: datetime) -> date:
    """The latest date that should have closed by itself."""
    day = now.date()
    while session_end(day) + timedelta(minutes=parameters.CLOSE_AFTER.required_on(day)) >= now:
        day -= DAY
    return day
