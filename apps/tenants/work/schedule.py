"""The scheduler's beat: "what is due and not done?", so that downtime is caught up."""

import logging
from collections.abc import Mapping
from datetime import datetime, timedelta
from typing import Any

from django.dispatch import Signal
from django.utils import timezone

from apps.tenants.locks import exclusively
from apps.tenants.models import JobRun, Organisation
from apps.tenants.scope import within
from apps.tenants.work.job import JOBS, Job
from apps.tenants.work.queue import State, draft_run, wake

logger = logging.getLogger(__name__)
SCHEDULER = "scheduler"
WAKE_AGAIN_AFTER = timedelta(seconds=15)
RETRY_FAILED_AFTER = timedelta(minutes=2)

#: Sent after each beat, outside any organisation's scope.
beat_finished = Signal()


def tick() -> None:
    for organisation in Organisation.objects.all():
        with within(organisation), exclusively("tick", wait=False) as got:
            if got:
                _tick(organisation, timezone.localtime())
    beat_finished.send(None)


def _tick(organisation: Organisation, now: datetime) -> None:
    unfinished = JobRun.objects.filter(state__in=[State.QUEUED, State.RUNNING], job__in=list(JOBS))
    for run in unfinished.filter(woken_at__lte=now - WAKE_AGAIN_AFTER).order_by("pk"):
        unfinished.filter(pk=run.pk).update(woken_at=now)
        wake(run)
    for job in JOBS.values():
        if job.due and job.access.covers(organisation.kind):
            try:
                for options in job.due(now):
                    _schedule(job, options, now)
            except Exception:
                logger.exception("Could not tell whether %s is due for %s", job.name, organisation.slug)


def _schedule(job: Job, options: Mapping[str, Any], now: datetime) -> None:
    run = draft_run(job, options, SCHEDULER)
    last = JobRun.objects.filter(signature=run.signature).order_by("pk").last()
    if last and not last.is_finished:
        return
    if last and last.state == State.FAILED and last.requested_by == SCHEDULER:
        if last.finished_at and now - last.finished_at < RETRY_FAILED_AFTER:
            return
        run = last
        run.state, run.attempts, run.woken_at = State.QUEUED, 0, now
    run.save()
    wake(run)
