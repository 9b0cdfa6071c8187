"""Queueing and running. The row is the truth; a lost or doubled Celery message changes nothing."""

import hashlib
import json
import logging
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial
from typing import Any

from django.conf import settings
from django.db import transaction
from django.utils import timezone
from django.utils.module_loading import import_string
from django.utils.translation import gettext_lazy as _

from apps.tenants import audit
from apps.tenants.actors import Actor
from apps.tenants.errors import Refusal
from apps.tenants.forms import clean_options
from apps.tenants.locks import exclusively
from apps.tenants.models import JobRun, Organisation
from apps.tenants.phrases import Text, phrase
from apps.tenants.scope import current_organisation, org_url, within
from apps.tenants.wire import to_wire
from apps.tenants.work.job import JOBS, Job, Run

logger = logging.getLogger(__name__)
State = JobRun.State
MAX_ATTEMPTS = 5
_held_back: ContextVar[dict[tuple[Organisation, str], JobRun] | None] = ContextVar("held_back", default=None)


def draft_run(job: Job, options: Mapping[str, Any], requested_by: str) -> JobRun:
    stored = to_wire({name: value for name, value in options.items() if value not in (None, "")})
    signature = hashlib.sha256(json.dumps([job.name, stored], sort_keys=True).encode()).hexdigest()
    return JobRun(job=job.name, options=stored, signature=signature, requested_by=requested_by)


def _requested(job: Job, options: Mapping[str, Any] | None, actor: Actor | None) -> JobRun:
    if actor:
        actor.require(job.access)
    if job.form:
        clean_options(job.form, options or {})
    return draft_run(job, options or {}, actor.name if actor else "system")


def enqueue(job: Job, options: Mapping[str, Any] | None = None, actor: Actor | None = None) -> JobRun:
    """Queue a run in the current organisation, unless the same one is waiting. Workers hear of it after commit."""
    run, held = _requested(job, options, actor), _held_back.get()
    if held is not None:
        return held.setdefault((current_organisation(), run.signature), run)
    return _join_or_add(run)


@contextmanager
def queueing_last() -> Iterator[None]:
    """For a long transaction: its runs are stored at the end of the block, so it keeps no waiting run from starting."""
    held: dict[tuple[Organisation, str], JobRun] = {}
    token = _held_back.set(held)
    try:
        yield
    finally:
        _held_back.reset(token)
    for (organisation, _signature), run in held.items():
        with within(organisation):
            _join_or_add(run)


def _join_or_add(run: JobRun) -> JobRun:
    with transaction.atomic():
        # The row lock keeps a worker from starting the waiting run before the caller's changes are committed.
        same = JobRun.objects.filter(signature=run.signature, state=State.QUEUED)
        if waiting := same.select_for_update(skip_locked=True).first():
            return waiting
        run.save()
        wake(run)
    return run


def wake(run: JobRun) -> None:
    transaction.on_commit(partial(_send, run.organisation_id, run.pk, JOBS[run.job].queue))


def _send(organisation_id: int, run_id: int, queue: str) -> None:
    try:
        import_string(settings.CELERY_APPLICATION).send_task(
            "svod.run", [organisation_id, run_id], queue=queue, retry=False, ignore_result=True
        )
    except Exception as error:
        logger.warning("Run %s waits for the scheduler, as the broker did not take it: %s", run_id, error)


def run_now(job: Job, options: Mapping[str, Any] | None = None, actor: Actor | None = None) -> JobRun:
    """Run to the end in this process, after whatever holds the job's lane. A failure is raised."""
    run = _requested(job, options, actor)
    with exclusively(job.lock_name, wait=True):
        error = _attempt(job, run, may_retry=False)
    if error:
        raise error
    return run


def execute(run_id: int) -> None:
    """A worker's turn at a run. If the lane is busy the run stays queued, and the lane's holder wakes it."""
    run = JobRun.objects.filter(pk=run_id).first()
    if run is None or run.is_finished:
        return
    job = JOBS[run.job]
    with exclusively(job.lock_name, wait=False) as got:
        if not got:
            return
        run.refresh_from_db()
        # A run that says "running" while its lane was free has lost its worker.
        if run.is_finished:
            pass
        elif run.attempts < MAX_ATTEMPTS:
            _attempt(job, run, may_retry=run.attempts + 1 < MAX_ATTEMPTS)
        else:
            _finish(job, run, State.FAILED, _("Its worker stopped each time that it was tried."))
    lane = [name for name, other in JOBS.items() if other.lock_name == job.lock_name]
    if following := JobRun.objects.filter(job__in=lane, state=State.QUEUED, attempts=0).order_by("pk").first():
        wake(following)


def _attempt(job: Job, run: JobRun, *, may_retry: bool) -> Exception | None:
    run.state, run.attempts, run.progress = State.RUNNING, run.attempts + 1, 0
    run.started_at = run.woken_at = timezone.now()
    run.save()
    try:
        options = clean_options(job.form, run.options) if job.form else run.options
        summary = job.perform(Run(Actor.system(current_organisation(), run.requested_by), options, run))
    except Refusal as refusal:
        _finish(job, run, State.FAILED, refusal.message)
        return refusal
    except Exception as error:
        if may_retry or run.attempts > 1:
            logger.exception("Run %s of %s failed", run.pk, job.name)
        why = phrase(
            _("An unexpected failure (%(kind)s); the server's log has the details."), kind=type(error).__name__
        )
        _finish(job, run, State.QUEUED if may_retry else State.FAILED, why)
        return error
    _finish(job, run, State.DONE, summary)
    return None


@transaction.atomic
def _finish(job: Job, run: JobRun, state: str, message: Text) -> None:
    # The scheduler retries a failed run in place: the same failure again is not news.
    is_news = state == State.FAILED and (run.finished_at is None or str(run.message) != str(message))
    run.state, run.message = state, message or ""
    if run.is_finished:
        run.finished_at = timezone.now()
    if state == State.DONE:
        run.progress = 100
    run.save()
    fields = {"organisation": current_organisation().slug, "job": job.name, "run": run.pk, "attempt": run.attempts}
    logger.info("Run ended", extra={"fields": {**fields, "state": state}})
    if is_news:
        text = phrase(_("%(job)s failed: %(why)s"), job=job.title, why=message)
        audit.emit("job.failed", text, url=org_url("run", pk=run.pk), job=job.name, run=run.pk)
