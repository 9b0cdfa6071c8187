"""The depositary's recheck. Unless a test says otherwise, the manager draws up its register on Monday evening."""

from dataclasses import replace
from datetime import timedelta
from decimal import Decimal as D

import pytest

from apps.funds import stored
from apps.funds.depositary import rechecking
from apps.funds.models import Fund, ReceivedRegister
from apps.funds.registers import document
from apps.funds.registers.drawing import draw_up
from apps.funds.registers.sending import send
from apps.market.following import follow
from apps.market.reading import Market
from apps.tabular.intake.loading import load_rows, load_text
from apps.tenants.actors import Actor
from apps.tenants.models import AuditEntry
from apps.tenants.scope import org_url, within
from tests import support
from tests.funds import firm
from tests.funds.firm import MONDAY, TUESDAY

CORRELATIONS = "date,ticker,against,correlation,beta\n"
DISCLOSED = CORRELATIONS + "2025-04-04,A,IX,0.8,1\n2025-04-07,A,IX,0.75,1.5"


@pytest.fixture
def depositary(am):
    return firm.link(am)


@pytest.fixture
def theirs(depositary):
    """Loads a file as the depositary, which starts with the manager's instruments and contracts."""

    def load(kind, content):
        with within(depositary):
            (load_text if isinstance(content, str) else load_rows)(Actor.system(depositary), kind, content)

    with within(depositary):
        firm.list_the_market(Actor.system(depositary))
    return load


def closes(day, **changed):
    return [{"date": day, "ticker": ticker, "close": close} for ticker, close in (firm.PRICES | changed).items()]


def sent(am, underlying, **items):
    send(am, draw_up(am, Fund.objects.get(), underlying, {name: D(n) for name, n in items.items()}, {}, "Why"))


def points(depositary, change=None):
    """The newest register's, after `change` has altered its contents."""
    with within(depositary):
        received = ReceivedRegister.objects.latest("pk")
        if change:
            drawn = document.read(received.document)
            received.document = stored.dump(replace(drawn, contents=change(drawn.contents)))
        return {(row["check"], str(row["subject"])): row for row in rechecking.rows_of(received)}


def left_open(found):
    """What does not agree, but for the quantities, which never can be checked."""
    return {key: row["result"] for key, row in found.items() if row["result"] != "agrees" and key[0] != "free"}


def figures(row):
    return row["stated"], row["found"]


@pytest.fixture
def index_cover(am, depositary):
    """100 A at 100 with a beta of 1.2 cover 11 futures of 1,000."""
    load_text(am, "correlations", DISCLOSED)
    firm.prices(am, MONDAY)
    firm.hold(am, MONDAY, IXF=-11)
    sent(am, "IX", A=100)


def test_the_same_market_data_agrees_with_all_but_the_quantity(index_cover, depositary, theirs):
    theirs("history", closes(MONDAY))
    theirs("correlations", DISCLOSED)
    found = points(depositary)
    assert left_open(found) == {}
    assert (figures(found["beta", "A"]), figures(found["cover", ""])) == ((D("1.2"), D("1.2")), (12000, 12000))
    assert found["free", "A"]["result"] == "unchecked"


def test_without_market_data_only_the_register_itself_is_checked(index_cover, depositary):
    found = points(depositary)
    assert set(left_open(found).values()) == {"unchecked"}
    assert {check for (check, _subject), row in found.items() if row["result"] == "agrees"} == {
        *("amount", "kind", "aggregate_short", "cover", "allowed", "enough")
    }


def test_a_price_of_the_managers_own_differs_and_leaves_the_cover_short(index_cover, depositary, theirs):
    theirs("history", closes(MONDAY, A=90))
    theirs("correlations", DISCLOSED)
    found = points(depositary)
    assert left_open(found) == {("price", "A"): "differs", ("enough_restated", ""): "fails"}
    assert figures(found["price", "A"]) == (100, 90)
    assert found["enough_restated", ""]["note"] == "The aggregate short is 11,000.00, and the cover allows 10,800.00."


@pytest.mark.parametrize(
    ("eve", "today", "results"),
    [("0.7", "0.5", ("differs", "differs")), ("0.6999", "0.4999", ("fails", "fails"))],
)
def test_the_depositarys_correlations_are_held_to_both_levels(index_cover, depositary, theirs, eve, today, results):
    theirs("correlations", f"{CORRELATIONS}2025-04-04,A,IX,{eve},1\n2025-04-07,A,IX,{today},1.3")
    found = points(depositary)
    assert (found["at_entry", "A"]["result"], found["today", "A"]["result"]) == results
    assert found["beta", "A"]["result"] == "agrees"  # 1.3 and 1.5 both count as 1.2


