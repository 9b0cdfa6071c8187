"""Production's guards, and docker-compose.yml: valid, free of secrets, and working when run as plain processes."""

import json
import re
import secrets
import subprocess
import sys

import environ
import pytest
import yaml
from django.core.exceptions import ImproperlyConfigured

from apps.operations.serving import PARTS
from portal import production
from tests.databases import new_database
from tests.operations.processes import (
    PRODUCTION,
    Installation,
    MailServer,
    Redis,
    eventually,
    fetch,
    free_port,
    needs_postgresql,
)
from tests.support import ROOT

COMPOSE = (ROOT / "docker-compose.yml").read_text()
VARIABLE = re.compile(r"\$\{(\w+)(:\?)?[^}]*\}")


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *((name, "") for name in PRODUCTION),
        ("SVOD_SECRET_KEY", "0123456789abcdef"),
        ("SVOD_SECRET_KEY", "x" * 64),
        ("SVOD_URL", "http://svod.test"),
        ("EMAIL_URL", "filemail:///tmp"),
        ("SVOD_DEBUG", "true"),
    ],
)
def test_production_names_what_it_lacks(monkeypatch, name, value):
    for each in (PRODUCTION | {name: value}).items():
        monkeypatch.setenv(*each)
    with pytest.raises(ImproperlyConfigured, match=f"needs {name}[^;]*$"):
        production.require_configuration(environ.Env())


@pytest.mark.processes
def test_an_https_address_means_production_whose_deployment_check_is_clean(installation):
    assert "SVOD_SECRET_KEY" in installation.refusal("serve", SVOD_URL="https://svod.test")
    assert not (installation.folder / "data" / "secret-key").exists()
    assert "no issues (0 silenced)" in installation.svod("check", "--deploy", "--fail-level", "WARNING", **PRODUCTION)


@pytest.mark.processes
@pytest.mark.parametrize(
    ("name", "value"), [("SVOD_URL", "svod.test"), ("SVOD_API_RATE", "fast"), ("DATABASE_URL", "mysql://127.0.0.1/a")]
)
def test_a_malformed_variable_is_named(installation, name, value):
    assert name in installation.refusal("migrate", **{name: value})


def test_the_compose_file_follows_the_compose_specification():
    check = [sys.executable, "-m", "check_jsonschema", "--builtin-schema", "compose-spec", "docker-compose.yml"]
    done = subprocess.run(check, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout


def test_no_secret_has_a_default_and_nothing_but_the_site_is_exposed():
    example = dict(re.findall(r"^(\w+)=(.*)", (ROOT / ".env.example").read_text(), re.MULTILINE))
    assert not any(example.values())
    assert all(required and name in example for name, required in VARIABLE.findall(COMPOSE))
    services = yaml.safe_load(COMPOSE)["services"]
    assert {name: each["ports"] for name, each in services.items() if "ports" in each} == {
        "web": ["127.0.0.1:8000:8000"]
    }
    assert set(services) == {*PARTS, "migrate", "postgres", "redis"}
    assert [name for name, each in services.items() if "test" not in each["healthcheck"]] == ["migrate"]


@needs_postgresql
@pytest.mark.processes
def test_the_compose_files_commands_run_a_working_portal(tmp_path):
    """Only the hosts and ports differ from the file's."""
    with MailServer() as mail, new_database() as database:
        given = PRODUCTION | {
            "EMAIL_URL": mail.url,
            "POSTGRES_PASSWORD": "unused",
            "REDIS_PASSWORD": secrets.token_hex(),
        }
        port = str(free_port())
        text = VARIABLE.sub(lambda found: given[found[1]], COMPOSE)
        services = yaml.safe_load(re.sub(r"\b8000\b", port, text).replace("0.0.0.0", "127.0.0.1"))["services"]
        with Redis(*services["redis"]["command"][1:]) as redis:
            variables = services["web"]["environment"] | database
            variables["REDIS_URL"] = variables["REDIS_URL"].replace("@redis/", f"@127.0.0.1:{redis.port}/")
            with Installation(tmp_path, **variables) as site:
                site.svod(*services["migrate"]["command"][1:])
                running = {part: site.start(*services[part]["command"][1:]) for part in PARTS}
                assert running["web"].address() == "https://svod.test"
                _load_a_file_and_get_a_letter(site, f"http://127.0.0.1:{port}", mail)
                for check in {tuple(services[part]["healthcheck"]["test"][1:]) for part in PARTS}:
                    if check[0] == "svod":
                        site.svod(*check[1:])
                    else:
                        subprocess.run([sys.executable, *check[1:]], check=True)
                for part in ("urgent", "default"):
                    assert running[part].child(part)
                assert [each.stop() for each in running.values()] == [0] * len(PARTS)
    records = {
        part: [json.loads(line) for line in each.output().splitlines() if not line.startswith(("Svod is", "Nobody"))]
        for part, each in running.items()
    }
    assert any(record.get("request_id") for record in records["web"])
    assert [record for part in PARTS for record in records[part] if record["level"] == "ERROR"] == []


def _load_a_file_and_get_a_letter(site, address, mail):
    site.svod("org", "add", "br", "--kind", "broker")
    script = (
        "from datetime import timedelta; from django.utils.timezone import now\n"
        "from apps.tenants import commands, keys\n"
        "with commands.acting_for('br') as actor:\n"
        "    print(keys.issue_key(actor, 'test', ['administrator', 'risk_officer'], now() + timedelta(1))[1])"
    )
    token = site.svod("shell", "--no-imports", "-c", script).split()[-1]
    proxied = {"Host": "svod.test", "X-Forwarded-Proto": "https", "Authorization": f"Bearer {token}"}
    api = f"{address}/api/v1/orgs/br"
    status, body = fetch(f"{api}/files/instruments/", proxied, {"rows": [{"ticker": "AAA", "kind": "share"}]})
    assert status < 300, body
    eventually(lambda: b"AAA" in fetch(f"{api}/reports/instruments/", proxied)[1])
    status, body = fetch(f"{api}/invitations/new/", proxied, {"email": "new@test.example", "roles": ["auditor"]})
    assert status < 300, body
    assert "https://svod.test/invitation/" in eventually(lambda: mail.letters)[0].get_content()
    eventually(lambda: json.loads(fetch(f"{address}/ready/")[1])["status"] == "ok")
