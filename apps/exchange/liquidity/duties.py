"""When each publication is owed, and what can stand in its way."""

from datetime import date, datetime, timedelta
from typing import Any

from django.utils.translation import gettext_lazy as _

from apps.duties.deadlines import DutyKind
from apps.exchange.liquidity import index_history, publications
from apps.exchange.liquidity.models import CoefficientDay, Morning, Ranking
from apps.exchange.liquidity.parameters import MAIN_INDEX
from apps.exchange.liquidity.rules import quarters
from apps.exchange.liquidity.rules.quarters import Quarter
from apps.exchange.liquidity.timetable import Outlook, Timetable
from apps.exchange.liquidity.underlyings import targets_on
from apps.exchange.liquidity.wording import UNKNOWN_CALENDAR, listed, sentences
from apps.exchange.prices import reading
from apps.exchange.prices.schedule import end_of
from apps.market.rules.calendar import DAY
from apps.tenants.phrases import Text, phrase
from apps.tenants.roles import Role

#: Longer than the January holidays, so that a risk is told on the evening that it arises.
WARN_BEFORE = timedelta(days=14)
#: The morning file waits for the main index's close until this long before its deadline.
LAST_CALL = timedelta(minutes=30)

PUBLISH_LIST = DutyKind(
    "illiquid-list",
    _("Publish the list of illiquid securities"),
    _("Order 11-38, §10"),
    Role.OPERATOR,
    warn_before=timedelta(days=30),
    automatic=True,
)
PUBLISH_MORNING = DutyKind(
    "spread-beta",
    _("Publish spread and beta"),
    publications.SPREAD_BETA.clause,
    Role.OPERATOR,
    WARN_BEFORE,
    automatic=True,
)
PUBLISH_COEFFICIENTS = DutyKind(
    "coefficients",
    _("Publish correlation and beta coefficients"),
    publications.COEFFICIENTS.clause,
    Role.OPERATOR,
    WARN_BEFORE,
    automatic=True,
)


def _unknown_calendar(outlook: Outlook, year: int) -> Text:
    return "" if outlook.market.calendar.is_known(year) else phrase(UNKNOWN_CALENDAR, year=year)


class Lists(Timetable):
    """The day of a list is its quarter's last."""

    def is_owed(self, outlook: Outlook, day: date) -> bool:
        """An exchange that has only ever loaded daily history has no client codes to rank by."""
        return day == Quarter.of(day).last and bool(reading.tape_days(outlook.market.organisation, date.min, day))

    def deadline(self, outlook: Outlook, day: date) -> datetime:
        return end_of(quarters.publish_by(Quarter.of(day), outlook.market.calendar))

    def is_ready(self, outlook: Outlook, day: date) -> bool:
        return outlook.market.calendar.add_trading_days(day + DAY, -1) in outlook.closed

    def obstacle(self, outlook: Outlook, day: date) -> Text:
        unclosed = outlook.unclosed(*outlook.market.calendar.trading_days(Quarter.of(day).first, day))
        return sentences([unclosed, _unknown_calendar(outlook, (day + DAY).year)])

    def options(self, day: date) -> dict[str, Any]:
        return {"quarter": self.subject(day)}

    def subject(self, day: date) -> str:
        return str(Quarter.of(day))


class Mornings(Timetable):
    def deadline(self, outlook: Outlook, day: date) -> datetime:
        """§26."""
        return outlook.hour_before_open(day)

    def is_ready(self, outlook: Outlook, day: date) -> bool:
        if outlook.market.calendar.add_trading_days(day, -1) not in outlook.closed:
            return False
        return outlook.now >= self.deadline(outlook, day) - LAST_CALL or not self._awaited_index(outlook, day)

    def obstacle(self, outlook: Outlook, day: date) -> Text:
        before = outlook.market.calendar.add_trading_days(day, -1)
        waiting = self._awaited_index(outlook, day) if before in outlook.closed else outlook.unclosed(before)
        # In a year with no calendar every day is in doubt. Saying so for the first is enough: the home page goes on.
        return sentences([waiting, _unknown_calendar(outlook, day.year) if before.year < day.year else ""])

    def _awaited_index(self, outlook: Outlook, day: date) -> Text:
        before = outlook.market.calendar.add_trading_days(day, -1)
        index = index_history.find(outlook.market, outlook.setting(MAIN_INDEX, day))
        if index is None or index_history.closes(outlook.market, index, before, before):
            return ""
        missing = phrase(index_history.NO_VALUES, index=index.ticker, days=listed([before]))
        return sentences([missing, _("Without it, the file goes out with no beta half an hour before its deadline.")])


class Coefficients(Timetable):
    def is_owed(self, outlook: Outlook, day: date) -> bool:
        return super().is_owed(outlook, day) and bool(targets_on(outlook.market, day))


LISTS = Lists(PUBLISH_LIST, Ranking, horizon=timedelta(days=91))
MORNINGS = Mornings(PUBLISH_MORNING, Morning, horizon=WARN_BEFORE)
COEFFICIENTS = Coefficients(PUBLISH_COEFFICIENTS, CoefficientDay)
