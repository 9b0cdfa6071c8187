from typing import Any

from django.utils.translation import gettext_lazy as _

from apps.exchange.prices import columns
from apps.exchange.prices.access import OPERATORS, READERS
from apps.exchange.prices.models import Calculation, LivePrices, has_begun
from apps.exchange.prices.reports import SECTION, staleness
from apps.tenants.actors import Actor
from apps.tenants.navigation import MenuItem, Panel, SetupStep
from apps.tenants.scope import org_url

MenuItem(_("Close trading days"), "job-close-day", OPERATORS, SECTION, 60)
MenuItem(_("Move the market"), "move-market", OPERATORS, SECTION, 70, when=lambda actor: actor.organisation.is_demo)

SetupStep(
    _("Load a day of trades"),
    lambda: org_url("upload-trades"),
    has_begun,
    READERS,
    40,
)
SetupStep(
    _("Close the day and see its prices"),
    lambda: org_url("job-close-day"),
    lambda: Calculation.objects.exists(),
    READERS,
    45,
)


def _state_of_prices(actor: Actor) -> dict[str, Any]:
    latest = Calculation.objects.filter(is_latest=True).select_related("publication").order_by("-day").first()
    live = LivePrices.objects.order_by("pk").last()
    lacking = latest.prices.filter(gap__in=columns.MISSING_DATA).order_by("ticker") if latest else None
    return {
        "latest": latest,
        "live": live if live and not (latest and latest.day >= live.day) else None,
        "warnings": staleness(latest.day) if latest else [],
        "lacking": lacking is not None and list(lacking.values_list("ticker", flat=True)),
    }


Panel("prices/panel.html", _state_of_prices, READERS, order=20)
