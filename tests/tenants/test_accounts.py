import io
import re
from datetime import timedelta

import pytest
import time_machine
from django.core.management import CommandError
from django.test import Client
from django.utils import timezone
from django_otp.oath import totp
from django_otp.plugins.otp_totp.models import TOTPDevice

from apps.tenants.actors import Actor
from apps.tenants.models import AuditEntry, User
from tests import support
from tests.support import PASSWORD


def log_in(email, password=PASSWORD, code=""):
    client = Client()
    response = client.post("/login/", {"username": email, "password": password, "code": code})
    return client, response


def is_in(client):
    return client.get("/account/").status_code == 200


def code_of(user):
    return f"{totp(TOTPDevice.objects.get(user=user).bin_key):06d}"


def later(minutes):
    return time_machine.travel(timezone.now() + timedelta(minutes=minutes))


def with_second_factor(actor):
    client = support.logged_in(actor)
    client.get("/account/second-factor/")
    response = client.post("/account/second-factor/", {"code": code_of(actor.user)})
    return client, response.context["recovery_codes"]


def test_the_login_ignores_case_and_leads_to_the_only_organisation(exchange):
    client, _response = log_in(support.member("operator").user.email.upper())
    assert client.get("/")["Location"] == "/o/ex/"


@pytest.mark.parametrize(("failures", "let_in"), [(4, True), (5, False)])
def test_five_wrong_passwords_pause_the_login(exchange, failures, let_in):
    email = support.member("operator").user.email
    for number in range(failures):
        log_in(email.upper() if number % 2 else email, "wrong")
    assert is_in(log_in(email)[0]) is let_in
    with later(16):
        assert is_in(log_in(email)[0])


def test_a_password_is_reset_once_by_the_mailed_link(exchange, client, mailoutbox):
    email = support.member("operator").user.email
    for address in (email, email, "nobody@test.example"):
        assert client.post("/password-reset/", {"email": address})["Location"] == "/password-reset/sent/"
    (letter,) = mailoutbox
    link = re.search(r"http://127.0.0.1:8000(\S+)", letter.body)[1]
    client.post(client.get(link)["Location"], dict.fromkeys(("new_password1", "new_password2"), "another-long-one"))
    assert is_in(log_in(email, "another-long-one")[0])
    assert not is_in(log_in(email)[0])
    assert "has expired" in Client().get(link).text


def test_with_a_second_factor_the_password_alone_is_not_enough(exchange):
    actor = support.member("operator")
    with_second_factor(actor)
    email = actor.user.email
    assert not is_in(log_in(email)[0])
    assert not is_in(log_in(email, code="000000")[0])
    with later(1):
        code = code_of(actor.user)
        assert is_in(log_in(email, code=code)[0])
        assert not is_in(log_in(email, code=code)[0])


def test_a_recovery_code_works_once(exchange):
    actor = support.member("operator")
    _client, codes = with_second_factor(actor)
    assert is_in(log_in(actor.user.email, code=codes[0])[0])
    assert not is_in(log_in(actor.user.email, code=codes[0])[0])


def test_a_wrong_code_does_not_switch_the_second_factor_on_or_off(exchange):
    actor = support.member("operator")
    client = support.logged_in(actor)
    client.get("/account/second-factor/")
    client.post("/account/second-factor/", {"code": "000000"})
    assert not TOTPDevice.objects.get().confirmed
    with later(1):
        client, _codes = with_second_factor(actor)
        client.post("/account/second-factor/", {"code": "000000"})
        assert TOTPDevice.objects.get().confirmed
    with later(3):
        client.post("/account/second-factor/", {"code": code_of(actor.user)})
    assert not TOTPDevice.objects.exists()
    assert AuditEntry.objects.latest("number").action == "second_factor.disabled"


def test_an_organisation_can_require_a_second_factor(exchange):
    administrator, operator = support.member("administrator"), support.member("operator")
    support.logged_in(administrator).post(
        "/o/ex/profile/", {"name": "Exchange", "language": "ru", "requires_second_factor": "on"}
    )
    unverified = support.logged_in(operator)
    assert unverified.get("/o/ex/")["Location"] == "/account/second-factor/"
    assert unverified.get("/api/v1/orgs/ex/events/").status_code == 403
    verified, _codes = with_second_factor(operator)
    assert verified.get("/o/ex/").status_code == 200
    assert unverified.get("/o/ex/").status_code == 302
    assert support.api_client("operator").get("/api/v1/orgs/ex/events/").status_code == 200


def test_a_code_in_an_older_session_confirms_it_and_leaves_the_second_factor_on(exchange):
    exchange.organisation.requires_second_factor = True
    exchange.organisation.save()
    actor = support.member("operator")
    older = support.logged_in(actor)
    _newer, codes = with_second_factor(actor)
    older.post("/account/second-factor/", {"code": codes[0]})
    assert older.get("/o/ex/").status_code == 200
    assert TOTPDevice.objects.get().confirmed


def test_the_command_switches_off_a_lost_second_factor(exchange):
    actor = support.member("operator")
    with_second_factor(actor)
    support.svod("admin", "reset-second-factor", actor.user.email)
    assert is_in(log_in(actor.user.email)[0])


def test_the_first_administrator_creates_an_organisation_and_holds_its_working_roles(db, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.StringIO(PASSWORD + "\n"))
    support.svod("admin", "add", "First@Test.example")
    client, _response = log_in("first@test.example")
    fields = {"name": "Биржа", "slug": "new", "kind": "exchange", "time_zone": "Europe/Moscow"}
    assert client.post("/account/new-organisation/", fields)["Location"] == "/o/new/"
    assert Actor.member(User.objects.get(), "new").roles == {"administrator", "operator", "analyst", "approver"}
    assert "already exists" in client.post("/account/new-organisation/", fields).text
    assert (
        "not a time zone" in client.post("/account/new-organisation/", {**fields, "slug": "b", "time_zone": "x"}).text
    )
    support.organisation("broker", "other")
    assert client.get("/o/other/").status_code == 404


def test_a_weak_first_password_is_refused(db, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.StringIO("short\n"))
    with pytest.raises(CommandError, match="too short"):
        support.svod("admin", "add", "first@test.example")
    assert not User.objects.exists()


def test_the_switcher_lists_a_persons_organisations_and_no_others(exchange):
    actor = support.member("operator")
    support.organisation("broker", "ours")
    support.organisation("broker", "theirs")
    support.svod("admin", "add", actor.user.email, "--org", "ours")
    page = support.logged_in(actor).get("/o/ex/").text
    assert 'href="/o/ours/"' in page
    assert "theirs" not in page


def test_the_language_follows_the_browser_until_it_is_switched(db, client):
    assert "Забыли пароль" in client.get("/login/", headers={"Accept-Language": "ru"}).text
    assert client.get("/language/?to=en&next=//elsewhere.example/")["Location"] == "/"
    assert "Forgot your password" in client.get("/login/", headers={"Accept-Language": "ru"}).text


def test_the_login_page_lists_no_logins_outside_the_demo(exchange, client):
    assert "demo" not in client.get("/login/").text