@pytest.mark.parametrize(("eve", "today"), [("0.6999", "0.75"), ("0.8", "0.4999")])
def test_an_item_that_fails_on_the_depositarys_figures_covers_nothing(index_cover, depositary, theirs, eve, today):
    theirs("history", closes(MONDAY))
    theirs("correlations", f"{CORRELATIONS}2025-04-04,A,IX,{eve},1\n2025-04-07,A,IX,{today},1.5")
    row = points(depositary)["enough_restated", ""]
    assert (row["result"], row["note"]) == ("fails", "The aggregate short is 11,000.00, and the cover allows 0.00.")


def test_older_data_is_no_ground_to_differ(index_cover, depositary, theirs):
    theirs("history", closes(MONDAY - timedelta(3), A=90, IX=900))
    theirs("correlations", CORRELATIONS + "2025-04-04,A,IX,0.8,1")
    unchecked = [("price", "A"), ("price", "IXF"), ("today", "A"), ("beta", "A"), ("enough_restated", "")]
    assert left_open(points(depositary)) == dict.fromkeys(unchecked, "unchecked")


def test_a_register_drawn_before_the_close_still_agrees_after_it(am, depositary, theirs, clock):
    """A dollar share has Monday's close and Tuesday's rate: 2 × 101."""
    clock(TUESDAY, 11)
    for load in (theirs, lambda kind, text: load_text(am, kind, text)):
        load("instruments", "ticker,kind,currency,issuer\nUS,share,USD,Gamma")
        load("history", "date,ticker,close\n2025-04-07,US,2\n2025-04-07,IX,1000")
        load("fx", "date,currency,rate\n2025-04-05,USD,100\n2025-04-08,USD,101")
        load("correlations", CORRELATIONS + "2025-04-07,US,IX,0.9,1")
    firm.hold(am, MONDAY, A=0, US=10, IXF=-2)
    sent(am, "IX", US=10)
    theirs("history", "date,ticker,close\n2025-04-08,US,3\n2025-04-08,IX,1100")
    theirs("correlations", CORRELATIONS + "2025-04-08,US,IX,0.6,0.8")
    found = points(depositary)
    assert (left_open(found), figures(found["price", "US"])) == ({}, (202, 202))


@pytest.mark.parametrize(("dated", "result"), [("2025-04-04", "unchecked"), ("2025-04-05", "differs")])
def test_only_the_rate_set_for_the_day_can_differ(am, depositary, theirs, dated, result):
    load_text(am, "fx", "date,currency,rate\n2025-04-05,USD,100")
    theirs("fx", f"date,currency,rate\n{dated},USD,99")
    firm.hold(am, MONDAY, USD=10, USDF=-1)
    sent(am, "USD", USD=10)
    assert points(depositary)["price", "USD"]["result"] == result


def test_a_delta_and_a_contracts_terms_are_compared(am, depositary, theirs):
    load_text(am, "deltas", "date,ticker,delta\n2025-04-07,AC,0.5")
    firm.prices(am, MONDAY)
    firm.hold(am, MONDAY, AF=-1, AC=2)
    sent(am, "A", AC=2)
    theirs("history", closes(MONDAY))
    theirs("deltas", "date,ticker,delta\n2025-04-07,AC,0.49")
    assert left_open(points(depositary)) == {("weight", "AC"): "differs", ("enough_restated", ""): "fails"}
    theirs("contracts", "ticker,kind,spec,underlying,lot,last_day\nAF,future,FUT,A,100,2025-06-19")
    found = points(depositary)
    assert [found[check, "AF"]["result"] for check in ("terms", "price")] == ["differs", "unchecked"]


@pytest.mark.parametrize(
    ("swing", "last", "results"),
    [
        ("1.02", MONDAY, ("agrees", "agrees", "agrees")),
        ("1.01", MONDAY, ("agrees", "agrees", "differs")),
        ("0.98", MONDAY, ("fails", "fails", "differs")),
        ("1.01", MONDAY - timedelta(3), ("agrees", "agrees", "unchecked")),
    ],
)
def test_a_pools_figures_are_calculated_again(am, depositary, theirs, swing, last, results):
    """A moves with the index on the manager's prices; on the depositary's, also half as far or against it."""
    days = Market().calendar.working_days(MONDAY - timedelta(90), MONDAY)[-50:]

    def history(step):
        return [
            {"date": day, "ticker": ticker, "close": base * (1 if n % 2 else D(move))}
            for n, day in enumerate(days)
            for ticker, base, move in (("A", 100, step), ("IX", 1000, "1.02"))
        ]

    load_rows(am, "history", history("1.02"))
    firm.hold(am, MONDAY, IXF=-10)
    sent(am, "IX", A=100)
    theirs("history", [row for row in history(swing) if row["date"] <= last])
    theirs("correlations", DISCLOSED)
    found = points(depositary)
    assert tuple(found[check, "The pool"]["result"] for check in ("at_entry", "today", "beta")) == results
    if "fails" in results:
        assert found["enough_restated", ""]["note"].endswith("the cover allows 0.00.")


