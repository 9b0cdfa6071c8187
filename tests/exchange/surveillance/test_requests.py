import io

import openpyxl
import pytest

from apps.exchange.surveillance.models import Request
from tests import support
from tests.exchange.liquidity.floor import duty, trade
from tests.exchange.surveillance.conftest import DAY, EVE, PUMP

REQUESTS = "/api/v1/orgs/ex/regulator-requests/"


@pytest.fixture
def ask(watched):
    """Records a request about a day with these trades, and returns its test or its error."""
    api = support.api_client("analyst")

    def post(trades, **fields):
        watched.deal(*trades)
        watched.run("surveillance", date=DAY)
        answer = api.post(
            REQUESTS + "new/", {"reference": "1", "received": DAY, "ticker": "thin", "date": DAY} | fields
        )
        return answer.json().get("test") or answer.json()["error"]["message"]

    return post


def figures(test):
    return test["deviation"], test["threshold"], test["verdict"]


GAP_UP = [trade(DAY, "THIN", 115, at="10:00")]


@pytest.mark.parametrize(
    ("factor", "expected"), [("1", ("9.0000", "10.0000", "within")), ("0.5", ("12.0000", "10.0000", "significant"))]
)
def test_overnight_news_less_the_indexs_move(watched, ask, factor, expected):
    watched.set(halt_index_factor=factor)
    watched.load("history", "date,ticker,open,close", f"{EVE},IDX,1,1000", f"{DAY},IDX,1060,5000")
    assert figures(ask(GAP_UP, clause="13.1")) == expected


def test_overnight_needs_the_indexs_move_and_takes_it_by_hand_and_across_a_split(watched, ask):
    watched.load("splits", "date,ticker,ratio", f"{DAY},THIN,2")
    trades = [trade(DAY, "THIN", 40, at="10:00")]
    untested = ask(trades, clause="13.1")
    assert (untested["verdict"], "IDX lacks that day's opening value" in untested["remark"]) == ("untested", True)
    assert figures(ask(trades, clause="13.1", reference="2", index_move="-5")) == ("-15.0000", "8.0000", "significant")


def test_news_during_the_day_opens_a_case_that_the_daily_tests_leave_alone(watched, ask):
    test = ask(PUMP, clause="13.2", time="10:30")
    assert figures(test) == ("30.0000", "10.0000", "significant")
    watched.run("surveillance", date=DAY)
    assert f"{test['case']},13.2,open,1" in watched.rows("deviations", "case", "clause", "state", "request", date=DAY)
    assert "No trade was made before" in ask(PUMP, clause="13.2", time="10:05", reference="2")["remark"]


def test_a_group_is_left_out_as_one_person_and_absent_codes_are_named(ask):
    test = ask(PUMP, clause="13.4", persons="client5; CLIENT6\nNOBODY")
    assert (test["person"], *figures(test)) == ("CLIENT5, CLIENT6, NOBODY", "-9.0909", "8.0000", "significant")
    assert "made no trade in it that day: NOBODY" in test["remark"]


@pytest.mark.parametrize(
    ("trades", "fields", "said"),
    [
        (PUMP, {"persons": "NOBODY"}, "made no trade"),
        (PUMP, {"persons": "CLIENT1, CLIENT3, CLIENT7"}, "party to every trade"),
        (GAP_UP, {"persons": "CLIENT1"}, "§13.3 applies"),
        ([row.replace("THIN", "AAA") for row in PUMP], {"persons": "CLIENT7", "ticker": "AAA"}, "not on the list"),
    ],
)
def test_a_test_that_gives_no_verdict_is_recorded_with_the_reason(ask, trades, fields, said):
    test = ask(trades, clause="13.4", **fields)
    assert (test["verdict"], test["case"], said in test["remark"]) == ("untested", None, True)
    assert (
        support.logged_in(support.member("auditor")).get(f"/o/ex/surveillance-tests/{test['test']}/").status_code == 200
    )


def test_a_request_that_is_filled_in_wrongly_stores_nothing(ask):
    for fields, said in (
        ({"clause": "13.2"}, "time: This test needs it"),
        ({"clause": "13.4", "persons": " , "}, "This test needs it"),
        ({"clause": "13.3"}, "clause"),
        ({"clause": "13.1", "ticker": "IDX"}, "no such security"),
        ({"clause": "13.1", "date": "2024-10-13"}, "no trading on this day"),
        ({"clause": "13.1", "answer_by": EVE}, "before the request was received"),
    ):
        assert said in ask(PUMP, **fields)
    assert not Request.objects.exists()


def test_a_request_takes_more_tests_and_is_a_duty_until_it_is_answered(ask):
    ask(PUMP, clause="13.2", time="10:30", answer_by="2024-10-18")
    assert "recorded already" in ask(PUMP, clause="13.1")
    pk, api = Request.objects.get().pk, support.api_client("approver")
    api.post(f"{REQUESTS}{pk}/tests/", {"clause": "13.4", "ticker": "THIN", "date": DAY, "persons": "CLIENT1"})
    assert [each["verdict"] for each in api.get(f"{REQUESTS}{pk}/").json()["tests"]] == ["significant", "within"]
    book = openpyxl.load_workbook(io.BytesIO(api.get(f"{REQUESTS}{pk}/?format=xlsx").content))
    assert "CLIENT1" in list(book.active.values)[-1]
    assert duty("regulator-request", pk).state == "open"
    assert api.post(f"{REQUESTS}{pk}/answer/", {"answer": "Letter 7"}).status_code == 200
    assert api.post(f"{REQUESTS}{pk}/answer/", {"answer": "Letter 8"}).status_code == 400
    assert duty("regulator-request", pk).state == "on_time"
