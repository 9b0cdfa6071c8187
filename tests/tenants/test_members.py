import re
from datetime import timedelta

import pytest
import time_machine
from django.test import Client
from django.utils import timezone

from apps.duties.models import Mail
from apps.tenants import keys, members
from apps.tenants.errors import Refusal
from apps.tenants.models import AuditEntry, Invitation, Membership
from tests import support

NEW_PASSWORD = dict.fromkeys(("new_password1", "new_password2"), support.PASSWORD)


@pytest.fixture
def administrator(exchange):
    return support.member("administrator")


@pytest.fixture
def invite(administrator, mailoutbox):
    def send(email, *roles):
        support.logged_in(administrator).post("/o/ex/invitations/new/", {"email": email, "roles": roles})
        support.work()
        return re.search(r"/invitation/\S+", mailoutbox[-1].body)[0]

    return send


def test_a_new_person_joins_once_by_the_mailed_link(invite, client):
    link = invite("New@Test.example", "analyst")
    assert Mail.objects.get().body == ""
    assert client.post(link, NEW_PASSWORD)["Location"] == "/o/ex/"
    assert Membership.objects.get(user__email="new@test.example").roles == ["analyst"]
    assert client.get("/o/ex/").status_code == 200
    assert Client().post(link, NEW_PASSWORD).status_code == 404


def test_an_existing_account_must_log_in_to_accept_and_keeps_its_password(invite, administrator):
    other = support.member("risk_officer", of=support.organisation("broker"))
    link = invite(other.user.email, "auditor")
    for stranger in (Client(), support.logged_in(administrator)):
        assert stranger.post(link, NEW_PASSWORD)["Location"].startswith("/login/")
    assert not Membership.objects.filter(user=other.user).exists()
    support.logged_in(other).post(link)
    assert Membership.objects.get(user=other.user).roles == ["auditor"]


def test_an_expired_or_withdrawn_invitation_does_not_work(invite, administrator, client):
    link = invite("new@test.example", "analyst")
    with time_machine.travel(timezone.now() + timedelta(days=7, seconds=1)):
        assert client.get(link).status_code == 404
    assert client.get(link).status_code == 200
    members.withdraw_invitation(administrator, Invitation.objects.get())
    assert client.get(link).status_code == 404


def test_a_role_of_another_kind_of_organisation_is_refused(administrator):
    response = support.api_client("administrator").post(
        "/api/v1/orgs/ex/invitations/new/", {"email": "a@test.example", "roles": ["controller"]}
    )
    assert (response.status_code, response.json()["error"]["details"][0]["field"]) == (400, "roles")


def test_a_change_of_roles_is_audited_with_before_and_after(administrator):
    membership = Membership.objects.get(user=support.member("operator").user)
    support.logged_in(administrator).post(f"/o/ex/members/{membership.pk}/roles/", {"roles": ["analyst", "approver"]})
    entry = AuditEntry.objects.latest("number")
    assert (entry.actor, entry.before) == (administrator.user.email, {"roles": ["operator"]})
    assert entry.after == {"roles": ["analyst", "approver"]}


def test_the_only_administrator_cannot_leave(administrator):
    membership = Membership.objects.get()
    with pytest.raises(Refusal, match="only administrator"):
        members.remove_member(administrator, membership)
    with pytest.raises(Refusal, match="only administrator"):
        members.change_roles(administrator, membership, ["auditor"])


def test_a_removed_member_and_the_keys_they_issued_lose_access_at_once(administrator):
    leaving = support.member("administrator")
    _key, token = keys.issue_key(leaving, "theirs", ["auditor"], timezone.now() + timedelta(days=1))
    session, partner = support.logged_in(leaving), Client(headers={"Authorization": f"Bearer {token}"})
    assert [each.get("/api/v1/orgs/ex/events/").status_code for each in (session, partner)] == [200, 200]
    members.remove_member(administrator, Membership.objects.get(user=leaving.user))
    assert [each.get("/api/v1/orgs/ex/events/").status_code for each in (session, partner)] == [404, 401]
    assert session.get("/o/ex/").status_code == 404
