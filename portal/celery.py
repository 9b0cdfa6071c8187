"""The Celery application. Its messages only wake workers: the work itself is rows in the database."""

import os
from typing import Any

from celery import Celery, beat, signals
from django.db import close_old_connections

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "portal.settings")
app = Celery("svod")
app.config_from_object("django.conf:settings", namespace="CELERY")
app.autodiscover_tasks()


class Scheduler(beat.Scheduler):
    """Runs each beat in its own process, and the first at once: no busy worker or absent broker delays one."""

    def setup_schedule(self) -> None:
        super().setup_schedule()
        for entry in self.schedule.values():
            entry.last_run_at -= entry.schedule.run_every

    @property
    def producer(self) -> None:
        return None

    def apply_async(self, entry: Any, *args: Any, **kwargs: Any) -> None:
        close_old_connections()
        self.app.tasks[entry.task]()


@signals.setup_logging.connect
def keep_djangos_logging(**kwargs: Any) -> None:
    """Celery leaves logging alone when this signal has a receiver."""
