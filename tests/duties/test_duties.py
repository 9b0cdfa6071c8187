from datetime import datetime, timedelta
from smtplib import SMTPException
from zoneinfo import ZoneInfo

import pytest
import time_machine
from django.core.mail.backends.locmem import EmailBackend
from django.db import transaction

from apps.duties import outbox
from apps.duties.deadlines import DUTY_KINDS, DutyKind
from apps.duties.models import Duty, Mail
from apps.tenants.files import save_file
from apps.tenants.roles import Role
from apps.tenants.work import JOBS
from tests import support

DUE = datetime(2024, 11, 1, 19, 0, tzinfo=ZoneInfo("Europe/Moscow"))
HOUR, SECOND = timedelta(hours=1), timedelta(seconds=1)


@pytest.fixture
def clock(exchange, monkeypatch):
    for name in set(JOBS) - {"remind", "send-mail"}:
        monkeypatch.delitem(JOBS, name)
    with time_machine.travel(DUE - 2 * HOUR, tick=False) as traveller:
        yield traveller


@pytest.fixture
def declare(clock):
    yield lambda **more: DutyKind("test", "File the form", "§1", Role.OPERATOR, HOUR, **more)
    del DUTY_KINDS["test"]


def test_the_role_is_warned_once_before_and_once_after_the_deadline(declare, clock, mailoutbox):
    operator, _analyst = support.member("operator"), support.member("analyst")
    declare().open("a", DUE, "Form A")
    counts = []
    for moment in (DUE - HOUR - SECOND, DUE - HOUR, DUE, DUE + SECOND, DUE + HOUR):
        clock.move_to(moment)
        support.beat()
        counts.append(len(mailoutbox))
    assert counts == [0, 1, 1, 2, 2]
    assert [letter.subject for letter in mailoutbox] == [
        "Приближается срок: File the form Form A",
        "Просрочено: File the form Form A",
    ]
    assert {address for letter in mailoutbox for address in letter.to} == {operator.user.email}


def test_an_automatic_duty_warns_only_when_at_risk_and_says_why(declare, clock, mailoutbox):
    support.member("operator")
    kind = declare(automatic=True)
    kind.open("a", DUE)
    clock.move_to(DUE - HOUR)
    support.beat()
    assert mailoutbox == []
    kind.set_risk("a", "No trades are loaded.")
    support.beat()
    assert "No trades are loaded." in mailoutbox[0].body
    assert Duty.objects.get().state == "at_risk"


def test_many_duties_share_a_letter_which_falls_back_to_the_administrators(declare, clock, mailoutbox):
    administrator, kind = support.member("administrator"), declare()
    kind.open_many(kind.draft(str(number), DUE) for number in range(60))
    clock.move_to(DUE + SECOND)
    support.beat()
    (letter,) = mailoutbox
    assert (letter.to, "и ещё 10" in letter.body) == ([administrator.user.email], True)


@pytest.mark.parametrize(("done", "state", "minutes"), [(DUE, "on_time", None), (DUE + SECOND, "late", 1)])
def test_the_first_completion_is_the_record(declare, clock, done, state, minutes):
    kind = declare()
    kind.open("a", DUE)
    kind.complete("a", at=done)
    kind.complete("a", at=DUE + 5 * HOUR)
    kind.open("a", DUE + 9 * HOUR)
    (row,) = support.report("punctuality", date="2024-11-01")
    assert (row["state"], row["minutes_late"], row["due_at"]) == (state, minutes, DUE)


def test_the_home_page_puts_overdue_before_due_and_leaves_out_the_lapsed(declare):
    kind = declare()
    for key, due in (("Coming", DUE), ("Missed", DUE - 3 * HOUR), ("Dropped", DUE)):
        kind.open(key, due, f"{key} form")
    kind.lapse("Dropped")
    browser = support.logged_in(support.member("auditor"))
    page = browser.get("/o/ex/").text
    assert page.index("Missed form") < page.index("1 h 0 min overdue") < page.index("Coming form")
    assert "Dropped form" not in page
    assert browser.get("/o/ex/calendar/").text.count(">File the form<") == 3


def test_a_letter_goes_once_for_its_key_with_a_one_line_subject_and_its_file(clock, mailoutbox):
    file = save_file("test", ".pdf", b"%PDF")
    for _ in range(2):
        outbox.send("key", ["a@test.example"], "Hello\r\nBcc: b@test.example", "Body", {"notice.pdf": file})
        support.work()
    (letter,) = mailoutbox
    assert (letter.subject, letter.recipients()) == ("Hello Bcc: b@test.example", ["a@test.example"])
    assert [tuple(each) for each in letter.attachments] == [("notice.pdf", b"%PDF", "application/pdf")]


def test_mail_of_a_failed_transaction_never_leaves(clock, mailoutbox):
    with transaction.atomic():
        outbox.send("key", ["a@test.example"], "Subject", "Body")
        transaction.set_rollback(True)
    support.beat()
    assert mailoutbox == []


def test_failed_mail_shows_as_unsent_holds_up_no_other_and_is_retried(clock, mailoutbox, monkeypatch):
    deliver = EmailBackend.send_messages

    def refuse_one(backend, letters):
        if letters[0].to == ["down@test.example"]:
            raise SMTPException("mailbox is full")
        return deliver(backend, letters)

    monkeypatch.setattr(EmailBackend, "send_messages", refuse_one)
    outbox.send("key", ["down@test.example", "up@test.example"], "Subject", "Body")
    support.work()
    assert [(row["state"], row["error"]) for row in support.report("outbox")] == [
        ("unsent", "SMTPException: mailbox is full"),
        ("sent", ""),
    ]
    monkeypatch.setattr(EmailBackend, "send_messages", deliver)
    clock.shift(timedelta(minutes=3))
    support.beat()
    assert (len(mailoutbox), Mail.objects.filter(sent_at=None).count()) == (2, 0)


def test_the_calendar_shows_an_open_duty_among_many_done_ones(declare):
    kind = declare()
    for number in range(6):
        kind.open(f"done-{number}", DUE - HOUR)
        kind.complete(f"done-{number}")
    kind.open("open", DUE, "Still owed")
    assert "Still owed" in support.logged_in(support.member("operator")).get("/o/ex/calendar/").text
