"""Prometheus metrics. They are read from the database, so every web process gives the same ones."""

from collections.abc import Iterator
from datetime import datetime, timedelta

from django.db.models import Count, Min, Q
from django.utils import timezone
from prometheus_client import CollectorRegistry, generate_latest
from prometheus_client.core import GaugeMetricFamily as Gauge
from prometheus_client.registry import Collector

from apps.duties.deadlines import open_duties
from apps.duties.models import Mail
from apps.operations import health
from apps.operations.serving import QUEUES
from apps.tenants.models import JobRun, Organisation
from apps.tenants.scope import across_organisations, within
from apps.tenants.work import JOBS

State = JobRun.State


def _age(now: datetime, since: datetime | None) -> float:
    return (now - since).total_seconds() if since else 0


def _organisations(now: datetime) -> list[Gauge]:
    overdue, at_risk, failed, unsent, unsent_age = gauges = [
        Gauge(f"svod_{name}", text, labels=["organisation"])
        for name, text in (
            ("duties_overdue", "Open duties whose deadline has passed."),
            ("duties_at_risk", "Open duties that are not yet due and have something in their way."),
            ("runs_failed", "Runs of jobs that ended in failure in the last 24 hours."),
            ("mail_unsent", "Letters in the outbox."),
            ("mail_oldest_unsent_seconds", "How long the oldest letter has been in the outbox."),
        )
    ]
    for organisation in Organisation.objects.all():
        label = [organisation.slug]
        with within(organisation):
            overdue.add_metric(label, open_duties().filter(due_at__lt=now).count())
            at_risk.add_metric(label, open_duties().filter(due_at__gte=now, risk__has_key="en").count())
            failures = JobRun.objects.filter(state=State.FAILED, finished_at__gte=now - timedelta(days=1))
            failed.add_metric(label, failures.count())
            mail = Mail.objects.filter(sent_at=None).aggregate(count=Count("pk"), oldest=Min("queued_at"))
            unsent.add_metric(label, mail["count"])
            unsent_age.add_metric(label, _age(now, mail["oldest"]))
    return gauges


def _queues(now: datetime) -> list[Gauge]:
    runs = Gauge("svod_runs", "Unfinished runs of jobs.", labels=["queue", "state"])
    age = Gauge("svod_oldest_queued_seconds", "How long the oldest untried run has waited.", labels=["queue"])
    for queue in QUEUES:
        jobs = [name for name, job in JOBS.items() if job.queue == queue]
        with across_organisations():
            found = JobRun.objects.filter(job__in=jobs, state__in=[State.QUEUED, State.RUNNING]).aggregate(
                queued=Count("pk", filter=Q(state=State.QUEUED)),
                running=Count("pk", filter=Q(state=State.RUNNING)),
                oldest=Min("queued_at", filter=Q(started_at=None)),
            )
        for state in ("queued", "running"):
            runs.add_metric([queue, state], found[state])
        age.add_metric([queue], _age(now, found["oldest"]))
    return [runs, age]


class Installation(Collector):
    def collect(self) -> Iterator[Gauge]:
        checks = health.survey()
        up = Gauge("svod_up", "Whether a check of /ready/ passes.", labels=["check"])
        for name, passed in checks.items():
            up.add_metric([name], passed)
        yield up
        if checks["database"]:
            beat, now = health.last_beat(), timezone.now()
            text = "When a scheduler last finished a beat; 0 if none has."
            yield Gauge("svod_scheduler_last_beat_timestamp_seconds", text, beat.timestamp() if beat else 0)
            yield from _organisations(now)
            yield from _queues(now)


def exposition() -> bytes:
    registry = CollectorRegistry()
    registry.register(Installation())
    return generate_latest(registry)
