from typing import Any

from django.utils import timezone

from apps.operations import health
from apps.tenants.actors import Actor
from apps.tenants.navigation import Panel
from apps.tenants.roles import STAFF


def _silence(actor: Actor) -> dict[str, Any]:
    """Reminders stop with the scheduler, so a page is the only way left to say so."""
    beat = health.last_beat()
    return {"since": beat if beat and timezone.now() - beat >= health.SILENT_AFTER else None}


Panel("operations/silent_scheduler.html", _silence, STAFF, order=0)
