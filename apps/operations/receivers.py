from typing import Any

from django.dispatch import receiver
from django.utils import timezone

from apps.operations.models import Heartbeat
from apps.tenants.work.schedule import beat_finished


@receiver(beat_finished)
def note_beat(**kwargs: Any) -> None:
    beat = Heartbeat(pk=1, at=timezone.now())
    Heartbeat.objects.bulk_create([beat], update_conflicts=True, update_fields=["at"], unique_fields=["id"])
