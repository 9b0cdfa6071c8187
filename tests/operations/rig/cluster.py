"""`svod serve` over the tests' own database and files: embedded, or with DATABASE_URL, on PostgreSQL and Redis."""

import os
import signal
import time
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import time_machine
from django.conf import settings
from django.db import connection
from kombu import Connection

from apps.tenants.scope import current_organisation
from apps.tenants.work import JOBS
from portal.broker import Transport
from portal.celery import app
from tests.operations.processes import Installation, MailServer, Redis, eventually

#: What the scheduler finds due depends on the hour, so every process starts from this one.
NOON = datetime.fromisoformat("2024-10-01T12:00+03:00")


@dataclass
class Caught:
    """A process that stands in a trap."""

    file: Path

    def kill(self):
        os.kill(int(self.file.name.split(".")[1]), signal.SIGKILL)

    def drop_connection(self):
        with connection.cursor() as cursor:
            cursor.execute(
                "SELECT pg_terminate_backend(pid, 60000) FROM pg_stat_activity "
                "WHERE pid = %s AND datname = current_database()",
                [int(self.file.name.split(".")[2])],
            )
            assert cursor.fetchall() == [(True,)]


class Cluster(ExitStack):
    def __init__(self, folder):
        super().__init__()
        self.folder, self.traps, self.redis = folder, folder / "traps", None

    def start(self):
        self.traps.mkdir()
        (self.folder / "files").mkdir()
        shift = NOON.timestamp() - time.time()
        self.enter_context(time_machine.travel(NOON.timestamp()))
        self.mail = self.enter_context(MailServer())
        variables = {
            "DJANGO_SETTINGS_MODULE": "tests.operations.rig.settings",
            # The test process takes file locks in the same folder.
            "SVOD_DATA": str(settings.DATA_FOLDER),
            "EMAIL_URL": self.mail.url,
            "RIG_CLOCK_SHIFT": str(shift),
            "RIG_DATABASE": str(connection.settings_dict["NAME"]),
            "RIG_FILES": str(self.folder / "files"),
            "RIG_TRAPS": str(self.traps),
        }
        if connection.vendor == "postgresql":
            self.redis = self.enter_context(Redis())
            variables |= {"DATABASE_URL": os.environ["DATABASE_URL"], "REDIS_URL": self.redis.url}
        self.installation = self.enter_context(Installation(self.folder, **variables))
        self.serve()

    def serve(self):
        self.server = self.installation.start("serve", "--port", 0, "--web-processes", 1)
        self.address = self.server.address()

    def kill(self):
        self.server.stop(signal.SIGKILL)

    def until(self, condition):
        return eventually(condition, lambda: self.server.output()[-3000:])

    def deliver(self, run):
        """Send a run's message once more, and wait until a worker has dealt with it."""
        embedded = {"transport": Transport, "transport_options": {"folder": settings.DATA_FOLDER / "queue"}}
        address = self.redis.url if self.redis else "folder://localhost"
        with Connection(address, **({} if self.redis else embedded)) as broker:
            arguments, queue = [run.organisation_id, run.pk], JOBS[run.job].queue
            sent = app.send_task("svod.run", arguments, queue=queue, connection=broker, ignore_result=True)
        self.until((self.folder / f"handled.{sent.id}").exists)

    @contextmanager
    def catching(self, pattern, begin):
        """Call `begin`, wait for a process to reach the pattern, and let it go on at the end of the block."""
        (self.traps / "draft").write_text(f"{current_organisation().slug} {pattern}")
        (self.traps / "draft").rename(self.traps / "set")
        try:
            begin()
            yield Caught(self.until(lambda: next(self.traps.glob("sprung.*"), None)))
        finally:
            for file in self.traps.iterdir():
                file.unlink()
