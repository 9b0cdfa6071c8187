import io
from dataclasses import replace
from datetime import date
from decimal import Decimal as D

import pytest
from django.core import mail
from django.core.exceptions import PermissionDenied
from django.core.files.base import ContentFile
from django.utils import timezone
from openpyxl import load_workbook

from apps.disclosure.publishing import content_of
from apps.duties.models import Duty, Mail
from apps.exchange.indices import catalogue, changes, methodology
from apps.exchange.indices.models import Change
from apps.exchange.indices.publications import METHODOLOGY, NOTICES
from apps.exchange.indices.review import review
from apps.tenants.errors import Refusal
from apps.tenants.files import read_file
from apps.tenants.work import JOBS, run_now
from tests import support
from tests.exchange.indices.conftest import TEN

URGENT = {"ground": "additional_issue", "summary": "Дополнительный выпуск"}


def found(change):
    return review(change, timezone.localdate())


def codes(findings):
    return [each.code for each in findings]


def facts(key):
    return {column.name: value for column, value in content_of(NOTICES.latest(key)).facts}


def duty(kind):
    return Duty.objects.filter(kind=kind).latest("pk")


def take_effect():
    job = JOBS["index-changes"]
    for options in job.due(timezone.localtime()):
        run_now(job, options)
    assert job.due(timezone.localtime()) == []


def test_a_draft_shows_its_figures_and_every_rule_that_it_breaks(running):
    good = found(running.draft("2024-10-16"))
    assert (good.breaches, good.earliest) == ([], date(2024, 10, 16))
    assert (good.new.factor * 201, good.new.weights["S10"] * 201, good.new.value) == (101, 10000, 101)
    bad = running.draft("2024-10-15", {"S0": 1, "B0": 1})
    assert codes(found(bad).breaches) == ["notice", "issuers", "not_a_share", "unvalued"]
    with pytest.raises(Refusal, match="The earliest lawful date is 2024-10-16"):
        changes.submit(running.analyst, bad)
    assert codes(found(running.draft("2024-10-16", TEN)).breaches) == ["no_difference"]


def test_approval_publishes_and_mails_the_notice(running):
    change = running.draft("2024-10-16")
    changes.submit(running.analyst, change)
    assert timezone.localdate(duty("index-decision").due_at) == date(2024, 10, 2)
    running.approve(change)
    assert duty("index-decision").state == "on_time"
    assert facts("main-1-advance")["factor"] == D("0.5024875622")
    support.work()
    letters = [each for each in mail.outbox if "Уведомление об изменении индексного списка" in each.subject]
    assert sorted(each.to for each in letters) == [["one@member.example"], ["two@member.example"]]
    files = {name.rpartition(".")[2]: content for name, content, _type in letters[0].attachments}
    assert files["pdf"].startswith(b"%PDF")
    rows = list(load_workbook(io.BytesIO(files["xlsx"])).active.values)
    assert (
        "№",
        "Наименование ценной бумаги",
        "Торговый код ценной бумаги",
        "Количество ценных бумаг, шт.",
        "Доля в индексе",
    ) in rows
    assert (3, "Акция S10", "S10", 10000, 49.7512) in rows
    assert {"Поправочный коэффициент равен 0,5024875622", "Текущее значение индекса равно 101,00"} < {
        row[0] for row in rows
    }


def test_no_one_approves_their_own_work_even_through_a_key(running):
    both = support.member("analyst", "approver")
    change = running.draft("2024-10-16")
    changes.edit(both, change, {"summary": "Правка"})
    for actor in (both, replace(both, name="API: a key")):
        with pytest.raises(Refusal, match="a different person"):
            running.approve(change, actor)
    with pytest.raises(PermissionDenied):
        running.approve(change, running.analyst)


def test_an_approval_a_day_late_is_refused(running, clock):
    change = running.draft("2024-10-16")
    changes.submit(running.analyst, change)
    clock("2024-10-03 00:00")
    with pytest.raises(Refusal, match=r"(?s)disclosed by 2024-10-02.*earliest lawful date is 2024-10-17"):
        running.approve(change)
    assert not NOTICES.current().exists()


