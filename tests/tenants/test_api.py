from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import pytest
import time_machine
from django.test import Client
from django.utils import timezone

from apps.tenants import audit
from apps.tenants.models import ApiKey, AuditEntry, IdempotentReply, Invitation
from apps.tenants.scope import within
from tests import support

EVENTS = "/api/v1/orgs/ex/events/"
INVITE = "/api/v1/orgs/ex/invitations/new/"
SOMEONE = {"email": "a@test.example", "roles": ["auditor"]}


def bearer(token):
    return Client(headers={"Authorization": f"Bearer {token}"})


def code_of(response):
    assert set(response.json()["error"]) == {"code", "message", "details"}
    return response.status_code, response.json()["error"]["code"]


def test_a_key_is_shown_once_stored_hashed_and_ends_with_its_last_day(exchange):
    browser = support.logged_in(support.member("administrator"))
    last_day = timezone.localdate() + timedelta(days=3)
    response = browser.post("/o/ex/api-keys/new/", {"name": "feed", "roles": ["auditor"], "expires": last_day})
    token = response.context["outcome"].data["key"]
    assert token in response.text
    assert token not in browser.get("/o/ex/reports/api-keys/").text
    assert token not in str([*ApiKey.objects.values(), *AuditEntry.objects.values()])
    midnight = datetime.combine(last_day + timedelta(days=1), datetime.min.time(), ZoneInfo("Europe/Moscow"))
    with time_machine.travel(midnight - timedelta(minutes=1)):
        assert bearer(token).get(EVENTS).status_code == 200
    with time_machine.travel(midnight):
        assert code_of(bearer(token).get(EVENTS)) == (401, "authentication_failed")


def test_a_revoked_key_stops_at_once(exchange):
    partner = support.api_client("administrator")
    assert partner.post(f"/api/v1/orgs/ex/api-keys/{ApiKey.objects.get().pk}/revoke/").status_code == 200
    assert partner.get(EVENTS).status_code == 401


def test_a_key_reaches_only_its_roles_and_its_organisation(exchange):
    support.organisation("exchange", "other")
    assert code_of(support.api_client("operator").post(INVITE, SOMEONE)) == (403, "permission_denied")
    assert code_of(support.api_client("administrator", read_only=True).post(INVITE, SOMEONE))[0] == 403
    assert code_of(support.api_client("administrator").get("/api/v1/orgs/other/events/")) == (404, "not_found")
    assert code_of(Client().get(EVENTS)) == (401, "not_authenticated")
    assert code_of(Client().get("/api/v1/nothing/")) == (404, "not_found")


@pytest.mark.parametrize(
    "body",
    [
        "{",
        "[]",
        '{"email": NaN}',
        '{"email": "\\u0000"}',
        '{"email": "\\ud800"}',
        '{"email": {}}',
        '{"x": 1}',
        "[" * 10**5,
    ],
    ids=lambda body: body[:20],
)
def test_a_bad_body_is_refused_in_the_one_error_shape(exchange, body):
    response = support.api_client("administrator").post(INVITE, body, content_type="application/json")
    assert code_of(response)[0] == 400


def test_a_resent_write_gets_its_first_answer_and_is_done_once(exchange):
    partner, key = support.api_client("administrator"), {"Idempotency-Key": "one"}
    first, again = (partner.post(INVITE, SOMEONE, headers=key) for _ in range(2))
    assert (again.status_code, again.json(), again["Idempotent-Replay"]) == (200, first.json(), "true")
    assert AuditEntry.objects.filter(action="invitation.sent").count() == 1
    other = partner.post(INVITE, {**SOMEONE, "email": "b@test.example"}, headers=key)
    assert code_of(other) == (409, "idempotency_key_reused")


def test_a_refused_write_does_not_spend_its_idempotency_key(exchange):
    partner, key = support.api_client("administrator"), {"Idempotency-Key": "one"}
    assert partner.post(INVITE, {"email": "nonsense"}, headers=key).status_code == 400
    assert partner.post(INVITE, SOMEONE, headers=key).status_code == 200
    assert Invitation.objects.count() == 1


def test_a_stored_reply_holds_no_secret(exchange):
    fields = {"name": "feed", "roles": ["auditor"], "expires": timezone.localdate()}
    response = support.api_client("administrator").post(
        "/api/v1/orgs/ex/api-keys/new/", fields, headers={"Idempotency-Key": "one"}
    )
    assert response.json()["key"].startswith("svod_")
    assert IdempotentReply.objects.get().body["key"] is None


def test_each_key_is_throttled_by_itself(exchange, settings):
    settings.API_RATES = {"member": "2/min"}
    busy, quiet = support.api_client("auditor"), support.api_client("auditor")
    with time_machine.travel(timezone.now().replace(second=10, microsecond=0), tick=False) as clock:
        assert [busy.get(EVENTS).status_code for _ in range(2)] == [200, 200]
        refused = busy.get(EVENTS)
        assert (code_of(refused), refused["Retry-After"]) == ((429, "throttled"), "50")
        assert quiet.get(EVENTS).status_code == 200
        clock.shift(50)
        assert busy.get(EVENTS).status_code == 200


def test_the_feed_is_read_by_cursor_and_holds_only_our_events(exchange):
    for number in range(3):
        audit.emit("test.happened", "Ours", number=number)
        with within(support.organisation("broker")):
            audit.emit("test.happened", "Theirs")
    partner = support.api_client("auditor")
    first = partner.get(EVENTS, {"limit": 2}).json()
    rest = partner.get(EVENTS, {"after": first["cursor"]}).json()
    assert [event["data"]["number"] for event in first["results"] + rest["results"]] == [0, 1, 2]
    assert (first["more"], rest["more"]) == (True, False)
    assert partner.get(EVENTS, {"after": rest["cursor"]}).json() == {"cursor": 3, "more": False, "results": []}


def test_the_schema_is_valid_and_complete(db, tmp_path):
    support.svod("spectacular", "--validate", "--fail-on-warn", "--file", tmp_path / "schema.yml")
    assert "/api/v1/orgs/{org}/events/" in Client().get("/api/v1/schema/").json()["paths"]
