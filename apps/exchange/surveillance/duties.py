from datetime import date, timedelta

from django.utils.translation import gettext_lazy as _

from apps.duties.deadlines import DutyKind
from apps.exchange.liquidity.duties import WARN_BEFORE
from apps.exchange.liquidity.timetable import Outlook, Timetable
from apps.exchange.liquidity.wording import sentences
from apps.exchange.surveillance.models import Review
from apps.exchange.surveillance.parameters import not_set
from apps.tenants.phrases import Text
from apps.tenants.roles import Role

RUN_TESTS = DutyKind(
    "surveillance",
    _("Test the day for significant deviations"),
    _("Order 11-38, §14"),
    Role.ANALYST,
    WARN_BEFORE,
    automatic=True,
)
ANSWER_REQUEST = DutyKind(
    "regulator-request", _("Answer the regulator's request"), _("Order 11-38, §15"), Role.ANALYST, timedelta(days=3)
)


class Reviews(Timetable):
    def is_owed(self, outlook: Outlook, day: date) -> bool:
        return day >= outlook.first_list_day and super().is_owed(outlook, day)

    def is_ready(self, outlook: Outlook, day: date) -> bool:
        return super().is_ready(outlook, day) and not not_set(day, outlook.setting)

    def obstacle(self, outlook: Outlook, day: date) -> Text:
        return sentences([not_set(day, outlook.setting), super().obstacle(outlook, day)])

    def wanted(self, outlook: Outlook) -> list[date]:
        """Every closed day under a list, even one loaded long after its deadline."""
        return [day for day in outlook.closed if self.is_owed(outlook, day)]


REVIEWS = Reviews(RUN_TESTS, Review)
