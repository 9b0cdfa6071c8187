"""Rows are altered with SQL and files on the disk, as somebody with access to the server could."""

import hashlib
import io
from pathlib import Path

import pytest
import time_machine
from django.core.management import CommandError, call_command
from django.db import connection

from apps.operations.verification import journals
from apps.tenants import audit
from apps.tenants.files import StoredFileField
from apps.tenants.models import AuditEntry
from apps.tenants.scope import within
from tests import support
from tests.brokers import desk
from tests.operations.samples import publish


@pytest.fixture(autouse=True)
def publication(exchange, own_files):
    audit.record(exchange, "setting.changed", "main_session", after={"value": "10:00-18:40"})
    publish(exchange, words="First")
    return publish(exchange, words="Corrected")


def sql(statement, *values):
    with connection.cursor() as cursor:
        cursor.execute(statement, values)


def faults():
    output = io.StringIO()
    with pytest.raises(CommandError, match="Faults found"):
        call_command("verify", stdout=output)
    return output.getvalue().splitlines()[:-1]


def test_what_nobody_touched_is_intact():
    output = support.svod("verify")
    assert "publications: 2" in output and "Everything is intact" in output


@pytest.mark.parametrize(
    "change", ["actor = 'somebody else'", 'after = \'{"value": "09:00-18:40"}\'', "at = '2020-01-01 00:00:00'"]
)
def test_an_altered_entry_is_named(change):
    sql(f"UPDATE tenants_auditentry SET {change} WHERE number = 2")
    assert faults() == ["ex: tenants.auditentry: entry no. 2 was altered."]


def test_an_entry_with_its_digest_made_anew_breaks_the_next():
    first, second = AuditEntry.objects.order_by("number")[:2]
    second.actor = "somebody else"
    sql(
        "UPDATE tenants_auditentry SET actor = %s, digest = %s WHERE id = %s",
        second.actor,
        second.digest_after(first.digest),
        second.pk,
    )
    assert faults() == ["ex: tenants.auditentry: entry no. 3 was altered."]


def test_a_deleted_entry_leaves_a_gap():
    sql("DELETE FROM tenants_auditentry WHERE number = 2")
    assert faults() == ["ex: tenants.auditentry: entries are missing before no. 3."]


@pytest.mark.parametrize(
    "change", ["published_at = '2024-11-01 05:00:00'", "sha256 = 'f00'", "reason = '{}'", "date = '2024-11-02'"]
)
def test_an_altered_publication_differs_from_the_audit_log(publication, change):
    sql(f"UPDATE disclosure_publication SET {change} WHERE version = 2")
    assert faults() == [f"ex: The publication {publication} differs from its entry in the audit log."]


def test_a_deleted_publication_is_named(publication):
    sql("DELETE FROM disclosure_publishedfile WHERE publication_id = %s", publication.pk)
    sql("DELETE FROM disclosure_publication WHERE id = %s", publication.pk)
    assert faults() == [f"ex: The publication {publication} was deleted."]


def test_a_replaced_file_is_found_even_with_its_hash_replaced_too(publication, own_files):
    note = publication.files.get(name="note.pdf")
    Path(own_files.path(note.file)).write_bytes(b"Falsified")
    assert faults() == [f"ex: The file note.pdf of the publication {publication} was altered."]
    sql(
        "UPDATE disclosure_publishedfile SET sha256 = %s WHERE id = %s",
        hashlib.sha256(b"Falsified").hexdigest(),
        note.pk,
    )
    assert faults() == [f"ex: The publication {publication} differs from its entry in the audit log."]


def test_a_lost_file_is_named(publication, own_files):
    name = publication.files.get(name="data.json").file
    own_files.delete(name)
    assert faults() == [f"ex: The stored file {name} is missing."]


def test_every_value_in_every_journal_is_under_its_digest():
    for model in journals().values():
        values = {f.name for f in model._meta.fields if not (f.is_relation or isinstance(f, StoredFileField))}
        assert values - set(model.chained_fields) == {"id", "number", "digest"}, model


def test_an_altered_notice_is_named():
    with within(support.organisation("broker", "br")), time_machine.travel(desk.at("12:00")):
        desk.open_desk()
        desk.price("11:00", 90)
        desk.revalue()
    sql("UPDATE brokers_notice SET value = '4000'")
    assert faults() == ["br: brokers.notice: entry no. 1 was altered."]
