import errno
import os
import re
import time
import traceback
from contextlib import suppress
from datetime import timedelta
from pathlib import Path

import time_machine
from celery.signals import task_postrun
from django.apps import AppConfig
from django.core.files.base import ContentFile
from django.db.backends.signals import connection_created
from django_scopes import get_scope

from portal.storage import DurableStorage

FINISHED = "Its test has ended"


def _springs(event, backend=0):
    trap = Path(os.environ["RIG_TRAPS"], "set")
    sprung = trap.with_name(f"sprung.{os.getpid()}.{backend}")
    with suppress(FileNotFoundError):
        slug, _space, pattern = trap.read_text().partition(" ")
        if slug == getattr(get_scope().get("organisation"), "slug", None) and re.search(pattern, event):
            trap.rename(sprung)
            while sprung.exists():
                time.sleep(0.05)
            return True
    return False


def _before_statement(execute, sql, params, many, context):
    database = context["connection"]
    _springs(f"{sql} {params}", database.connection.info.backend_pid if database.vendor == "postgresql" else 0)
    return execute(sql, params, many, context)


def _watch(connection, **kwargs):
    if _before_statement not in connection.execute_wrappers:
        connection.execute_wrappers.append(_before_statement)


@task_postrun.connect
def _note_handled(task_id, **kwargs):
    Path(os.environ["RIG_TRAPS"]).with_name(f"handled.{task_id}").touch()


class Storage(DurableStorage):
    """A trapped write, once let go, stores a part of the file and finds the disk full."""

    def save(self, name, content, max_length=None):
        callers = " ".join(frame.name for frame in traceback.extract_stack())
        if _springs(f"write {name} from {callers}"):
            super().save(name, ContentFile(content.read(10)))
            raise OSError(errno.ENOSPC, "No space left on device")
        return super().save(name, content, max_length)


class Rig(AppConfig):
    name = "tests.operations.rig"

    def ready(self):
        from apps.tenants.work import schedule

        schedule.WAKE_AGAIN_AFTER = timedelta(seconds=1)
        # The organisations of earlier tests would make each beat longer than the last.
        tick = schedule._tick
        schedule._tick = lambda organisation, now: organisation.name == FINISHED or tick(organisation, now)
        connection_created.connect(_watch)
        time_machine.travel(time.time() + float(os.environ["RIG_CLOCK_SHIFT"])).start()
