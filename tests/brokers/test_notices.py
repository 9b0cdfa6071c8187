import io
from decimal import Decimal as D

import openpyxl
import pytest
from django.core import mail
from django.core.mail.backends.locmem import EmailBackend
from django.test import Client

from apps.brokers.changes import terms_changed
from apps.brokers.models import ListEntry, MarginCall, Notice, Revaluation
from apps.brokers.monitoring import revaluation
from apps.tenants.models import AppendOnlyError, Invitation, JobRun
from tests import support
from tests.brokers.desk import load, pk, positions, price, revalue
from tests.support import report

ENGLISH = {"Accept-Language": "en"}


def fall_to(clock, time, last):
    clock(time)
    price(time, last)
    return revalue()


def test_one_notice_for_each_fall_with_gapless_numbers(desk, clock):
    for time, last in (("11:00", 90), ("11:05", 70), ("11:10", 91), ("11:15", 95), ("11:20", 93)):
        fall_to(clock, time, last)
    assert [(row["number"], row["value"], row["in_time"]) for row in report("notices")] == [(2, 3300, 1), (1, 3000, 1)]
    assert report("notices", date="2024-11-15") == []


def test_a_spell_without_a_price_brings_no_second_notice(desk, clock):
    load("instruments", "ticker,kind", "NEW,share")
    fall_to(clock, "11:00", 90)
    for extra, status in ((-1, "unknown"), (0, "notice")):
        positions("P1,AAA,100", "P1,RUB,-6000", f"P1,NEW,{extra}")
        assert revalue()["P1"]["status"] == status
    assert Notice.objects.count() == 1


def test_the_letter_gives_the_three_figures_and_the_consequences(desk, clock):
    positions("P2,RUB,-1")
    fall_to(clock, "11:00", "90.005")
    support.work()
    [letter] = mail.outbox
    assert letter.to == ["one@test.example"]
    for part in ("P1", "14.11.2024 в 11:00:00", "3\xa0000,50", "3\xa0240,18", "1\xa0800,10", "закроет позиции"):
        assert part in letter.body
    assert {row["portfolio"]: row["mail"] for row in report("notices")} == {"P1": "sent", "P2": "no-address"}


def test_mail_that_failed_shows_as_unsent_and_is_retried(desk, clock, monkeypatch):
    def refuse(self, messages):
        raise OSError("the mail server is down")

    fall_to(clock, "11:00", 90)
    assert report("notices")[0]["mail"] == "queued"
    with monkeypatch.context() as patch:
        patch.setattr(EmailBackend, "send_messages", refuse)
        support.work()
    assert report("notices")[0]["mail"] == "unsent"
    clock("11:05")
    support.beat()
    assert (report("notices")[0]["mail"], Notice.objects.count()) == ("sent", 1)


def test_hourly_access_takes_the_place_of_a_notice_but_not_of_closing(desk, clock):
    load("portfolios", "portfolio,client,hourly_access", "P1,K1,yes")
    assert fall_to(clock, "11:00", 70)["P1"]["close_by"]
    assert report("notices") == []


def test_no_notice_goes_out_by_itself_before_the_liquid_list_is_loaded(desk):
    ListEntry.objects.all().delete()
    terms_changed()
    support.work()
    assert "liquid list" in str(JobRun.objects.get(job="margin", state="failed").message)
    assert report("notices") == []
    support.svod("run", "br", "margin")
    assert len(report("notices")) == 1


def test_the_monitor_says_that_the_latest_revaluation_failed_until_one_succeeds(desk, clock):
    browser = support.logged_in(support.member("auditor"))
    support.work()
    clock("10:01")
    ListEntry.objects.all().delete()
    terms_changed()
    support.work()
    assert "Load clearing rates and the liquid list" in browser.get("/o/br/reports/margin/", headers=ENGLISH).text
    assert "revaluation failed" in browser.get("/api/v1/orgs/br/reports/margin/", headers=ENGLISH).json()["warnings"][0]
    load("liquid-list", "ticker", "AAA")
    support.work()
    assert "revaluation failed" not in browser.get("/o/br/reports/margin/", headers=ENGLISH).text