def test_an_approver_approves_only_what_they_saw_and_only_once(running):
    change = running.draft("2024-10-16")
    changes.submit(running.analyst, change)
    seen = change.revision
    changes.edit(running.analyst, change, {"effective": date(2024, 10, 17)})
    assert (change.state, duty("index-decision").state) == ("draft", "lapsed")
    with pytest.raises(Refusal, match="edited after you opened it"):
        running.approve(change, revision=seen)
    with pytest.raises(Refusal, match="later than today"):
        running.approve(change, decided=date(2024, 10, 3))
    running.approve(change)
    with pytest.raises(Refusal, match="Approved"):
        running.approve(change)
    with pytest.raises(Refusal, match="Approved"):
        changes.edit(running.analyst, change, {"quantities": TEN})


def test_a_returned_draft_goes_back_to_its_author(running):
    change = running.draft("2024-10-16")
    changes.submit(running.analyst, change)
    changes.send_back(running.approver, change, "Проверьте количество")
    assert "Проверьте количество" in Mail.objects.get(to=running.analyst.user.email).body
    changes.submit(running.analyst, change)
    assert duty("index-decision").done_at is None


def test_one_regular_change_a_quarter_and_any_number_on_a_ground(running):
    running.approve(running.draft("2024-10-03", {**TEN, "S0": 2000}, **URGENT))
    rival = running.draft("2024-12-31", {**TEN, "S11": 1})
    changes.submit(running.analyst, rival)
    running.approve(running.draft("2024-10-16"))
    with pytest.raises(Refusal, match=r"(?s)one change a quarter.*2025-01-01"):
        running.approve(rival)
    assert "Исключительное основание: Дополнительный выпуск." in content_of(NOTICES.latest("main-1-advance")).text
    assert codes(found(running.draft("2024-10-02", ground="buy_back")).breaches) == ["settled", "no_summary"]


def test_a_draft_is_told_of_lists_that_were_approved_around_it(running, clock):
    stale = running.draft("2025-01-10", {**TEN, "S11": 1})
    clock("2024-10-02 21:00")
    running.approve(running.draft("2024-10-16"))
    assert "moved_on" in codes(found(stale).warnings)
    urgent = running.draft("2024-10-03", {**TEN, "S0": 2000}, **URGENT)
    assert "2024-10-16 does not take in this change of S0" in str(found(urgent).warning_texts[-1])


def test_the_change_takes_effect_with_no_jump_and_the_final_notice_follows(running, clock):
    change = running.approve(running.draft("2024-10-16"))
    clock("2024-10-15 20:00")
    running.history("2024-10-15", S0=110, S10=200)
    running.close("2024-10-15")
    take_effect()
    assert NOTICES.latest("main-1-final") is None
    clock("2024-10-16 00:00")
    take_effect()
    change.refresh_from_db()
    assert (change.state, duty("index-final-notice").state) == ("effective", "on_time")
    assert (facts("main-1-final")["factor"], facts("main-1-final")["value"]) == (D("0.3355481728"), 101)  # 101 / 301
    clock("2024-10-16 20:00")
    running.history("2024-10-16", S0=110, S10=200)
    running.close("2024-10-16")
    assert running.values("open", "close", "factor")[-1] == "101.00,101.00,0.3355481728"
    assert NOTICES.latest("main-1-final").version == 1

    running.history("2024-10-15", S0=110)
    running.catch_up()
    assert facts("main-1-final")["factor"] == D("0.5024875622")
    assert Mail.objects.filter(to="one@member.example").count() == 3


def test_the_final_notice_waits_for_the_close_and_says_so(running, clock):
    running.approve(running.draft("2024-10-16"))
    clock("2024-10-16 09:00")
    take_effect()
    assert "closing prices of 2024-10-15" in str(duty("index-final-notice").risk)
    running.close("2024-10-15")
    assert duty("index-final-notice").state == "on_time"


