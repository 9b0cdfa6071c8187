from datetime import date
from decimal import Decimal as D

import pytest
from django.utils import timezone

from apps.duties.models import Mail
from apps.exchange.indices import alerts, catalogue
from apps.exchange.indices.explanation import Explanation
from apps.exchange.indices.models import Alert, Base, IndexDay
from apps.exchange.indices.publications import VALUES
from apps.exchange.prices import live, pending
from apps.market.reading import Market
from apps.tenants.errors import Refusal
from apps.tenants.models import Event
from tests import support
from tests.exchange.indices.conftest import BONDS, SHARES, TEN


def three_days(desk):
    desk.history("2024-10-01")
    desk.history("2024-10-02", S0=110)
    desk.history("2024-10-03", S0=110, S10=120)
    desk.close("2024-10-01", "2024-10-03")


def test_a_change_of_base_is_linked_at_the_previous_close(desk):
    desk.index()
    desk.base()
    desk.base("2024-10-03", {**TEN, "S10": 10000})
    three_days(desk)
    # D = 1,010,000 / 2,010,000, and the third close is D × 2,210,000 / 10,000.
    assert desk.values("close", "factor") == ["100.00,1.0000000000", "101.00,1.0000000000", "111.05,0.5024875622"]
    assert "S10,10000,54.2986" in desk.rows("index-weights", "ticker", "quantity", "weight", date="2024-10-03")


def test_an_index_loaded_after_the_days_were_closed_is_calculated_for_them(desk):
    three_days(desk)
    desk.index()
    desk.base()
    assert pending.due(timezone.localtime())
    desk.catch_up()
    assert desk.values() == ["100.00", "101.00", "101.00"]
    assert VALUES.current().count() == 3


def test_a_base_loaded_or_removed_later_makes_new_versions_from_its_date_only(desk):
    desk.index()
    desk.base()
    three_days(desk)
    desk.base("2024-10-03", {**TEN, "S10": 10000})
    desk.close("2024-10-01")
    assert desk.values("close", "version") == ["100.00,1", "101.00,1", "111.05,2"]
    assert str(VALUES.latest("main-2024-10-03").reason) == "The list or its quantities were corrected."
    assert Explanation.of(IndexDay.objects.get(date="2024-10-03", version=1)).figure == D("101.00")
    catalogue.remove_base(desk.actor, Base.objects.last(), "A wrong file")
    desk.catch_up()
    assert desk.values("close", "version")[-1] == "101.00,3"


def test_doing_it_all_again_changes_nothing(running):
    assert (running.index().unchanged, running.base().unchanged) == (1, 10)
    running.close("2024-10-01", "2024-10-02")
    assert running.values("version") == ["1", "1"]
    assert not pending.due(timezone.localtime())


def tape(desk, day, **prices):
    desk.trades(*(f"{day[-2:]}{n:02},{day} 10:00:30,{t},{prices.get(t, 100)},1" for n, t in enumerate(SHARES)))


def test_a_corrected_trade_of_the_first_day_restates_every_day(desk):
    desk.index()
    desk.base()
    tape(desk, "2024-10-01")
    tape(desk, "2024-10-02", S0=110)
    desk.close("2024-10-01", "2024-10-02")
    tape(desk, "2024-10-01", S0=110)
    desk.catch_up()
    assert desk.values("close", "version") == ["100.00,2", "100.00,2"]
    assert [each.version for each in VALUES.versions("main-2024-10-02")] == [2, 1]
    assert Market().latest_closes(date(2024, 10, 2))["MAIN"].close == 100
    assert Explanation.of(IndexDay.objects.get(date="2024-10-01", version=1), "10:01").holdings[0].price == 100


def test_a_later_first_date_annuls_the_days_before_it(running):
    running.index(first="2024-10-02", value=1000, prices="close")
    running.catch_up()
    assert running.values("date", "close") == ["2024-10-02,1000.00"]
    assert VALUES.latest("main-2024-10-01").version == 2
    assert list(Market().daily_prices(date.min, date.max)["MAIN"]) == [date(2024, 10, 2)]


def test_the_first_value_stands_for_weighted_averages_or_for_closes(desk):
    lines = (f"2024-10-01,{t},100,{'' if t == 'S0' else 50}" for t in SHARES)
    desk.load("history", "date,ticker,close,vwap", *lines)
    for code, prices in (("A", "vwap"), ("B", "close")):
        desk.index(code, prices=prices)
        desk.base(code=code)
    desk.close("2024-10-01")
    # S0 has no average and starts from its close: 1,000,000 / 550,000. No opening prices were loaded.
    assert desk.values("open", "close") == [",181.82", ",100.00"]


@pytest.mark.parametrize("new_base", [None, {**TEN, "S0": 4000}])
def test_a_split_leaves_the_index_and_the_factor_alone(desk, new_base):
    desk.index()
    desk.base()
    if new_base:
        desk.base("2024-10-02", new_base)
    desk.load("splits", "date,ticker,ratio", "2024-10-02,S0,4")
    desk.history("2024-10-01")
    desk.history("2024-10-02", S0=25)
    desk.close("2024-10-01", "2024-10-02")
    assert desk.values("close", "factor")[1] == "100.00,1.0000000000"
    assert desk.rows("index-contributions", "ticker", "quantity", "move")[0] == "S0,4000,0.0000"


