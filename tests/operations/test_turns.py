"""Writers of one organisation on PostgreSQL: none deadlocks another, and a long import holds up no margin run."""

import threading
from concurrent.futures import ThreadPoolExecutor
from datetime import date, timedelta

import pytest
import time_machine
from django.db import connection, transaction
from django.utils import timezone

from apps.brokers.jobs import MARGIN
from apps.duties.models import Duty
from apps.duties.reminders import REMIND
from apps.exchange.liquidity import results
from apps.exchange.liquidity.models import Morning
from apps.exchange.prices.duties import CLOSE_THE_DAY
from apps.tabular.intake import loading
from apps.tenants import audit
from apps.tenants.models import Event, JobRun
from apps.tenants.scope import current_organisation, within
from apps.tenants.work import queue, run_now
from tests import support
from tests.operations.processes import PATIENCE, eventually, needs_postgresql
from tests.operations.rig.cluster import NOON
from tests.operations.scenarios import MarginRun

pytestmark = [needs_postgresql, pytest.mark.django_db(transaction=True)]
DAY = date(2024, 10, 1)


@pytest.fixture
def elsewhere():
    """Starts a function on another connection, in the same organisation."""

    def start(task):
        organisation = current_organisation()

        def run():
            try:
                with within(organisation):
                    return task()
            finally:
                connection.close()

        return pool.submit(run)

    with ThreadPoolExecutor(2) as pool:
        yield start


def somebody_waits():
    with connection.cursor() as cursor:
        cursor.execute("SELECT 1 FROM pg_locks WHERE NOT granted AND pg_backend_pid() = ANY(pg_blocking_pids(pid))")
        return cursor.fetchone()


def test_a_duty_is_completed_as_its_reminder_is_being_sent(exchange, elsewhere):
    CLOSE_THE_DAY.open("a", timezone.now() - timedelta(hours=1))
    with transaction.atomic():
        audit.record(exchange, "day.closed", "a")
        reminding = elsewhere(lambda: run_now(REMIND))
        eventually(somebody_waits)
        CLOSE_THE_DAY.complete("a")
    assert reminding.result().state == "done"
    assert Duty.objects.get().done_at and not Event.objects.filter(type="duty.overdue").exists()


@pytest.mark.parametrize(
    "write",
    [
        lambda: CLOSE_THE_DAY.open("a", timezone.now()),
        lambda: CLOSE_THE_DAY.move("a", due_at=timezone.now()),
        lambda: CLOSE_THE_DAY.set_risk("a", str(timezone.now())),
        lambda: CLOSE_THE_DAY.lapse("a"),
        lambda: CLOSE_THE_DAY.revive("a"),
        lambda: results.outdate(Morning.objects.all()),
        lambda: results.store(Morning.objects.get()),
    ],
)
def test_a_shared_row_is_written_before_a_journal_by_one_and_after_it_by_another(exchange, elsewhere, write):
    CLOSE_THE_DAY.open("a", timezone.now())
    Morning.objects.create(day=DAY, reads_from=DAY)

    @transaction.atomic
    def row_first():
        write()
        audit.emit("second", "")

    with transaction.atomic():
        audit.emit("first", "")
        other = elsewhere(row_first)
        eventually(somebody_waits)
        write()
    other.result()
    assert list(Event.objects.order_by("number").values_list("type", flat=True)) == ["first", "second"]


def test_a_waiting_margin_run_starts_and_ends_during_an_import_of_positions(broker, elsewhere, monkeypatch):
    stored, go_on, store = threading.Event(), threading.Event(), loading._store

    def store_and_pause(*arguments):
        store(*arguments)
        stored.set()
        go_on.wait()

    with time_machine.travel(NOON):
        work = MarginRun(broker, None)
        support.work()
        work.begin()
        waiting = JobRun.objects.get(job=MARGIN.name, state="queued")
        monkeypatch.setattr(loading, "_store", store_and_pause)
        long = elsewhere(lambda: loading.load_text(broker, "positions", "portfolio,asset,quantity\nP0,RUB,1"))
        try:
            assert stored.wait(PATIENCE)
            elsewhere(lambda: queue.execute(waiting.pk)).result(PATIENCE)
            assert work.stored() == work.after
        finally:
            go_on.set()
        long.result()
    assert JobRun.objects.filter(job=MARGIN.name, state="queued").count() == 1
