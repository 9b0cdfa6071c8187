"""Faults with real processes. After each the work completes, once, and the journals and publications verify."""

import json
import signal
from collections import Counter
from contextlib import ExitStack

import pytest
from django.conf import settings
from django.core.management import call_command
from django.db import connection
from django.test import override_settings

from apps.operations import health, verification
from apps.tenants.actors import Actor
from apps.tenants.models import JobRun, Organisation
from apps.tenants.scope import within
from tests import support
from tests.operations.processes import fetch, needs_postgresql
from tests.operations.rig.cluster import Cluster
from tests.operations.rig.traps import FINISHED
from tests.operations.scenarios import Close, Import, Mailing, MarginRun, Publishing

pytestmark = [pytest.mark.processes, pytest.mark.xdist_group("faults")]
WORK = [Import, Close, Publishing, MarginRun, Mailing]


@pytest.fixture(scope="module")
def transactional_db(django_db_setup, django_db_blocker):
    """Emptied only at the end, since one set of processes serves all these tests."""
    with django_db_blocker.unblock():
        yield
        call_command("flush", interactive=False)


@pytest.fixture(scope="module")
def cluster(transactional_db, tmp_path_factory):
    folder = tmp_path_factory.mktemp("faults")
    files = {**settings.STORAGES["default"], "OPTIONS": {"location": folder / "files"}}
    with override_settings(STORAGES={**settings.STORAGES, "default": files}), Cluster(folder) as cluster:
        cluster.start()
        yield cluster


@pytest.fixture
def prepared(cluster):
    """Prepares a piece of work in a new organisation, and enters that organisation."""
    with ExitStack() as scopes:

        def prepare(scenario):
            organisation = support.organisation(scenario.kind)
            scopes.enter_context(within(organisation))
            work = scenario(Actor.system(organisation), cluster)
            cluster.until(is_idle)
            return work

        yield prepare
    Organisation.objects.update(name=FINISHED)


def is_idle():
    return not JobRun.objects.filter(state__in=["queued", "running"]).exists()


def completes(cluster, work):
    cluster.until(lambda: work.stored() != work.before and is_idle())
    assert work.stored() == work.after
    work.check()
    assert list(JobRun.objects.filter(state="failed").values_list("job", "message")) == []
    assert list(verification.faults(Counter())) == []


@pytest.mark.parametrize("scenario", WORK)
def test_a_worker_is_killed(cluster, prepared, scenario):
    work = prepared(scenario)
    with cluster.catching(work.moment, work.begin) as worker:
        assert work.stored() == work.before
        worker.kill()
    completes(cluster, work)
    assert JobRun.objects.filter(attempts__gt=1).exists()


@needs_postgresql
@pytest.mark.parametrize("scenario", WORK)
def test_a_workers_database_connection_drops(cluster, prepared, scenario):
    work = prepared(scenario)
    with cluster.catching(work.moment, work.begin) as worker:
        worker.drop_connection()
    completes(cluster, work)


@pytest.mark.parametrize("scenario", [each for each in WORK if hasattr(each, "file")])
def test_a_file_write_fails(cluster, prepared, scenario):
    work = prepared(scenario)
    with cluster.catching(work.file, work.begin):
        assert work.stored() == work.before
    completes(cluster, work)


def test_everything_is_killed_and_started_again(cluster, prepared):
    work = prepared(Close)
    with cluster.catching(work.moment, work.begin):
        cluster.kill()
    assert work.stored() == work.before
    cluster.serve()
    completes(cluster, work)


def test_a_long_import_holds_up_no_other_queue(cluster, prepared):
    long = prepared(Import)
    with cluster.catching('UPDATE "tenants_jobrun" SET "progress"', long.begin):
        for scenario in (Close, MarginRun, Mailing):
            with within(support.organisation(scenario.kind)):
                other = scenario(Actor.system(support.current_organisation()), cluster)
                other.begin()
                cluster.until(lambda other=other: other.stored() == other.after)
        assert long.stored() == long.before
    completes(cluster, long)


@pytest.fixture(scope="class")
def doubled(cluster):
    """A second worker for each queue, and a second scheduler."""
    parts = ("urgent", "default", "imports", "mail", "scheduler")
    second = cluster.installation.start("serve", "--only", *parts)
    yield second
    second.stop(signal.SIGKILL)


class TestTwoOfEverything:
    @pytest.mark.parametrize("scenario", [each for each in WORK if each is not Publishing])
    def test_a_task_is_delivered_again_as_it_starts_and_after_it_ended(self, cluster, doubled, prepared, scenario):
        work = prepared(scenario)
        with cluster.catching(f"UPDATE .tenants_jobrun.*'{work.job}'.*(running|RUNNING)", work.begin):
            run = JobRun.objects.filter(state="queued", job=work.job).earliest("pk")
            cluster.deliver(run)
        completes(cluster, work)
        cluster.deliver(run)
        run.refresh_from_db()
        assert (run.state, run.attempts, work.stored()) == ("done", 1, work.after), cluster.server.output()
        if scenario is Mailing:
            assert len(work.received()) == 3


@needs_postgresql
def test_redis_restarts_with_jobs_queued(cluster, prepared):
    work = prepared(Mailing)
    key = support.api_client("auditor").defaults["HTTP_AUTHORIZATION"]
    events = f"{cluster.address}/api/v1/orgs/{support.current_organisation().slug}/events/"
    worker = cluster.until(lambda: cluster.server.child("mail"))
    worker.suspend()
    work.begin()
    cluster.until(lambda: cluster.redis.waiting("mail"))
    cluster.redis.kill()
    worker.resume()

    assert fetch(events, {"Authorization": key})[0] == 200
    status, body = fetch(f"{cluster.address}/ready/")
    assert (status, json.loads(body)["checks"]["broker"]) == (200, False)
    beat = health.last_beat()
    cluster.until(lambda: health.last_beat() != beat)

    cluster.redis.start()
    completes(cluster, work)
    completes(cluster, _begun(prepared(Close)))


@needs_postgresql
def test_a_worker_that_ends_a_job_while_redis_is_away_takes_the_next(cluster, prepared):
    work = prepared(Import)
    with cluster.catching(work.moment, work.begin):
        cluster.redis.kill()
    cluster.until(JobRun.objects.filter(job=work.job, state="done").exists)
    cluster.redis.start()
    completes(cluster, work)
    completes(cluster, _begun(prepared(Import)))


@needs_postgresql
def test_every_idle_database_connection_drops(cluster, prepared):
    assert fetch(f"{cluster.address}/public/")[0] == 200
    with connection.cursor() as cursor:
        cursor.execute(
            "SELECT pg_terminate_backend(pid, 60000) FROM pg_stat_activity "
            "WHERE datname = current_database() AND pid <> pg_backend_pid() AND backend_type = 'client backend'"
        )
    assert {fetch(f"{cluster.address}/public/")[0] for _ in range(8)} == {200}
    completes(cluster, _begun(prepared(Close)))


def _begun(work):
    work.begin()
    return work
