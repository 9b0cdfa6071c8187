"""Whether the things that an installation stands on are there."""

import logging
from collections.abc import Callable
from datetime import datetime, timedelta

from django.conf import settings
from django.core.files.storage import default_storage
from django.db import connection
from django.db.migrations.executor import MigrationExecutor
from django.utils import timezone
from django.utils.module_loading import import_string

from apps.operations.models import Heartbeat

logger = logging.getLogger(__name__)
SILENT_AFTER = timedelta(minutes=2)


def is_migrated() -> bool:
    executor = MigrationExecutor(connection)
    return not executor.migration_plan(executor.loader.graph.leaf_nodes())


def last_beat() -> datetime | None:
    return Heartbeat.objects.values_list("at", flat=True).first()


def _database() -> bool:
    last_beat()
    return True


def _files() -> bool:
    default_storage.listdir("")
    return True


def _broker() -> bool:
    with import_string(settings.CELERY_APPLICATION).connection_for_write() as broker:
        broker.ensure_connection(max_retries=0)
    return True


def _scheduler() -> bool:
    beat = last_beat()
    return beat is not None and timezone.now() - beat < SILENT_AFTER


CHECKS: dict[str, Callable[[], bool]] = {
    "database": _database,
    "files": _files,
    "broker": _broker,
    "scheduler": _scheduler,
}
#: Pages and the public site work without the others.
NEEDED_TO_SERVE = ("database", "files")


def is_up(name: str) -> bool:
    try:
        return CHECKS[name]()
    except Exception as error:
        logger.warning("The %s check failed: %s", name, error)
        return False


def survey() -> dict[str, bool]:
    return {name: is_up(name) for name in CHECKS}
