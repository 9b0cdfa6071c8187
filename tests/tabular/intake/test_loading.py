import hashlib
import io
from datetime import date, timedelta
from decimal import Decimal

import pyarrow as pa
import pytest
import time_machine
from django.core.exceptions import PermissionDenied
from django.core.files.base import ContentFile
from django.core.files.storage import default_storage
from django.core.management import CommandError, call_command
from django.utils import timezone

from apps.market.models import FxRate
from apps.tabular.intake import BadRows, Options, loading, uploads
from apps.tabular.intake.kind import KINDS
from apps.tabular.models import Load
from apps.tenants.errors import Refusal
from apps.tenants.models import AuditEntry, Event, JobRun
from apps.tenants.work import queue, run_now
from tests import support
from tests.tabular.intake.helpers import zipped

RATES = "date,currency,rate\n2024-10-01,USD,93.5\n"
BAD = "date,currency,rate\n2024-10-02,USD,many\n"


@pytest.fixture
def file(tmp_path):
    def write(text, name="rates.csv"):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return write


def upload(actor, text=RATES):
    return uploads.receive(actor, KINDS["fx"], [ContentFile(text.encode(), "a.csv")], Options(), "page")


def test_the_command_stores_audits_and_announces(broker, file):
    assert "Rows loaded: 1. New: 1" in support.svod("load", "br", "fx", file(RATES))
    entry = AuditEntry.objects.get(action="file.loaded")
    assert entry.after["files"] == [{"name": "rates.csv", "sha256": hashlib.sha256(RATES.encode()).hexdigest()}]
    assert Event.objects.filter(type="file.loaded").count() == 1
    assert [(row["name"], row["state"], row["rows"]) for row in support.report("loads")] == [("rates.csv", "done", 1)]


@pytest.mark.parametrize("read_ahead", [0, 100])
def test_one_bad_file_stores_none_and_every_files_bad_rows_are_printed(broker, file, monkeypatch, read_ahead):
    monkeypatch.setattr(loading, "ROWS_READ_AHEAD", read_ahead)
    files = file(RATES), file(BAD + BAD.splitlines(True)[1] * 30, "b.csv"), file(BAD, "c.csv")
    with pytest.raises(CommandError, match="Errors found: 32"):
        call_command("load", "br", "fx", *files, stderr=(said := io.StringIO()))
    assert said.getvalue().count("“many”") == 32 and "c.csv, row 2" in said.getvalue()
    assert not FxRate.objects.exists() and not AuditEntry.objects.filter(action="file.loaded").exists()
    assert Load.objects.values_list("state", "errors").get() == ("refused", 32)


def test_a_bad_member_of_an_archive_is_named(broker):
    with pytest.raises(BadRows, match=r"all\.zip/2\.csv, row 2"):
        loading.load_text(broker, "fx", zipped({"1.csv": RATES, "2.csv": BAD}), name="all.zip")
    assert not FxRate.objects.exists()


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (["br", "fx", "absent.csv"], "absent.csv: The file cannot be opened"),
        (["br", "colours", "x"], "“colours” is not one of"),
        (["br", "fx", "x", "--map", "rate"], "such as price=6"),
        (["br", "fx", "x", "--mapping", "bank"], "no saved mapping “bank”"),
    ],
)
def test_the_commands_refusals(broker, arguments, said):
    with pytest.raises(CommandError, match=said):
        support.svod("load", *arguments)


def test_a_mapping_is_saved_and_used_again(broker, file):
    path = file("USD;93,5\n")
    support.svod(
        "load", "br", "fx", path, "--date", "01.10.2024", "--map", "currency=1,rate=2", "--save-mapping", "bank"
    )
    support.svod("load", "br", "fx", path, "--date", "2024-10-02", "--mapping", "bank")
    assert FxRate.objects.count() == 2


def test_a_header_with_no_rows_is_refused(broker):
    with pytest.raises(Refusal, match=r"fx\.csv: There are no rows"):
        loading.load_text(broker, "fx", "date,currency,rate\n")


def test_an_auditor_cannot_load(broker):
    with pytest.raises(PermissionDenied):
        loading.load_text(support.member("auditor"), "fx", RATES)
    assert not Load.objects.exists()


def test_python_rows_and_arrow_tables_load_as_files_do(broker):
    rows = [{"date": date(2024, 10, 1), "currency": "USD", "rate": Decimal("1.234")}]
    assert loading.load_rows(broker, "fx", rows).added == 1
    assert loading.load_table(broker, "fx", pa.Table.from_pylist(rows)).unchanged == 1


def test_an_upload_waits_for_confirmation_and_loads_once(broker):
    load = upload(broker)
    support.work()
    assert not FxRate.objects.exists()
    uploads.confirm(broker, load)
    uploads.confirm(broker, load)
    assert JobRun.objects.get(job="load")
    support.work()
    JobRun.objects.filter(job="load").update(state="running")  # as if its worker died after the commit
    queue.execute(load.run_id)
    assert AuditEntry.objects.filter(action="file.loaded").count() == FxRate.objects.count() == 1


def test_a_failure_halfway_stores_nothing_and_the_retry_completes(broker, monkeypatch):
    uploads.confirm(broker, load := upload(broker))
    with monkeypatch.context() as patch:
        patch.setattr(loading.audit, "record", lambda *args, **kwargs: 1 / 0)
        queue.execute(load.run_id)
    assert not FxRate.objects.exists() and Load.objects.get().state == "queued"
    queue.execute(load.run_id)
    assert FxRate.objects.count() == 1 and Load.objects.get().state == "done"


def test_old_uploads_are_removed_and_their_history_stays(broker, django_capture_on_commit_callbacks):
    draft, done = upload(broker), upload(broker)
    uploads.confirm(broker, done)
    support.work()
    names = [load.files.get().stored for load in (draft, done)]
    for days, kept in ((1, [True, True]), (3, [False, True]), (31, [False, False])):
        with time_machine.travel(timezone.now() + timedelta(days)), django_capture_on_commit_callbacks(execute=True):
            run_now(uploads.TIDY)
        assert [default_storage.exists(name) for name in names] == kept
    assert Load.objects.get().files.get().sha256
