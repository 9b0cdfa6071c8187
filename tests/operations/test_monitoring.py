import json
import logging
from datetime import timedelta

import pytest
import time_machine
from django.core.management import CommandError
from django.db import OperationalError
from django.utils import timezone
from prometheus_client.parser import text_string_to_metric_families

from apps.duties import outbox
from apps.duties.models import Duty
from apps.operations import health
from apps.operations.logs import Formatter
from apps.operations.serving import QUEUES
from apps.tenants.work import JOBS, schedule
from tests import support

pytestmark = pytest.mark.django_db


@pytest.fixture
def lines(caplog):
    caplog.set_level(logging.INFO, "svod")
    caplog.handler.setFormatter(Formatter(as_json=True))
    return lambda: [json.loads(line) for line in caplog.text.splitlines()]


def test_health_asks_nothing_of_the_database_the_host_or_the_scheme(client, settings, django_assert_num_queries):
    settings.SECURE_SSL_REDIRECT = True
    with django_assert_num_queries(0):
        assert client.get("/health/", headers={"Host": "a-container:8000"}).json() == {"status": "ok"}


def test_readiness_tells_a_silent_scheduler_from_a_lost_database(client, monkeypatch):
    def state():
        response = client.get("/ready/")
        return response.status_code, response.json()["status"], response.json()["checks"]["scheduler"]

    assert state() == (200, "degraded", False)
    with pytest.raises(CommandError, match="failed: scheduler"):
        support.svod("health")
    schedule.tick()
    assert state() == (200, "ok", True)
    assert "passed" in support.svod("health")
    with time_machine.travel(timezone.now() + timedelta(minutes=3)):
        assert state() == (200, "degraded", False)

    def lost():
        raise OperationalError("password authentication failed for user svod")

    monkeypatch.setattr(health, "last_beat", lost)
    assert state() == (503, "unavailable", False)
    assert b"password" not in client.get("/ready/").content


def test_metrics_need_their_token(client, settings):
    assert client.get("/metrics", headers={"Authorization": "Bearer "}).status_code == 404
    settings.METRICS_TOKEN = "right"
    assert client.get("/metrics").status_code == 401
    assert client.get("/metrics", headers={"Authorization": "Bearer wrong"}).status_code == 401


def test_metrics_count_overdue_duties_waiting_work_and_the_last_beat(client, settings):
    settings.METRICS_TOKEN = "right"
    now = timezone.now().replace(microsecond=0)
    with time_machine.travel(now, tick=False) as clock:
        schedule.tick()
        support.organisation("exchange", "quiet")
        with support.within(support.organisation("broker", "late")):
            for key, hours, more in (("a", -1, {}), ("b", -1, {"done_at": now}), ("c", 1, {"risk": "No price"})):
                Duty.objects.create(kind="any", key=key, due_at=now + timedelta(hours=hours), warn_at=now, **more)
            outbox.send("key", ["a@test.example"], "Subject", "Body")
        clock.shift(90)
        text = client.get("/metrics", headers={"Authorization": "Bearer right"}).text
    found = {
        (sample.name, *sample.labels.values()): sample.value
        for family in text_string_to_metric_families(text)
        for sample in family.samples
    }
    expected = {
        ("svod_duties_overdue", "late"): 1,
        ("svod_duties_overdue", "quiet"): 0,
        ("svod_duties_at_risk", "late"): 1,
        ("svod_mail_oldest_unsent_seconds", "late"): 90,
        ("svod_runs", "mail", "queued"): 1,
        ("svod_oldest_queued_seconds", "mail"): 90,
        ("svod_scheduler_last_beat_timestamp_seconds",): now.timestamp(),
        ("svod_up", "database"): 1,
    }
    assert {key: found[key] for key in expected} == expected


def test_a_request_is_logged_under_its_id_without_its_query(client, lines):
    response = client.get("/public/?q=Ivanov")
    [line] = lines()
    assert line["request_id"] == response["X-Request-ID"]
    assert (line["method"], line["path"], line["status"]) == ("GET", "/public/", 200)
    assert "Ivanov" not in str(line)


def test_a_proxys_request_id_is_kept_if_it_is_plain(client):
    assert client.get("/public/", headers={"X-Request-ID": "from-the-proxy"})["X-Request-ID"] == "from-the-proxy"
    assert len(client.get("/public/", headers={"X-Request-ID": '" level=ERROR'})["X-Request-ID"]) == 32


def test_a_failure_is_logged_under_the_id_that_its_user_got(client, lines, monkeypatch):
    monkeypatch.setattr("apps.disclosure.views.render", lambda *args: 1 / 0)
    client.raise_request_exception = False
    response = client.get("/public/")
    assert response.status_code == 500
    assert lines()[0]["request_id"] == response["X-Request-ID"] and "ZeroDivisionError" in lines()[0]["exception"]


def test_secret_links_stay_out_of_the_log(client, lines):
    client.get("/invitation/top-secret/")
    client.get("/password-reset/MQ/top-secret/")
    assert [line["path"] for line in lines()] == ["/invitation/-/", "/password-reset/MQ/-/"]


def test_a_line_break_cannot_forge_a_text_record():
    record = logging.makeLogRecord({"msg": "name\n2024-01-01 ERROR forged", "levelname": "INFO"})
    assert Formatter(as_json=False).format(record).splitlines()[1] == "    2024-01-01 ERROR forged"


def test_only_the_trusted_proxys_word_names_the_client(client, lines, settings):
    headers = {"X-Forwarded-For": "claimed-by-the-client, 127.0.0.7"}
    client.get("/public/", headers=headers)
    settings.REST_FRAMEWORK = {**settings.REST_FRAMEWORK, "NUM_PROXIES": 1}
    client.get("/public/", headers=headers)
    assert [line["client"] for line in lines()] == ["127.0.0.1", "127.0.0.7"]


def test_every_queue_has_a_worker_and_no_deadline_waits_behind_imports():
    assert {job.queue for job in JOBS.values()} == set(QUEUES)
    assert {name for name, job in JOBS.items() if job.queue == "imports"} == {"load", "tidy-uploads", "sweep-files"}