def test_a_run_that_dies_leaves_nothing_and_the_next_sends_the_notice_once(desk, clock, monkeypatch):
    def die(*args, **kwargs):
        raise KeyboardInterrupt

    price("10:00", 70)
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(revaluation, "_announce", die)
        revaluation.revalue()
    assert [model.objects.count() for model in (Notice, MarginCall, Revaluation)] == [0, 0, 0]
    revalue()
    assert [row["number"] for row in report("notices")] == [1]


def test_the_journal_cannot_be_changed_and_exports_to_excel(desk, clock):
    fall_to(clock, "11:00", "90.005")
    notice = Notice.objects.get()
    for change in (notice.save, notice.delete, Notice.objects.all().delete, lambda: Notice.objects.update(value=D(1))):
        with pytest.raises(AppendOnlyError):
            change()
    assert notice.digest == notice.digest_after("")
    content = support.api_client("auditor").get("/api/v1/orgs/br/reports/notices/?format=xlsx").content
    *_heading, row = openpyxl.load_workbook(io.BytesIO(content)).active.values
    assert (*row[:5], f"{row[5]:%F %R}") == (1, "P1", 3000.5, 3240.18, 1800.1, "2024-11-14 11:00")


@pytest.fixture
def customer(desk):
    actor = support.member("client")
    load("portfolios", "portfolio,client,email", f"P1,K1,{actor.user.email.upper()}")
    return actor


def test_a_client_sees_their_own_and_nothing_else(customer, clock):
    positions("P2,RUB,-1")
    fall_to(clock, "11:00", 90)
    browser, notices = support.logged_in(customer), dict(Notice.objects.values_list("code", "pk"))
    home = browser.get("/o/br/", follow=True).text
    assert "P1" in home and "P2" not in home.split("</header>")[1]
    for code, status in (("P1", 200), ("P2", 404)):
        assert browser.get(f"/o/br/cabinet/portfolios/{pk(code)}/").status_code == status
        assert browser.get(f"/o/br/cabinet/notices/{notices[code]}/").status_code == status
    for name in ("my-margin", "my-notices", "my-liquid-list"):
        assert {row["portfolio"] for row in report(name, customer)} == {"P1"}
        assert report(name, support.member("client")) == report(name) == []
    assert report("my-liquid-list", customer)[0] | {"portfolio": ""} == {
        "portfolio": "",
        "ticker": "AAA",
        "short_allowed": True,
        "down": D("0.36"),
        "up": D("0.44"),
    }


def test_changing_the_address_takes_the_cabinet_away(customer):
    load("portfolios", "portfolio,client,email", "P1,K1,")
    assert report("my-margin", customer) == []


def test_a_new_portfolio_with_empty_cells_leaves_its_clients_address(customer):
    load("portfolios", "portfolio,client,name,email", "P3,K1,,")
    assert [row["portfolio"] for row in report("my-margin", customer)] == ["P1", "P3"]


def test_the_cabinet_says_how_much_is_missing(customer, clock):
    browser = support.logged_in(customer)
    assert "short of" not in browser.get("/o/br/cabinet/", headers=ENGLISH).text
    fall_to(clock, "11:00", 90)
    assert "is 240.00 ₽ short" in browser.get("/o/br/cabinet/", headers=ENGLISH).text  # 9,000 × 36 % − 3,000


def test_an_officer_invites_a_client_at_the_contracts_address(desk):
    partner = support.api_client("risk_officer")
    statuses = [partner.post("/api/v1/orgs/br/clients/invite/", {"client": code}).status_code for code in ("K1", "K2")]
    assert statuses == [200, 400]
    assert list(Invitation.objects.values_list("email", "roles")) == [("one@test.example", ["client"])]


def test_the_risk_disclosure_is_public_and_names_the_officer(desk):
    browser = support.logged_in(support.member("risk_officer"))
    url = browser.post("/o/br/risk-disclosure/", {"officer": "Head of <risk>", "text": "First.\n\nSecond."}).url
    page = Client().get(url, headers=ENGLISH).text
    assert "Head of &lt;risk&gt;" in page and "Second." in page
    assert "Second." in browser.get("/o/br/risk-disclosure/").text
