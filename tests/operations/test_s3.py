"""Files in a bucket, on a mock of S3 that the test starts on loopback."""

from datetime import timedelta

import boto3
import environ
import pytest
import time_machine
from django.core.exceptions import ImproperlyConfigured
from django.core.files.storage import default_storage
from django.core.files.uploadedfile import SimpleUploadedFile
from django.core.management import call_command
from django.utils import timezone
from moto.server import ThreadedMotoServer

from apps.operations.jobs import SWEEP
from apps.tenants.actors import Actor
from apps.tenants.files import save_file
from apps.tenants.scope import org_url, within
from apps.tenants.work import run_now
from portal import storage
from tests import support
from tests.operations.samples import publish

KEYS = {"SVOD_S3_ACCESS_KEY": "dummy", "SVOD_S3_SECRET_KEY": "dummy"}


def configured(monkeypatch, **variables):
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    return storage.configure(environ.Env(), None)


@pytest.fixture
def bucket(settings, monkeypatch):
    monkeypatch.setenv("AWS_EC2_METADATA_DISABLED", "true")
    server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    endpoint = f"http://127.0.0.1:{server.get_host_and_port()[1]}"
    session = boto3.Session("dummy", "dummy", region_name="us-east-1")
    bucket = session.resource("s3", endpoint_url=endpoint).create_bucket(Bucket="svod-test")
    default = configured(monkeypatch, SVOD_S3_URL="s3://svod-test/site", SVOD_S3_ENDPOINT=endpoint, **KEYS)
    settings.STORAGES = {**settings.STORAGES, "default": default}
    yield bucket
    server.stop()


def test_a_bucket_is_refused_without_keys_or_with_a_malformed_address(monkeypatch):
    with pytest.raises(ImproperlyConfigured, match="needs SVOD_S3_ACCESS_KEY"):
        configured(monkeypatch, SVOD_S3_URL="s3://bucket")
    with pytest.raises(ImproperlyConfigured, match="must look like"):
        configured(monkeypatch, SVOD_S3_URL="bucket", **KEYS)


def test_uploads_publications_the_sweep_and_backups_work_in_a_bucket(bucket, transactional_db, client, tmp_path):
    organisation = support.organisation("exchange", "ex")
    with within(organisation):
        upload = SimpleUploadedFile("instruments.csv", b"ticker,kind\nAAA,share\n")
        support.api_client("operator").post(org_url("api-upload-instruments"), {"file": upload}, format="multipart")
        support.work()
        assert [row["ticker"] for row in support.report("instruments")] == ["AAA"]

        publication = publish(Actor.system(organisation), words="In the bucket")
        address = org_url(f"public-{publication.kind}-file", key="sample", version=1, name="note.pdf")
        assert client.get(address).content == b"In the bucket"

        named = {each.key for each in bucket.objects.all()}
        assert f"site/{publication.files.get(name='note.pdf').file}" in named
        unnamed = save_file("tapes", ".parquet", b"x")
        run_now(SWEEP)
        with time_machine.travel(timezone.now() + timedelta(days=4)):
            run_now(SWEEP)
        assert not default_storage.exists(unnamed)

    support.svod("backup", tmp_path / "backup.zip")
    bucket.objects.all().delete()
    call_command("flush", interactive=False)
    assert "Everything is intact" in support.svod("restore", tmp_path / "backup.zip")
    assert {each.key for each in bucket.objects.all()} == named
