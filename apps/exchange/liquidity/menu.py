from typing import Any

from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from apps.exchange.liquidity import index_history, quarterly, results
from apps.exchange.liquidity.access import CALCULATORS
from apps.exchange.liquidity.models import Morning, Ranking
from apps.exchange.liquidity.parameters import AUTOMATIC, MAIN_INDEX
from apps.exchange.prices.access import READERS
from apps.market.reading import Market
from apps.tenants.actors import Actor
from apps.tenants.navigation import Panel, SetupStep
from apps.tenants.roles import Access, Kind, Role
from apps.tenants.scope import org_url

ADMINISTRATOR = Access.of(Kind.EXCHANGE, Role.ADMINISTRATOR)


def is_switched_off() -> bool:
    return not AUTOMATIC.on(timezone.localdate())


SetupStep(
    _("Choose the main index, against which beta is taken"),
    lambda: org_url("setting", key=MAIN_INDEX.key),
    lambda: is_switched_off() or bool(index_history.find(Market(), MAIN_INDEX.on(timezone.localdate()))),
    ADMINISTRATOR,
    order=60,
)
SetupStep(
    _("Publish the first morning file: it takes 31 closed days, from trades and quotes or from daily history"),
    lambda: org_url("job-spread-beta"),
    lambda: is_switched_off() or results.done(Morning).exists(),
    CALCULATORS,
    order=61,
)


def _latest(actor: Actor) -> dict[str, Any]:
    in_force, latest = quarterly.in_force(timezone.localdate()), results.done(Ranking).last()
    return {
        "in_force": in_force,
        "listed": in_force.standings.filter(illiquid=True).count() if in_force else None,
        "coming": latest if latest != in_force else None,
        "morning": results.done(Morning).last(),
    }


Panel("liquidity/panel.html", _latest, READERS, order=30)
