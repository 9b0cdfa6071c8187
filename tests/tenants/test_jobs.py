from datetime import timedelta

import pytest
import time_machine
from django.core.exceptions import PermissionDenied
from django.utils import timezone

from apps.tenants.errors import Refusal
from apps.tenants.forms import PeriodForm, clean_options
from apps.tenants.models import Event, JobRun
from apps.tenants.roles import Access, Kind, Role
from apps.tenants.work import JOBS, Job, enqueue, queue, run_now, schedule
from tests import support


@pytest.fixture
def declare(exchange):
    """Declares a job as the only one."""
    others = dict(JOBS)
    JOBS.clear()
    yield lambda perform, **more: Job("test", "Test", Access.of(Kind.EXCHANGE, Role.OPERATOR), perform, **more)
    JOBS.clear()
    JOBS.update(others)


def failing(error):
    def perform(run):
        raise error

    return perform


def test_equal_work_is_queued_once_and_a_doubled_message_runs_it_once(declare):
    done = []
    job = declare(lambda run: done.append(run.options))
    run = enqueue(job, {"a": 1})
    assert enqueue(job, {"a": 1}) == run != enqueue(job, {"a": 2})
    queue.execute(run.pk)
    queue.execute(run.pk)
    assert done == [{"a": 1}]


def test_a_run_whose_worker_died_is_taken_up_again(declare):
    run = enqueue(declare(lambda run: "Finished"))
    JobRun.objects.update(state="running", attempts=1)
    queue.execute(run.pk)
    run.refresh_from_db()
    assert (run.state, run.attempts, str(run.message)) == ("done", 2, "Finished")


def test_an_unexpected_error_is_tried_five_times_and_then_reported(declare):
    run = enqueue(declare(failing(ZeroDivisionError())))
    states = []
    for _ in range(6):
        queue.execute(run.pk)
        run.refresh_from_db()
        states.append(run.state)
    assert (states, run.attempts) == (["queued"] * 4 + ["failed"] * 2, 5)
    assert "ZeroDivisionError" in str(Event.objects.get().text)


def test_a_refused_scheduled_run_is_retried_after_a_pause_and_reported_once(declare):
    tries = []

    def perform(run):
        tries.append(1)
        raise Refusal("No rate.")

    declare(perform, due=lambda now: [{}])
    support.beat(2)
    assert len(tries) == 1
    with time_machine.travel(timezone.now() + schedule.RETRY_FAILED_AFTER + timedelta(seconds=1)):
        support.beat()
    assert (len(tries), JobRun.objects.count(), Event.objects.count()) == (2, 1, 1)


def test_the_scheduler_asks_only_organisations_of_the_jobs_kind(declare):
    asked = []
    support.organisation("broker")
    declare(lambda run: asked.append(run.actor.organisation.slug), due=lambda now: [{}])
    support.beat()
    assert asked == ["ex"]


def test_a_run_in_this_process_checks_the_role_and_the_options_and_raises_its_failure(declare):
    job = declare(failing(Refusal("No rate.")), form=PeriodForm)
    with pytest.raises(PermissionDenied):
        run_now(job, {}, support.member("auditor"))
    with pytest.raises(Refusal, match="2024-02-30"):
        run_now(job, {"date": "2024-02-30"})
    with pytest.raises(Refusal, match="No rate"):
        run_now(job, {"date": "2024-02-29"})
    assert JobRun.objects.get().state == "failed"


@pytest.mark.parametrize(
    ("given", "period"),
    [
        ({"date": "2024-11-01"}, "2024-11-01 2024-11-01"),
        ({"from": "01.11.2024", "to": "2024-11-05"}, "2024-11-01 2024-11-05"),
        ({"to": "2024-11-05"}, "2024-11-05 2024-11-05"),
    ],
)
def test_periods(given, period):
    assert "{from} {to}".format(**clean_options(PeriodForm, given)) == period


def test_a_backward_period_is_refused():
    with pytest.raises(Refusal, match="ends before"):
        clean_options(PeriodForm, {"from": "2024-11-02", "to": "2024-11-01"})
