import io
import shutil
import subprocess
from datetime import date

import pytest
from django.core import mail
from openpyxl import load_workbook

from apps.duties.models import Duty
from apps.funds.depositary import links
from apps.funds.models import Fund, Holdings, ReceivedRegister, Register
from apps.tabular.intake.loading import load_text
from apps.tenants.errors import Refusal
from apps.tenants.models import Event
from apps.tenants.models.base import AppendOnlyError
from apps.tenants.scope import org_url, within
from tests import support
from tests.funds import firm
from tests.funds.firm import MONDAY, TUESDAY, WEDNESDAY


@pytest.fixture
def client(am):
    load_text(am, "deltas", "date,ticker,delta\n2025-04-07,AC,0.5")
    load_text(am, "security-terms", "ticker,type,issue,tranche,series\nA,=обыкновенная<b>,1-01,T2,S3")
    firm.day_of(am, MONDAY, AF=-5, AC=2, B=10)
    return support.api_client("portfolio_manager")


def draw(client, status=200, underlying="A", more=None, **items):
    body = {"items": [{"asset": asset, "quantity": quantity} for asset, quantity in items.items()], "reason": "Why"}
    return firm.post(client, "draw-register", body | (more or {}), status, fund="F", underlying=underlying)


def state(number):
    return next(row for row in support.report("registers") if row["number"] == number)


def test_a_register_lists_what_the_order_asks_and_covers_the_short(client):
    assert draw(client, A=40, AC=2)["number"] == 1
    register = client.get(org_url("api-register", number=1)).json()
    share, call, short = register["entries"]
    assert [share[name] for name in ("group", "kind", "issue", "tranche", "series", "issuer", "quantity")] == [
        *("property", "share", "1-01", "T2", "S3", "Alpha", "40")
    ]
    assert [call[name] for name in ("group", "spec", "strike", "lot", "future", "future_lot", "amount")] == [
        *("call", "OPT", "1000", "1", "AF", "10", "1000.00")
    ]
    assert (short["group"], short["quantity"], register["cover"]) == ("short", "5", "5000.00")
    support.beat()
    assert firm.checks(MONDAY)["2.8", "A"]["status"] == "ok"
    assert Duty.objects.get(kind="send-register").due_at.date() == TUESDAY
    with pytest.raises(AppendOnlyError):
        Register.objects.update(document="")


def test_its_files_are_russian_and_keep_text_as_text(client):
    draw(client, A=40)
    xlsx, pdf = (client.get(org_url("api-register", number=1), {"format": each}).content for each in ("xlsx", "pdf"))
    cells = {cell.value: cell.data_type for row in load_workbook(io.BytesIO(xlsx))["Перечень"].rows for cell in row}
    assert (cells["=обыкновенная<b>"], cells[40]) == ("s", "n")
    if not shutil.which("pdftotext"):
        pytest.skip("pdftotext is not installed")
    text = subprocess.run(["pdftotext", "-", "-"], input=pdf, capture_output=True, check=True).stdout.decode()
    assert all(words in text for words in ("Перечень № 1", "Первый фонд", "=обыкновенная<b>", "Alpha"))


@pytest.mark.parametrize(
    ("items", "said"),
    [
        ({"RUB": 5}, "§2.10"),
        ({"AF": 1}, "§2.11"),
        ({"B": 10}, "§2.14"),
        ({"A": 101}, "has only 100"),
        ({"AC": "0.5"}, "whole numbers"),
        ({"NOPE": 1}, "NOPE"),
        ({}, "Put something"),
    ],
)
def test_a_forbidden_cover_is_refused_and_takes_no_number(client, items, said):
    assert said in draw(client, 400, **items)["error"]["message"]
    assert draw(client, A=1)["number"] == 1


def test_an_asset_serves_one_cover_until_that_is_released(am, client):
    load_text(am, "correlations", "date,ticker,against,correlation,beta\n2025-04-04,A,IX,0.9,1")
    draw(client, A=60)
    assert "60 are in another cover (§2.11)" in draw(client, 400, "IX", A=41)["error"]["message"]
    draw(client)
    assert draw(client, underlying="IX", A=100)["number"] == 3


def test_a_proposal_covers_planned_contracts_and_stores_nothing(client):
    answer = draw(client, more={"step": "propose", "planned": [{"asset": "AF", "quantity": -3}]})
    assert (answer["aggregate_short"], answer["cover"], answer["enough"]) == ("8000.00", "8400.00", True)
    assert [(row["asset"], row["free"], row["quantity"]) for row in answer["assets"]][:2] == [
        ("A", "100", "84"),
        ("AC", "2", None),
    ]
    assert not Register.objects.exists()


def test_a_change_needs_a_difference_and_a_reason(am, client):
    draw(client, A=40)
    assert "Nothing has changed" in draw(client, 400, A=40)["error"]["message"]
    assert "reason" in draw(client, 400, more={"reason": ""}, A=50)["error"]["message"]
    with pytest.raises(Refusal, match="first register"):
        firm.cover(am, MONDAY, "A", A=1)
    firm.cover(am, MONDAY, "A", A=40)
    assert [(row["quantity"], row["register"]) for row in support.report("covers")] == [(40, 1)]


