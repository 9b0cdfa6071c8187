"""Backups of a small installation. test_demo.py moves a full one."""

import json
import stat
import zipfile
from concurrent.futures import ThreadPoolExecutor

import pytest
from django.core.management import CommandError, call_command
from django.db import connection

from apps.disclosure.models import Publication
from apps.operations.backup import tables
from apps.tenants import audit
from apps.tenants.actors import Actor
from apps.tenants.files import discard_file
from apps.tenants.models import AuditEntry, Organisation
from apps.tenants.scope import within
from tests import support
from tests.databases import new_database
from tests.operations.samples import publish


@pytest.fixture
def actor(transactional_db, own_files):
    organisation = support.organisation("exchange", "ex")
    with within(organisation):
        actor = Actor.system(organisation)
        publish(actor)
        yield actor


@pytest.fixture
def backup(actor, tmp_path):
    support.svod("backup", tmp_path / "backup.zip")
    return tmp_path / "backup.zip"


def rewritten(backup, change):
    """A copy in which `change` has had its way with the entries, a dictionary by name."""
    with zipfile.ZipFile(backup) as old:
        entries = {name: old.read(name) for name in old.namelist()}
    entries["manifest.json"] = json.loads(entries["manifest.json"])
    change(entries)
    entries["manifest.json"] = json.dumps(entries["manifest.json"])
    with zipfile.ZipFile(backup.with_name("changed.zip"), "w") as new:
        for name, data in entries.items():
            new.writestr(name, data)
    return backup.with_name("changed.zip")


def refusal(*arguments):
    with pytest.raises(CommandError) as caught:
        support.svod(*arguments)
    return str(caught.value)


def test_a_backup_is_private_dated_and_never_overwritten(actor, tmp_path):
    support.svod("backup", tmp_path)
    [made] = tmp_path.glob("svod-*Z.zip*")
    assert stat.S_IMODE(made.stat().st_mode) == 0o600
    assert "exists already" in refusal("backup", made)
    assert "no folder" in refusal("backup", tmp_path / "absent" / "a.zip")


def test_a_backup_sees_one_moment_and_holds_up_no_writer(actor, tmp_path, monkeypatch):
    read, other = tables.read, connection.copy()

    def read_while_another_writes(model):
        with other.cursor() as cursor:
            cursor.execute("UPDATE tenants_organisation SET name = 'Renamed meanwhile'")
        return read(model)

    monkeypatch.setattr(tables, "read", read_while_another_writes)
    support.svod("backup", tmp_path / "a.zip")
    other.close()
    assert Organisation.objects.get().name == "Renamed meanwhile"
    with zipfile.ZipFile(tmp_path / "a.zip") as archive:
        assert b"Test ex" in archive.read("tables/tenants.organisation.jsonl")


def test_a_file_that_is_replaced_during_a_backup_is_still_in_it(actor, own_files, tmp_path, monkeypatch):
    name, read = Publication.objects.get().files.get(name="note.pdf").file, tables.read

    def discard():
        with within(actor.organisation):
            discard_file(name)
        connection.close()

    def read_while_a_worker_discards(model):
        with ThreadPoolExecutor() as worker:
            worker.submit(discard).result()
        return read(model)

    monkeypatch.setattr(tables, "read", read_while_a_worker_discards)
    support.svod("backup", tmp_path / "a.zip")
    assert f"files/{name}" in zipfile.ZipFile(tmp_path / "a.zip").namelist()
    discard()
    assert not own_files.exists(name)


def test_a_lost_file_fails_the_command_but_the_rest_is_saved(actor, own_files, tmp_path):
    own_files.delete(lost := Publication.objects.get().files.get(name="note.pdf").file)
    assert lost in refusal("backup", tmp_path / "a.zip")
    assert zipfile.ZipFile(tmp_path / "a.zip").testzip() is None


def test_a_bad_backup_is_refused_whole_and_a_good_one_can_follow(actor, backup, own_files):
    assert "has data" in refusal("restore", backup)
    call_command("flush", interactive=False)
    audit_rows, some_file = "tables/tenants.auditentry.jsonl", zipfile.ZipFile(backup).namelist()[-2]
    for change, words in (
        (lambda entries: entries["manifest.json"].update(format=2), "needs a newer Svod"),
        (lambda entries: entries["manifest.json"]["migrations"].append(["tenants", "9999_later"]), "9999_later"),
        (lambda entries: entries["manifest.json"].pop("tables"), "damaged"),
        (lambda entries: entries["manifest.json"]["tables"]["tenants.user"]["columns"].pop(), "tenants.user"),
        (lambda entries: entries.update({audit_rows: entries[audit_rows].replace(b"system", b"nobody")}), audit_rows),
        (lambda entries: entries.pop(some_file), some_file),
    ):
        assert words in refusal("restore", rewritten(backup, change))
        assert not Organisation.objects.exists()
    backup.with_name("cut.zip").write_bytes(backup.read_bytes()[:-50])
    assert "damaged" in refusal("restore", backup.with_name("cut.zip"))

    assert "Everything is intact" in support.svod("restore", backup)
    assert publish(actor, words="After the restore").version == 2
    assert "Everything is intact" in support.svod("verify", "--against", backup)


def test_a_journal_cut_short_shows_against_a_backup(actor, tmp_path):
    audit.record(actor, "setting.changed", "to be hidden")
    support.svod("backup", tmp_path / "a.zip")
    with connection.cursor() as cursor:
        cursor.execute("DELETE FROM tenants_auditentry WHERE id = %s", [AuditEntry.objects.latest("number").pk])
    audit.record(actor, "setting.changed", "in its place")
    assert "Everything is intact" in support.svod("verify")
    assert refusal("verify", "--against", tmp_path / "a.zip") == "Faults found: 1."


@pytest.mark.processes
def test_a_backup_with_an_older_schema_is_restored_and_migrated(backup, installation):
    def before_the_outbox(entries):
        manifest = entries["manifest.json"]
        manifest["migrations"] = [each for each in manifest["migrations"] if each[0] in ("tenants", "disclosure")]
        manifest["tables"] = {k: v for k, v in manifest["tables"].items() if k.startswith(("tenants", "disclosure"))}

    older = rewritten(backup, before_the_outbox)
    with new_database() as database:
        assert "publications: 1" in installation.svod("restore", older, **database)
        installation.svod("report", "ex", "outbox", **database)
