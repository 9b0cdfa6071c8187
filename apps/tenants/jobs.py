from datetime import datetime, timedelta

from django.contrib.sessions.backends.db import SessionStore
from django.db.models import QuerySet
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from apps.tenants.actors import UNATTENDED
from apps.tenants.models import IdempotentReply, JobRun
from apps.tenants.phrases import Text
from apps.tenants.roles import ADMINISTRATORS
from apps.tenants.work import JOBS, Job, Run

KEEP_REPLIES = timedelta(days=7)
KEEP_ROUTINE_RUNS = timedelta(days=1)


def routine_runs() -> QuerySet[JobRun]:
    routine = [name for name, job in JOBS.items() if job.routine]
    return JobRun.objects.filter(job__in=routine, state=JobRun.State.DONE, requested_by__in=UNATTENDED)


def _tidy(run: Run) -> Text:
    SessionStore.clear_expired()
    IdempotentReply.objects.filter(at__lt=timezone.now() - KEEP_REPLIES).delete()
    routine_runs().filter(finished_at__lt=timezone.now() - KEEP_ROUTINE_RUNS).delete()
    return ""


def _tidy_due(now: datetime) -> list[dict[str, str]]:
    recent = JobRun.objects.filter(state=JobRun.State.DONE, job="tidy", finished_at__gt=now - timedelta(hours=6))
    return [] if recent.exists() else [{}]


TIDY = Job("tidy", _("Forget old routine runs"), ADMINISTRATORS, _tidy, due=_tidy_due, routine=True)