def test_a_base_dated_on_a_day_off_takes_effect_over_days_that_were_never_closed(running, clock):
    clock("2024-10-09 09:00")
    running.base("2024-10-05", {**TEN, "S10": 10000})
    running.history("2024-10-07", S0=110)
    running.close("2024-10-07")
    assert running.values("close", "factor")[-1] == "101.00,0.5024875622"


def test_missing_interest_is_a_stated_gap_until_it_is_loaded(desk):
    desk.index(kind="bond")
    desk.base(quantities=dict.fromkeys(BONDS, 1))
    desk.load("accrued", "date,ticker,accrued", *(f"2024-10-01,{t},0" for t in BONDS[1:]))
    for day in ("2024-10-01", "2024-10-02"):
        desk.history(day, BONDS)
    desk.close("2024-10-01", "2024-10-02")
    assert (
        desk.values("close", "note")[1] == ",The first value, of 2024-10-01, cannot be set: no accrued interest for B0."
    )
    assert Event.objects.filter(type="index.not_calculated").count() == 1
    desk.load("accrued", "date,ticker,accrued", "2024-10-01,B0,0", "2024-10-02,B0,50")
    desk.catch_up()
    assert desk.values("close", "note") == ["100.00,", "100.50,"]


def test_one_index_without_a_price_does_not_stop_another(desk):
    desk.index("Broken")
    desk.base(quantities={**TEN, "AAA": 1}, code="Broken")
    desk.index()
    desk.base()
    desk.history("2024-10-01")
    desk.close("2024-10-01")
    assert desk.values("index", "close") == ["Broken,", "Main,100.00"]


def test_history_with_quotes_gives_no_minutes(running, clock):
    clock("2024-10-03 20:00")
    running.history("2024-10-03", S0=150)
    running.quotes(*(f"2024-10-03 10:00:00,{ticker},99,101" for ticker in SHARES))
    running.close("2024-10-03")
    assert running.values("close", "mean")[-1] == "105.00,"
    assert running.rows("current-index", "value", date="2024-10-03") == []


def test_a_foreign_price_is_taken_in_roubles(desk):
    desk.index()
    desk.base(quantities={**TEN, "USD1": 100})
    desk.load("fx", "date,currency,rate", "2024-10-01,USD,100", "2024-10-02,USD,110")
    for day in ("2024-10-01", "2024-10-02"):
        desk.history(day, [*SHARES, "USD1"])
    desk.close("2024-10-01", "2024-10-02")
    assert desk.values() == ["100.00", "105.00"]


def minute(clock, text):
    clock(text)
    live.calculate(timezone.localtime())


def test_the_session_is_followed_minute_by_minute_and_quotes_do_not_count(running, clock):
    running.set(opening_auction="10:00-10:01")
    running.catch_up()
    running.quotes("2024-10-03 10:00:00,S2,199,201")
    running.trades("1,2024-10-03 10:00:10,S1,130,1", "2,2024-10-03 10:02:10,S1,110,1")
    minute(clock, "2024-10-03 10:03")
    assert running.rows("current-index", "value") == ["104.00", "104.00", "103.00"]
    # The opening index does take the quoted price: it is S2's opening price.
    assert running.rows("indices", "value", "open", "change") == ["103.00,114.00,1.9802"]
    assert Market().last_prices(timezone.now())["MAIN"].last == 103
    assert sum(map(D, running.rows("index-contributions", "move"))) == 2
    assert running.values("date")[-1] == "2024-10-02"
    clock("2024-10-03 11:00")
    running.close("2024-10-03")
    assert (
        running.values("open", "close", "high", "low", "mean", "version")[-1] == "114.00,113.00,114.00,103.00,103.20,1"
    )
    assert Market().latest_closes(date(2024, 10, 3))["MAIN"].vwap == D("103.20")
    assert not IndexDay.objects.filter(version=0).exists()


def test_each_threshold_alerts_the_operators_once(running, clock):
    operator = support.member("operator")
    running.set(index_halt_fall="5; 8,5; OTHER:1", index_halt_rise="1")
    running.trades("1,2024-10-03 10:01:10,S0,59.5,1")
    for time in ("10:01", "10:02", "10:03"):
        minute(clock, f"2024-10-03 {time}")
    (alert,) = Alert.objects.all()
    assert (alert.threshold, alert.value, f"{timezone.localtime(alert.time):%H:%M}") == (-5, D("95.95"), "10:02")
    assert Mail.objects.get(key__startswith="index-alert").to == operator.user.email
    client = support.logged_in(operator)
    assert "reached the halt threshold of -5%" in client.get("/o/ex/").text
    client.post(f"/o/ex/index-alerts/{alert.pk}/answer/", {"answer": "Halted for an hour"})
    assert running.rows("index-alerts", "state", "answer") == ["answered,Halted for an hour"]
    with pytest.raises(Refusal, match="already answered"):
        alerts.answer(operator, alert, "Again")


def test_a_crossing_in_old_history_is_recorded_and_wakes_no_one(desk):
    desk.set(index_halt_rise="9; main:1")
    desk.index()
    desk.base()
    three_days(desk)
    assert desk.rows("index-alerts", "threshold", "state") == ["1,history"]
    assert not Mail.objects.filter(key__startswith="index-alert").exists()


@pytest.mark.parametrize("text", ["0", "100", "-5", "five", "A:"])
def test_a_bad_threshold_is_refused(desk, text):
    with pytest.raises(Refusal, match="expected per cents"):
        desk.set(index_halt_fall=text)
