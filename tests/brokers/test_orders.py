import threading
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal as D

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import connection

from apps.brokers.models import Notice, Order
from apps.brokers.monitoring import revaluation
from apps.market.models import DailyPrice
from apps.tenants.errors import Refusal
from apps.tenants.scope import within
from tests import support
from tests.brokers.desk import load, open_desk, positions, price, revalue
from tests.support import report

BUY = {"portfolio": "P2", "side": "buy", "asset": "AAA", "quantity": 200}
FILLS = "fill,order,quantity,price"
ORDERS = "order,portfolio,side,asset,quantity"


@pytest.fixture
def ask(desk):
    partner = support.api_client("risk_officer")
    return lambda what, **values: partner.post(f"/api/v1/orgs/br/orders/{what}/", {**BUY, **values}).json()


def cancel(code):
    return support.api_client("risk_officer").post("/api/v1/orgs/br/orders/cancel/", {"order": code}).status_code


def test_a_check_answers_with_the_clause_the_margin_and_the_largest_quantity(desk):
    reader = support.api_client("auditor", read_only=True)
    found = reader.post("/api/v1/orgs/br/orders/check/", {**BUY, "quantity": 280}).json()
    expected = {"decision": "reject", "clause": "10", "value": "10000.00", "adjusted": "10080.00", "largest": "270"}
    assert found.items() >= expected.items()
    assert not Order.objects.exists()


def test_an_accepted_order_holds_its_margin_until_it_is_cancelled(ask):
    first = ask("accept", order="A")
    assert first["decision"] == "accept"
    assert ask("accept", order="A") == first
    assert "other terms" in ask("accept", order="A", quantity=10)["error"]["message"]
    assert "other terms" in ask("accept", order="A", settles="2024-11-20")["error"]["message"]
    second = ask("accept", order="B")
    assert (second["decision"], second["largest"]) == ("reject", "70")
    assert [cancel("A"), cancel("A"), cancel("Z")] == [200, 200, 400]
    assert ask("accept", order="B")["decision"] == "accept"
    assert "cancelled" in ask("accept", order="A")["error"]["message"]


def test_a_fill_turns_the_reserve_into_a_position_once(ask):
    ask("accept", order="A")
    assert [load("fills", FILLS, "T1,A,50,98").added for _ in range(2)] == [1, 0]
    assert ask("check", quantity=10)["adjusted"] == "7560.00"
    assert revalue()["P2"]["value"] == 10100
    for bad, said in (("T2,A,151,98", "left of the order"), ("T2,Z,1,98", "Z"), ("T2,A,1,", "price")):
        with pytest.raises(Refusal, match=said):
            load("fills", FILLS, bad)
    load("fills", FILLS, "T2,A,100,98", "T3,A,50,98")
    assert (report("orders")[0]["state"], revalue()["P2"]["initial"]) == ("filled", 7200)
    listed = support.api_client("auditor").get("/api/v1/orgs/br/reports/fills/?q=p2&side=buy&sort=-fill").json()
    assert [(row["fill"], row["asset"]) for row in listed["results"]] == [("T3", "AAA"), ("T2", "AAA"), ("T1", "AAA")]


@pytest.mark.parametrize(("named", "settles"), [({}, "2024-11-19"), ({"settles": "2024-11-25"}, "2024-11-25")])
def test_an_order_that_names_no_date_settles_from_the_day_of_its_fill(ask, clock, named, settles):
    ask("accept", order="A", asset="OFF", quantity=10, **named)
    clock("12:00", 18)
    load("fills", FILLS, "T1,A,10,100")
    assert str(report("fills")[0]["settles"]) == settles
    assert ask("check", side="sell", asset="OFF", quantity=10, settles="2024-11-18")["ground"] == "temporary-short"


def test_resending_a_file_of_orders_reopens_nothing(desk):
    load("orders", ORDERS, "A,P2,buy,AAA,10", "B,P2,buy,AAA,10")
    load("fills", FILLS, "T1,A,10,100")
    load("orders", f"{ORDERS},cancelled", "B,P2,buy,AAA,10,yes")
    assert load("orders", ORDERS, "A,P2,buy,AAA,10", "B,P2,buy,AAA,10").unchanged == 2
    assert [row["state"] for row in report("orders")] == ["cancelled", "filled"]
    with pytest.raises(Refusal, match="other values"):
        load("orders", ORDERS, "A,P1,buy,AAA,10")


def test_a_withdrawal_is_reserved_and_then_paid_out(ask):
    withdrawal = {"side": "withdraw", "asset": "rub", "quantity": "6000"}
    assert ask("accept", order="W1", **withdrawal)["decision"] == "accept"
    assert ask("check", **withdrawal)["largest"] == "4000.00"
    assert ask("check", **withdrawal, exemption="tax")["ground"] == "exempt"
    load("fills", FILLS, "T1,W1,6000,")
    assert revalue()["P2"]["value"] == 4000


def test_a_conditional_order_is_checked_when_its_condition_is_met(ask):
    assert [ask("accept", order=code, waiting=True)["ground"] for code in "AB"] == ["waiting"] * 2
    assert [ask("accept", order=code)["ground"] for code in "AB"] == ["covered", "margin"]
    assert dict(Order.objects.values_list("code", "waiting")) == {"A": False, "B": True}


