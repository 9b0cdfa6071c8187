from datetime import timedelta
from typing import Any

from django.utils import timezone

from apps.market.reading import Market
from apps.tenants.actors import Actor
from apps.tenants.navigation import Panel
from apps.tenants.roles import STAFF

#: The longest deadline that is counted in working days lies within this much.
HORIZON = timedelta(days=45)


def _unknown_years(actor: Actor) -> dict[str, Any]:
    today, calendar = timezone.localdate(), Market().calendar
    return {"years": [year for year in sorted({today.year, (today + HORIZON).year}) if not calendar.is_known(year)]}


Panel("market/unknown_calendar.html", _unknown_years, STAFF, order=0)
