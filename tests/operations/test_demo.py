"""`svod demo` from nothing, and its data as the fullest sample for a backup."""

import json
import signal
import sqlite3
import zipfile
from contextlib import closing

import pytest
from django.core.management import CommandError

from apps.tenants.models import Organisation
from tests import support
from tests.databases import new_database
from tests.operations.processes import PRODUCTION, Installation, eventually, fetch

pytestmark = [pytest.mark.processes, pytest.mark.xdist_group("demo-command")]


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    """Built at the second try: the first is killed once it has stored files."""
    with Installation(tmp_path_factory.mktemp("demo")) as installation:
        first = installation.start("demo", "--no-serve")
        first.wait_until_it_says("Making up")
        eventually(lambda: any((installation.folder / "data" / "files").rglob("*.*")), first.output)
        first.stop(signal.SIGKILL)
        with closing(sqlite3.connect(installation.folder / "data" / "svod.sqlite3")) as database:
            assert database.execute("SELECT count(*) FROM tenants_organisation").fetchone() == (0,)
        assert "operator@exchange.demo.example" in installation.svod("demo", "--no-serve")
        yield installation


def contents(backup):
    with zipfile.ZipFile(backup) as archive:
        manifest = json.loads(archive.read("manifest.json"))
        tables = {
            label: [list(map(_meaning, json.loads(line))) for line in archive.open(f"tables/{label}.jsonl")]
            for label in manifest["tables"]
        }
    return tables, manifest["files"], sorted(map(str, manifest["heads"]))


def _meaning(value):
    """PostgreSQL spells JSON in its own way."""
    if isinstance(value, str) and value[:1] in ("{", "[", '"'):
        try:
            return json.loads(value)
        except ValueError:
            pass
    return value


def test_a_backup_of_the_running_demo_restores_every_row_and_file_on_either_database(demo, tmp_path):
    server = demo.start("demo", "--port", 0)
    address = server.address()
    assert "Making up" not in server.output() and "risk-officer@broker.demo.example" in server.output()
    assert fetch(f"{address}/public/exchange/")[0] == 200
    eventually(lambda: json.loads(fetch(f"{address}/ready/")[1])["status"] == "ok", server.output)
    demo.svod("backup", tmp_path / "first.zip")
    server.stop()
    assert "Traceback" not in server.output()

    with new_database() as database, Installation(tmp_path / "moved", **database) as moved:
        assert "Everything is intact" in moved.svod("restore", tmp_path / "first.zip")
        moved.svod("backup", tmp_path / "second.zip")
        moved.svod("org", "add", "after-the-move", "--kind", "broker")
    (tables, files, heads), (moved_tables, *moved_rest) = (
        contents(tmp_path / "first.zip"),
        contents(tmp_path / "second.zip"),
    )
    assert files and heads and tables["disclosure.publication"]
    assert [label for label, rows in tables.items() if rows != moved_tables[label]] == []
    assert [files, heads] == moved_rest


def test_production_refuses_the_demo(demo):
    assert "holds the demo" in demo.refusal("serve", "--port", 0, **PRODUCTION)
    assert "does not run in production" in demo.refusal("demo", "--no-serve", **PRODUCTION)


def test_the_demo_is_not_mixed_into_real_data(db):
    support.organisation("broker")
    with pytest.raises(CommandError, match="data of its own"):
        support.svod("demo", "--no-serve")
    assert Organisation.objects.count() == 1