def test_a_split_between_approval_and_the_date_is_applied(running, clock):
    running.approve(running.draft("2024-10-04", **URGENT))
    running.load("splits", "date,ticker,ratio", "2024-10-03,S10,10")
    clock("2024-10-04 20:00")
    running.close("2024-10-03", "2024-10-04")
    assert "S10,100000,49.7512" in running.rows("index-weights", "ticker", "quantity", "weight")
    assert running.values()[-1] == "101.00"


def test_of_two_changes_with_one_date_the_later_approved_stands(running, clock):
    running.approve(running.draft("2024-10-03", **URGENT))
    running.approve(running.draft("2024-10-03", {**TEN, "S11": 100}, **URGENT))
    clock("2024-10-03 20:00")
    running.close("2024-10-03")
    assert running.values("close", "factor")[-1] == "101.00,0.9901960784"
    assert facts("main-2-final")["factor"] == D("0.9901960784")


def test_a_withdrawal_is_public_and_frees_the_quarter(running, clock):
    change = running.approve(running.draft("2024-10-16"))
    changes.withdraw(running.approver, change, "Решение отменено")
    assert (NOTICES.latest("main-1-advance").version, facts("main-1-advance")["stage"]) == (2, "withdrawn")
    assert "Решение отменено" in Mail.objects.filter(to="one@member.example").latest("pk").body
    assert duty("index-final-notice").state == "lapsed"
    assert len(running.rows("index-weights", "ticker", date="2024-10-16")) == 10
    again = running.approve(running.draft("2024-10-17"))
    clock("2024-10-17 00:00")
    with pytest.raises(Refusal, match="has come"):
        changes.withdraw(running.approver, again, "Поздно")


def test_a_new_index_starts_on_its_first_lists_date(running, clock):
    catalogue.add_index(
        running.analyst, "New", {"name": "Новый", "kind": "share", "first_value": 100, "first_prices": "vwap"}
    )
    assert codes(found(running.draft("2024-10-05", code="New")).breaches) == ["not_trading"]
    running.approve(running.draft("2024-10-03", code="New"))
    clock("2024-10-04 20:00")
    running.history("2024-10-03")
    running.history("2024-10-04", S10=110)
    running.close("2024-10-03", "2024-10-04")
    assert running.rows("index", "close", index="new") == ["100.00", "105.00"]
    assert facts("new-1-final")["value"] == 100
    assert found(running.draft("2024-10-18", TEN, code="New")).breaches == []


def test_the_methodology_goes_the_same_way_and_is_owed_to_the_bank_of_russia(running, clock):
    first = running.approve(running.draft("2024-10-02", code=None))
    assert timezone.localdate(duty("index-methodology").due_at) == date(2024, 10, 6)
    with pytest.raises(Refusal, match="between the approval"):
        methodology.record_sending(running.analyst, first, date(2024, 9, 30), "1")
    clock("2024-10-07 12:00")
    methodology.record_sending(running.analyst, first, date(2024, 10, 6), "Исх-1")
    assert duty("index-methodology").state == "on_time"
    take_effect()
    assert codes(found(running.draft("2024-10-20", code=None)).breaches) == ["notice", "no_difference"]
    signed = methodology.keep_pdf(ContentFile(b"%PDF-1.7 signed", "signed.pdf"))
    second = running.approve(running.draft("2024-10-21", code=None, pdf=signed))
    assert read_file(METHODOLOGY.latest("edition-2").files.get(name__endswith=".pdf").file) == b"%PDF-1.7 signed"
    assert [methodology.in_force(date(2024, 10, day)) for day in (20, 21)] == [first, second]
    assert codes(found(running.draft("2024-12-01", code=None, text="Иной")).breaches) == ["quarter"]
    changes.withdraw(running.approver, second, "Ошибка")
    assert methodology.in_force(date(2024, 10, 21)) == first
    assert "withdrawn" in str(METHODOLOGY.latest("edition-2").subject)
    assert Change.objects.get(pk=first.pk).state == "effective"
    with pytest.raises(Refusal, match="not a PDF"):
        methodology.keep_pdf(ContentFile(b"<html>", "page.pdf"))
