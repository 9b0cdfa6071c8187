import pytest

from apps.tabular.intake.loading import load_text
from apps.tenants.models import AuditEntry
from tests import support
from tests.funds import firm
from tests.funds.firm import MONDAY, TUESDAY

REPO = {
    "fund": "F",
    "side": "buy",
    "asset": "B",
    "quantity": 10,
    "first_sum": 500,
    "second_sum": 501,
    "second_leg": "2025-05-07",
}


@pytest.fixture
def client(am):
    firm.prices(am, MONDAY)
    firm.hold(am, MONDAY)
    return support.api_client("portfolio_manager", read_only=True)


def trade(side, asset, quantity):
    return {"fund": "F", "trades": [{"side": side, "asset": asset, "quantity": quantity}]}


def test_a_refused_trade_shows_each_limit_its_clause_and_what_would_pass(client):
    entries = AuditEntry.objects.count()
    answer = firm.post(client, "try-trades", trade("buy", "af", 11))
    assert (answer["verdict"], answer["clauses"]) == ("reject", ["2.1"])
    assert answer["largest"] == [{"asset": "AF", "quantity": "10"}]
    figures = [answer["checks"][0][name] for name in ("value_before", "value", "limit", "headroom", "outcome")]
    assert figures == ["10000.00", "21000.00", "20000.00", "-1000.00", "refuses"]
    assert AuditEntry.objects.count() == entries


def test_a_limit_on_an_issuer_that_is_not_held_is_known_until_the_issuer_is_renamed(am, client):
    def unknown():
        checks = firm.post(client, "try-trades", trade("buy", "A", 1))["checks"]
        return [check["subject"] for check in checks if check["status"] == "unknown"]

    load_text(am, "instruments", "ticker,kind,issuer\nG,share,Gamma")
    load_text(am, "limits", "fund,subject,max_share\nF,Gamma,5")
    assert unknown() == []
    load_text(am, "instruments", "ticker,kind,issuer\nG,share,Omega")
    assert unknown() == ["Gamma"]


def test_several_trades_are_tried_together(client):
    both = {"fund": "F", "trades": [*trade("buy", "AF", 11)["trades"], *trade("sell", "A", "10")["trades"]]}
    assert firm.post(client, "try-trades", both)["verdict"] == "accept"


def test_yesterdays_holdings_follow_todays_split(am, client, clock):
    """100 A at 100 become 1,000 at 10, so the limit of 20,000 leaves room for 1,000 more."""
    load_text(am, "splits", "date,ticker,ratio\n2025-04-08,A,10")
    clock(TUESDAY, 11)
    answer = firm.post(client, "try-trades", trade("buy", "A", 1001))
    assert (answer["verdict"], answer["largest"][0]["quantity"]) == ("reject", "1000")


def test_yesterdays_delta_serves_until_todays_is_out_and_none_is_unknown(am, client, clock):
    assert firm.post(client, "try-trades", trade("sell", "AC", 1))["reasons"][0].endswith("No delta: AC")
    load_text(am, "deltas", "date,ticker,delta\n2025-04-07,AC,0.5")
    firm.cover(am, MONDAY, "A", A=100)
    clock(TUESDAY, 11)
    answer = firm.post(client, "try-trades", trade("sell", "AC", 1))
    assert (answer["verdict"], answer["largest"][0]["quantity"], answer["holdings_date"]) == (
        "accept",
        "20",
        str(MONDAY),
    )


@pytest.mark.parametrize(
    ("body", "said"),
    [
        (trade("buy", "NOPE", 1), "NOPE"),
        (trade("buy", "AF", "1.5"), "whole numbers"),
        (trade("buy", "IX", 1), "cannot itself"),
        (trade("buy", "A", 0), "above 0"),
        (trade("buy", "A", "1e99"), "digits"),
        (trade("hold", "A", 1), "hold"),
        ({"fund": "F", "trades": []}, "required"),
        ({"fund": "F", "trades": [1]}, "list of at most"),
        ({**trade("buy", "A", 1), "fund": "X"}, "fund"),
        ({**trade("buy", "A", 1), "date": "2025-01-01"}, "Load the holdings"),
    ],
)
def test_a_bad_trade_is_explained(client, body, said):
    assert said in firm.post(client, "try-trades", body, 400)["error"]["message"]


@pytest.mark.parametrize(
    ("change", "clauses"),
    [
        ({}, []),
        ({"second_leg": "2025-05-08"}, ["4.1(5)"]),
        ({"off_exchange": True, "second_sum": 500}, ["4.1(1)", "4.1(2)"]),
    ],
)
def test_a_repo_is_tried(client, change, clauses):
    answer = firm.post(client, "try-repo", REPO | change)
    assert (answer["verdict"], answer["clauses"]) == ("reject" if clauses else "accept", clauses)
    assert answer["largest"][0]["quantity"] == ("0" if clauses else "1800")


def test_selling_what_a_repo_brought_is_refused(am, client):
    terms = "F,R1,buy,A,60,5000,5001,2025-04-01,2025-04-20,yes"
    load_text(am, "repos", f"fund,number,side,asset,quantity,first_sum,second_sum,made,second_leg,on_exchange\n{terms}")
    answer = firm.post(client, "try-trades", trade("sell", "A", 41))
    assert (answer["clauses"], answer["largest"][0]["quantity"]) == (["4.1(4)"], "40")
