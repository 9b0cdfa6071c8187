from datetime import timedelta
from typing import Any

from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from apps.market.kinds.storing import LOADERS
from apps.market.models import DailyPrice
from apps.market.parameters import MAIN_SESSION
from apps.market.reading import Market
from apps.tenants.actors import Actor
from apps.tenants.models import SettingValue
from apps.tenants.navigation import Panel, SetupStep
from apps.tenants.roles import STAFF, Access, Kind, Role
from apps.tenants.scope import org_url

#: The longest deadline that is counted in working days lies within this much.
HORIZON = timedelta(days=45)


def _unknown_years(actor: Actor) -> dict[str, Any]:
    today, calendar = timezone.localdate(), Market().calendar
    years = [year for year in sorted({today.year, (today + HORIZON).year}) if not calendar.is_known(year)]
    return {"years": years, "may_load": actor.may(LOADERS)}


Panel("market/unknown_calendar.html", _unknown_years, STAFF, order=0)

SetupStep(
    _("Set the hours of the main session"),
    lambda: org_url("setting", key=MAIN_SESSION.key),
    lambda: bool(Market().exchange) or SettingValue.objects.filter(key=MAIN_SESSION.key).exists(),
    Access.of(Kind.EXCHANGE, Role.ADMINISTRATOR) | Access.of(Kind.BROKER, Role.ADMINISTRATOR),
    order=10,
)
SetupStep(
    _("Load the securities admitted to trading"),
    lambda: org_url("upload-instruments"),
    lambda: bool(Market().instruments),
    Access.of(Kind.EXCHANGE, Role.OPERATOR),
    order=15,
)
SetupStep(
    _("Load instruments, or follow an exchange"),
    lambda: org_url("upload-instruments"),
    lambda: bool(Market().instruments),
    Access.of(Kind.BROKER, Role.RISK_OFFICER) | Access.of(Kind.MANAGER, Role.RISK_OFFICER, Role.PORTFOLIO_MANAGER),
    order=15,
)
SetupStep(
    _("Load closing prices, or follow an exchange"),
    lambda: org_url("upload-history"),
    lambda: any(Market().layers(DailyPrice, lambda rows: [rows.exists()])),
    Access.of(Kind.MANAGER, Role.RISK_OFFICER, Role.PORTFOLIO_MANAGER),
    order=16,
)
