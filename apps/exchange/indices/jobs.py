from collections.abc import Mapping
from datetime import datetime
from typing import Any

from django.db import transaction
from django.utils.translation import gettext_lazy as _

from apps.duties.deadlines import open_duties
from apps.exchange.indices import effect
from apps.exchange.indices.duties import FINAL_NOTICE
from apps.exchange.indices.valuation import Valuer
from apps.exchange.prices.access import OPERATORS
from apps.tenants.locks import lock_journals
from apps.tenants.phrases import Text
from apps.tenants.work import Job, Run


def _due(now: datetime) -> list[Mapping[str, Any]]:
    """A first list, and a notice that lacks prices, are left to the closing of the day that they wait for."""
    waiting = effect.waiting(now.date()).exclude(index__isnull=False, is_first=True)
    if not (keys := {str(pk) for pk in waiting.values_list("pk", flat=True)}):
        return []
    stuck = {duty.key for duty in open_duties().filter(kind=FINAL_NOTICE.name) if duty.risk}
    return [{}] if keys - stuck else []


@transaction.atomic
def _take_effect(run: Run) -> Text:
    lock_journals()
    effect.bring_into_effect(run.actor, Valuer())
    return ""


Job("index-changes", _("Bring index changes into effect"), OPERATORS, _take_effect, due=_due, routine=True)