def test_wrong_arithmetic_and_a_forbidden_item_are_found_from_the_register_alone(index_cover, depositary):
    def spoil(contents):
        share, short = contents.entries
        oil = replace(share, ticker="OIL", asset=replace(share.asset, ticker="OIL", kind="commodity"), tracking=None)
        own = replace(short, group="future", beta=D(1), joined=MONDAY)
        return replace(contents, entries=(replace(share, amount=D("12000.01")), oil, own, short))

    assert {key: result for key, result in left_open(points(depositary, spoil)).items() if result != "unchecked"} == {
        **dict.fromkeys([("amount", "A"), ("cover", ""), ("allowed", "")], "differs"),
        **dict.fromkeys([("kind", "OIL"), ("at_entry", "OIL"), ("today", "OIL"), ("side", "IXF")], "fails"),
    }


@pytest.mark.parametrize(("futures", "result"), [(6, "agrees"), (7, "fails")])
def test_a_qualified_funds_cover_allows_a_fifth_more(am, depositary, futures, result):
    load_text(am, "funds", "fund,name,kind,qualified\nF,F,closed,yes")
    firm.prices(am, MONDAY)
    firm.hold(am, MONDAY, AF=-futures)
    sent(am, "A", A=50)
    found = points(depositary)
    assert (figures(found["allowed", ""]), found["enough", ""]["result"]) == ((6000, 6000), result)


def test_the_quantity_to_look_for_includes_the_other_covers_received(am, depositary):
    load_text(am, "correlations", DISCLOSED)
    firm.prices(am, MONDAY)
    firm.hold(am, MONDAY)
    sent(am, "A", A=10)
    sent(am, "A", A=30)
    sent(am, "IX", A=25)
    assert points(depositary)["free", "A"]["note"].startswith("Your books must show 55,")


def test_a_split_restates_what_the_other_covers_hold(am, depositary, theirs, clock):
    """Monday's 30 are 300 on Tuesday."""
    load_text(am, "correlations", DISCLOSED)
    firm.prices(am, MONDAY)
    firm.hold(am, MONDAY)
    sent(am, "A", A=30)
    clock(TUESDAY)
    for load in (theirs, lambda kind, text: load_text(am, kind, text)):
        load("splits", "date,ticker,ratio\n2025-04-08,A,10")
    sent(am, "IX", A=250)
    assert points(depositary)["free", "A"]["note"].startswith("Your books must show 550,")


def test_nothing_that_the_manager_has_not_sent_reaches_the_depositary(index_cover, am, depositary, theirs):
    theirs("history", closes(MONDAY))
    with within(depositary):
        partner, pk = support.api_client("controller"), ReceivedRegister.objects.get().pk

    def seen():
        with within(depositary):
            return partner.get(org_url("api-received", pk=pk)).json()

    before = seen()
    firm.hold(am, MONDAY, A=500, IXF=-20)
    firm.prices(am, MONDAY, A=70)
    for underlying in ("A", "IX"):
        draw_up(am, Fund.objects.get(), underlying, {"A": D(40)}, {}, "Not sent")
    load_text(am, "correlations", CORRELATIONS + "2025-04-07,A,IX,0.1,1")
    load_text(am, "funds", "fund,name,kind,qualified\nF,Renamed,closed,yes")
    assert seen() == before and before["recheck"]


def test_the_page_and_the_api_use_a_followed_exchange_and_never_the_managers_data(index_cover, depositary):
    exchange = support.organisation("exchange")
    with within(exchange):
        firm.list_the_market(Actor.system(exchange))
        load_text(Actor.system(exchange), "correlations", CORRELATIONS + "2025-04-04,A,IX,0.65,1")
    with within(depositary):
        follow(Actor.system(depositary), exchange)
        partner, pk = support.api_client("controller"), ReceivedRegister.objects.get().pk
        first, *rest = partner.get(org_url("api-received", pk=pk)).json()["recheck"]
        assert [first[name] for name in ("clause", "subject", "check", "stated", "found", "result")] == [
            *("2.12", "A", "at_entry", "0.8000", "0.6500", "fails")
        ]
        assert {row["result"] for row in rest if row["check"] == "price"} == {"unchecked"}
        page = support.logged_in(support.member("auditor")).get(org_url("received", pk=pk)).text
        assert "Not met" in page and "0.6500" in page
        firm.post(partner, "decide-register", {"verdict": "accepted"}, pk=pk)
        assert AuditEntry.objects.get(action="register.accepted").after["recheck"]["fails"] == 1