def test_a_trade_in_the_covered_contracts_calls_for_a_new_register(am, client, clock):
    draw(client, A=100)
    clock(TUESDAY)
    firm.day_of(am, TUESDAY, AF=-6)
    assert [row["clause"] for row in support.report("warnings")] == ["2.15"]
    draw(client, A=100)
    support.beat()
    assert support.report("warnings") == []
    assert [row["joined"] for row in support.report("covers")] == [MONDAY]


def test_objection_and_acceptance_reach_both_sides_with_their_times(am, client, clock):
    depositary = firm.link(am)
    theirs = support.api_client("controller", of=depositary)
    draw(client, A=40)
    firm.post(client, "send-register", number=1)
    firm.post(client, "send-register", status=400, number=1)
    with within(depositary):
        pk = Event.objects.get(type="register.received").data["id"]
        firm.post(theirs, "decide-register", {"verdict": "objected"}, 400, pk=pk)
        firm.post(theirs, "decide-register", {"verdict": "objected", "comment": "Too small"}, pk=pk)
        firm.post(theirs, "decide-register", {"verdict": "accepted"}, 400, pk=pk)
    assert (state(1)["state"], state(1)["comment"]) == ("objected", "Too small")

    draw(client, A=45)  # never sent, so the depositary must not learn of it
    draw(client, A=50)
    clock(WEDNESDAY)
    firm.post(client, "send-register", number=3)
    with within(depositary):
        pk = ReceivedRegister.objects.get(number=3).pk
        copy = theirs.get(org_url("api-received", pk=pk)).json()
        assert (copy["previous"], copy["in_time"]) == (1, False)
        assert [(row["asset"], row["before"], row["after"]) for row in copy["changes"]] == [("A", "40", "50")]
        firm.post(theirs, "decide-register", {"verdict": "accepted"}, pk=pk)
        inbox, file = support.report("inbox"), theirs.get(org_url("api-received", pk=pk), {"format": "pdf"}).content
        assert not Fund.objects.exists() and not Holdings.objects.exists() and not Register.objects.exists()
    assert [row["number"] for row in inbox] == [3, 1]
    assert (inbox[0]["received_at"], inbox[0]["decided_at"]) == (state(3)["sent_at"], state(3)["decided_at"])
    assert file == client.get(org_url("api-register", number=3), {"format": "pdf"}).content
    assert theirs.get(org_url("api-register", number=3)).status_code == 404
    duties = Duty.objects.filter(kind="send-register").order_by("key")
    assert [duty.state for duty in duties] == ["on_time", "overdue", "late"]


def test_nothing_is_sent_without_an_accepted_link(am, client):
    depositary, officer = support.organisation("depositary"), support.api_client("risk_officer")
    theirs = support.api_client("controller", of=depositary)
    load_text(am, "funds", f"fund,name,kind,qualified,depositary\nF,F,open,no,{depositary.slug}")
    draw(client, A=40)
    firm.post(officer, "invite-partner", {"partner": support.organisation("broker").slug}, 400)
    firm.post(officer, "invite-partner", {"partner": depositary.slug})
    firm.post(officer, "accept-link", status=400, partner=depositary.slug)
    firm.post(client, "send-register", status=400, number=1)
    with within(depositary):
        firm.post(theirs, "accept-link", partner="am")
        firm.post(theirs, "end-link", partner="am")
    firm.post(client, "send-register", status=400, number=1)
    assert [row["state"] for row in support.report("links")] == ["ended"]


def test_only_those_who_may_answer_an_invitation_see_its_buttons(am):
    depositary = support.organisation("depositary")
    links.invite(am, depositary.slug)
    with within(depositary):
        accept = org_url("accept-link", partner="am")
        pages = [
            support.logged_in(support.member(role)).get(org_url("report-links")) for role in ("controller", "auditor")
        ]
    assert [accept in page.text for page in pages] == [True, False]


def test_a_depositary_off_the_portal_gets_a_letter_and_only_then_is_the_duty_done(client):
    officer = support.api_client("risk_officer")
    draw(client, A=40)
    for address in ("wrong@test.example", "right@test.example"):
        firm.post(officer, "set-depositary", {"name": "Спецдеп", "email": address}, fund="F")
        assert firm.post(client, "send-register", number=1)["sent_at"] is None
    assert (state(1)["state"], Duty.objects.get(kind="send-register").state) == ("queued", "at_risk")
    support.work()
    (letter,) = (each for each in mail.outbox if each.attachments)
    assert (letter.to, [each[0] for each in letter.attachments]) == (
        ["right@test.example"],
        ["register-1.pdf", "register-1.xlsx"],
    )
    assert (state(1)["state"], state(1)["sent_at"].date()) == ("mailed", date(2025, 4, 7))
    assert Duty.objects.get(kind="send-register").state == "on_time"


@pytest.mark.parametrize("items", [{}, {"items": None}])
def test_a_cover_is_not_released_by_leaving_its_items_out(client, items):
    draw(client, A=100)
    body = {"planned": [{"asset": "AF", "quantity": -1}], "reason": "One more future", **items}
    refused = firm.post(client, "draw-register", body, 400, fund="F", underlying="A")
    assert "empty list" in refused["error"]["message"]
    assert firm.post(client, "draw-register", body | {"step": "propose"}, fund="F", underlying="A")["enough"]
    page = support.logged_in(support.member("risk_officer"))
    page.post(org_url("draw-register", fund="F", underlying="A"), {"step": "draw", "item:A": "", "reason": "Why"})
    assert (Register.objects.count(), support.report("covers")) == (2, [])