def test_the_rest_of_a_conditional_order_counts_once_part_of_it_is_filled(ask):
    conditional = (f"{ORDERS},waiting", "A,P2,buy,AAA,200,yes")
    load("orders", *conditional)
    load("fills", FILLS, "T1,A,50,100")
    load("orders", *conditional)
    assert ask("check", quantity=10)["adjusted"] == "7560.00"  # (50 + 150 + 10) × 100 × 36 %


def test_an_answer_names_the_stale_prices_that_it_rests_on(ask, clock):
    positions("P2,RUB,10000", "P2,BBB,1", "P2,OFF,1")
    assert ask("check")["stale"] is None
    clock("10:31")
    assert ask("check")["stale"] == "AAA, BBB"
    assert [ask("accept", order="A")["stale"] for _ in range(2)] == ["AAA, BBB"] * 2


def test_a_short_sale_is_checked_against_the_previous_close_or_that_sessions_last_trade(ask):
    def ground(asset, limit):
        return ask("check", side="sell", asset=asset, quantity=10, price=limit)["ground"]

    assert [ground("AAA", "95"), ground("AAA", "95.01"), ground("BBB", "99")] == [
        "short-sale-price",
        "covered",
        "no-close",
    ]
    price("18:00", 104, "BBB", day=13)
    assert not DailyPrice.objects.filter(ticker="BBB").exists()
    assert [ground("BBB", "98.8"), ground("BBB", "98.81")] == ["short-sale-price", "covered"]


def test_a_security_with_no_rate_cannot_be_sold_before_it_arrives(ask):
    positions("P2,OFF,10,trade,2024-11-18", "P2,RUB,1000,balance,", header="portfolio,asset,quantity,reason,settles")
    sale = {"side": "sell", "asset": "OFF", "quantity": 10}
    assert ask("check", **sale)["clause"] == "7"
    assert ask("check", **sale, settles="2024-11-18")["decision"] == "accept"


def test_a_check_sees_the_latest_price_rate_and_position_without_a_revaluation(ask):
    assert ask("check")["adjusted"] == "7200.00"
    price("10:00", 50)
    load("risk-rates", "date,asset,down,up", "2024-11-14,AAA,0.5,0.5")
    positions("P2,RUB,7499")
    assert ask("check").items() >= {"adjusted": "7500.00", "decision": "reject"}.items()


def test_an_order_that_cannot_be_valued_is_rejected_and_a_bad_one_refused(ask):
    load("instruments", "ticker,kind", "NEW,share")
    found = ask("accept", order="A", asset="NEW")
    assert (found["decision"], found["adjusted"], "NEW: no price" in found["reason"]) == ("reject", None, True)
    for bad in ({"asset": "NOPE"}, {"asset": "RUB"}, {"portfolio": "P9"}, {"quantity": 0}, {"price": "NaN"}):
        assert "error" in ask("check", **bad)


def test_the_form_and_a_file_give_the_same_answer(desk):
    browser = support.logged_in(support.member("auditor"))
    assert "7,200.00" in browser.post("/o/br/orders/check/", BUY, headers={"Accept-Language": "en"}).text
    orders = SimpleUploadedFile("new.csv", f"{ORDERS}\nA,P2,buy,AAA,200\nB,P2,buy,AAA,200".encode())
    found = browser.post("/api/v1/orgs/br/reports/order-checks/", {"orders": orders}).json()["results"]
    assert [(D(row["adjusted"]), row["decision"]) for row in found] == [(7200, "accept")] * 2


def test_only_those_who_may_use_a_rows_buttons_see_them(desk):
    load("orders", ORDERS, "A,P2,buy,AAA,10")
    for role, expected in (("auditor", []), ("administrator", ["fills/"]), ("risk_officer", ["fills/", "cancel/"])):
        rows = support.logged_in(support.member(role)).get("/o/br/reports/orders/").text.split("<tbody>")[1]
        assert [path for path in ("fills/", "cancel/") if path in rows] == expected


def race(organisation, *tasks):
    start = threading.Barrier(len(tasks))

    def run(task):
        try:
            with within(organisation):
                start.wait()
                return task()
        finally:
            connection.close()

    with ThreadPoolExecutor(len(tasks)) as pool:
        return list(pool.map(run, tasks))


@pytest.mark.django_db(transaction=True)
def test_orders_that_race_cannot_spend_the_same_margin(clock, broker):
    open_desk()

    def accepting(code):
        partner = support.api_client("risk_officer")
        return lambda: partner.post("/api/v1/orgs/br/orders/accept/", {**BUY, "order": code}).json()["decision"]

    assert sorted(race(broker.organisation, *map(accepting, "ABCD"))) == ["accept", "reject", "reject", "reject"]


@pytest.mark.django_db(transaction=True)
def test_revaluations_that_race_send_one_notice(clock, broker):
    open_desk()
    price("10:00", 70)
    race(broker.organisation, *[revaluation.revalue] * 3)
    assert list(Notice.objects.values_list("number", flat=True)) == [1]
