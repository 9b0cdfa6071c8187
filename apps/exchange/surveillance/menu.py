from typing import Any

from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from apps.exchange.liquidity import results
from apps.exchange.liquidity.menu import ADMINISTRATOR, is_switched_off
from apps.exchange.liquidity.models import Ranking
from apps.exchange.prices.access import READERS
from apps.exchange.surveillance import columns
from apps.exchange.surveillance.models import Case, Check, Review
from apps.exchange.surveillance.parameters import not_set
from apps.tenants.actors import Actor
from apps.tenants.navigation import Panel, SetupStep
from apps.tenants.scope import org_url

SHOWN = 5

SetupStep(
    _("Set Z1, Z2 and P, as agreed with the regulator, so that surveillance can run"),
    lambda: org_url("report-settings") + "?q=11-38",
    lambda: is_switched_off() or not not_set(timezone.localdate()),
    ADMINISTRATOR,
    order=62,
)


def _waiting(actor: Actor) -> dict[str, Any]:
    cases, latest = Case.objects.filter(state=Case.State.OPEN).order_by("pk"), results.done(Review).last()
    has_list = results.done(Ranking).exists() and not is_switched_off()
    return {
        "count": cases.count(),
        "cases": [columns.case_row(case) for case in cases.select_related("finding__request", "owner")[:SHOWN]],
        "columns": [each for each in columns.CASES if each.name not in ("state", "decision", "request")],
        "review": latest,
        "untested": latest.checks.filter(outcome=Check.Outcome.UNTESTED).count() if latest else 0,
        "not_set": not_set(timezone.localdate()) if has_list else "",
    }


Panel("surveillance/panel.html", _waiting, READERS, order=10)
