from datetime import date
from decimal import Decimal

import pytest

from apps.exchange.prices import closing, parquet, reading, signals
from apps.exchange.prices.models import Calculation, Pending
from apps.exchange.prices.publications import PRICES
from apps.market.following import follow
from apps.market.reading import Market
from apps.tenants.actors import Actor
from apps.tenants.errors import Refusal
from apps.tenants.scope import within
from tests import support

TUE, WED, THU, FRI = (f"2024-10-0{day}" for day in range(1, 5))


def versions():
    return {each.key: each.version for each in PRICES.current()}


@pytest.fixture
def heard():
    days = []

    def listen(day, changed, **kwargs):
        days.append((day.isoformat(), changed))

    signals.day_closed.connect(listen)
    yield days
    signals.day_closed.disconnect(listen)


def test_every_security_gets_a_row_and_an_index_none(desk):
    desk.trades(f"1,{TUE} 10:01:00,BOND,99.5,10")
    desk.close(TUE)
    assert desk.rows("prices", "ticker", "close", "settlement", "trades", "value", date=TUE) == [
        *["AAA,,,0,0.00", "BBB,,,0,0.00", "BOND,99.50,99.50,1,9950.00", "USD1,,,0,0.00"]
    ]


def test_closing_again_publishes_nothing_new(desk, heard):
    desk.trades(f"1,{TUE} 10:01:00,AAA,100,10")
    desk.close(TUE)
    assert "unchanged: 1" in desk.close(TUE)
    assert (versions(), Calculation.objects.count(), heard) == ({TUE: 1}, 1, [(TUE, True), (TUE, False)])


def test_earlier_days_with_data_are_closed_first(desk):
    desk.trades(f"1,{TUE} 10:01:00,AAA,100,3000", f"2,{FRI} 10:30:00,AAA,110,2000")
    desk.load("history", "date,ticker,close", f"{WED},BBB,7.12345")
    desk.close(FRI)
    assert desk.price(FRI, "AAA", "open", "close", "market_price", "market_rule") == "100.00,110.00,104.00,last_500k"
    assert desk.price(FRI, "BBB", "close", "source") == "7.12345,carried"
    assert set(versions()) == {TUE, WED, FRI}


def test_quotes_alone_do_not_make_a_trading_day(desk, clock):
    saturday, monday = "2024-10-05", "2024-10-07"
    clock(f"{saturday} 10:20:00")
    desk.trades(f"1,{FRI} 10:01:00,AAA,100,10")
    load = desk.quotes(f"{saturday} 10:05:00,AAA,93,94")
    assert "non-trading day" in str(load.remarks)
    support.beat()
    assert desk.rows("current-prices", "price", date=saturday) == []

    clock(f"{monday} 12:00:00")
    desk.close(FRI, monday)
    assert (set(versions()), desk.price(monday, "AAA", "close")) == ({FRI, monday}, "100.00")

    desk.load("calendar", "date,trading", f"{saturday},yes")
    support.beat()
    assert (set(versions()), desk.price(monday, "AAA", "close")) == ({FRI, saturday, monday}, "93.50")


def test_closing_a_day_reads_no_earlier_tape(desk, monkeypatch):
    desk.trades(*(f"{n},{day} 10:01:00,AAA,100,2000" for n, day in enumerate((TUE, WED, THU))))
    desk.close(TUE, WED)
    names, read = [], parquet.read
    monkeypatch.setattr(parquet, "read", lambda name, *args: names.append(name) or read(name, *args))
    desk.close(THU)
    assert desk.price(THU, "AAA", "market_price") == "100.00"
    assert {name.split("/")[2] for name in names if "/trades/" in name} == {THU}


def test_a_trade_counts_for_90_trading_days_and_no_longer(desk):
    desk.trades(f"1,{TUE} 10:01:00,AAA,100,5000")
    ninetieth, next_day = (Market().calendar.add_trading_days(date(2024, 10, 1), count) for count in (89, 90))
    desk.close(ninetieth, next_day)
    assert desk.price(ninetieth, "AAA", "market_price") == "100.00"
    assert desk.price(next_day, "AAA", "market_price", "not_calculated", "close") == ",too_little,100.00"


def test_a_late_trade_republishes_the_days_that_it_changes_and_no_others(desk):
    desk.trades(f"1,{TUE} 10:01:00,AAA,100,1", f"2,{THU} 10:00:10,AAA,105,1")
    desk.close(TUE, FRI)
    assert "will be recalculated" in str(desk.trades(f"3,{TUE} 10:39:00,AAA,102,1").remarks)
    support.beat()
    assert versions() == {TUE: 2, WED: 2, THU: 1, FRI: 1}
    assert desk.price(WED, "AAA", "close", "version") == "102.00,2"
    assert str(PRICES.latest(WED).reason) == "An earlier change affects this day. Trades were added or corrected."
    assert not Pending.objects.exists()


def test_closing_one_corrected_day_carries_on_through_the_later_ones(desk, heard):
    desk.trades(f"1,{TUE} 10:01:00,AAA,100,1")
    desk.close(TUE, THU)
    desk.trades(f"1,{TUE} 10:01:00,AAA,90,1")
    heard.clear()
    desk.close(TUE)
    assert (desk.price(THU, "AAA", "close"), heard) == ("90.00", [(TUE, True), (WED, True), (THU, True)])


def test_a_run_that_fails_midway_is_finished_by_the_next(desk, monkeypatch):
    desk.trades(f"1,{TUE} 10:01:00,AAA,100.25,1")
    desk.close(TUE, THU)
    desk.load("instruments", "ticker,kind,decimals", "AAA,share,1")
    store = closing._store
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(closing, "_store", lambda *args: store(*args) or 1 / (args[1].day.day - 2))
        desk.close(TUE)
    assert versions() == {TUE: 2, WED: 1, THU: 1}
    support.beat()
    assert (versions(), desk.price(THU, "AAA", "close")) == ({TUE: 2, WED: 2, THU: 2}, "100.3")


def test_a_late_split_restates_later_days_and_leaves_earlier_ones(desk):
    desk.trades(f"1,{TUE} 10:01:00,AAA,265.25,2000")
    desk.close(TUE)
    desk.close(THU)
    desk.load("splits", "date,ticker,ratio", f"{WED},AAA,10")
    support.beat()
    assert [desk.price(day, "AAA", "close", "market_price") for day in (TUE, THU)] == ["265.25,265.25", "26.53,26.53"]
    assert versions() == {TUE: 1, THU: 2}


def test_a_missing_rate_is_said_and_its_arrival_recalculates(desk):
    desk.trades(f"1,{TUE} 10:01:00,USD1,50,100")
    assert "USD1" in desk.close(TUE, WED)
    figures = ("close", "value", "market_price", "not_calculated")
    assert [desk.price(day, "USD1", *figures) for day in (TUE, WED)] == ["50.00,,,no_rate", "50.00,0.00,,no_rate"]
    desk.load("fx", "date,currency,rate", "2024-09-28,USD,100", f"{WED},USD,1")
    support.beat()
    assert [desk.price(day, "USD1", *figures) for day in (TUE, WED)] == ["50.00,500000.00,50.00,", "50.00,0.00,50.00,"]


def test_a_bond_is_valued_at_its_face_of_the_day(desk):
    desk.load("accrued", "date,ticker,accrued,face", f"{WED},BOND,12.5,600")
    desk.trades(f"1,{TUE} 10:01:00,BOND,100,1", f"2,{WED} 10:01:00,BOND,100,1")
    desk.close(TUE, WED)
    assert [desk.price(day, "BOND", "value") for day in (TUE, WED)] == ["1000.00", "600.00"]


def test_a_history_row_keeps_its_figures_and_a_corrected_one_recalculates(desk):
    desk.trades(f"1,{TUE} 10:01:00,AAA,100,1")
    desk.load("history", "date,ticker,close,trades", f"{TUE},AAA,101.005,7", f"{TUE},BBB,5,")
    desk.close(TUE, WED)
    figures = ("open", "close", "trades", "value")
    assert [desk.price(TUE, ticker, *figures) for ticker in ("AAA", "BBB")] == ["100.00,101.005,7,100.00", ",5.00,,"]
    desk.load("history", "date,ticker,close", f"{TUE},BBB,6")
    support.beat()
    assert desk.price(WED, "BBB", "close", "version") == "6.00,2"


def test_quotes_do_not_stand_in_for_the_trades_of_a_history_row(desk):
    desk.trades(f"1,{TUE} 10:01:00,AAA,100,6000", f"2,{THU} 10:01:00,BBB,5,1")
    desk.load("history", "date,ticker,close,trades", f"{WED},AAA,120,70", f"{THU},AAA,121,", f"{FRI},AAA,122,")
    desk.quotes(*(f"{day} 10:30:00,AAA,119,123" for day in (WED, THU, FRI)))
    desk.close(TUE, FRI)
    figures = ("open", "close", "market_price", "trades", "value")
    # Only Thursday has a tape of trades to show that AAA made none.
    assert [desk.price(day, "AAA", *figures) for day in (WED, THU, FRI)] == [
        *[",120.00,,70,", "120.00,121.00,100.00,0,0.00", ",122.00,,,"]
    ]
    assert desk.rows("current-prices", "price", date=WED, ticker="AAA") == []


def test_board_settings_decide_where_a_trade_counts(desk):
    rows = [f"{TUE} 10:01:00,AAA,{price},1,{board}" for price, board in ((100, "TQBR"), (200, "SMAL"), (900, "EQRP"))]
    desk.trades(*rows, header="time,ticker,price,quantity,board")
    desk.close(TUE)
    assert desk.price(TUE, "AAA", "close", "vwap") == "400.00,400.00"
    desk.set(excluded_boards="smal", board_modes="EQRP: repo")
    support.beat()
    assert desk.price(TUE, "AAA", "close", "vwap", "version") == "100.00,150.00,2"
    with pytest.raises(Refusal, match="negotiated"):
        desk.set(board_modes="EQRP:loan")


def test_a_new_listing_does_not_correct_the_archive(desk):
    desk.trades(f"1,{TUE} 10:01:00,AAA,100,1")
    desk.close(TUE)
    desk.load("instruments", "ticker,kind", "NEW,share")
    desk.close(TUE)
    assert (desk.price(TUE, "NEW", "close"), versions()) == ("", {TUE: 1})


def test_a_day_cannot_close_before_its_session_ends(desk, clock):
    clock(f"{WED} 10:40:00")
    with pytest.raises(Refusal, match="has not ended"):
        desk.close(WED)
    assert "left open" in desk.close(TUE, THU)
    assert set(versions()) == {TUE}


def test_a_mistyped_year_publishes_nothing(desk):
    desk.trades(f"1,{TUE} 10:01:00,AAA,100,1")
    with pytest.raises(Refusal, match="long before the first trades"):
        desk.close("2014-10-01", TUE)
    assert versions() == {}


def test_a_weekend_is_closed_only_if_it_had_trades(desk):
    assert "no trading day" in desk.close("2024-10-05", "2024-10-06")
    desk.trades("1,2024-10-05 10:01:00,AAA,100,1")
    desk.close("2024-10-05", "2024-10-06")
    assert set(versions()) == {"2024-10-05"}


def test_other_apps_read_the_book_and_the_prices_for_indices(desk):
    desk.trades(f"1,{TUE} 10:01:30,AAA,100,1")
    desk.quotes(f"{TUE} 10:20:00,AAA,90,92", f"{TUE} 20:00:00,BBB,5,")
    desk.close(TUE)
    exchange, day = desk.actor.organisation, date(2024, 10, 1)
    first, second = (reading.daily(exchange, day, day)[day][ticker] for ticker in ("AAA", "BBB"))
    assert (first.bid, first.ask, first.traded, first.first_current, first.last_current) == (90, 92, True, 100, 91)
    assert (second.bid, second.had_bid, second.had_ask, second.traded) == (None, True, False, False)
    assert reading.minutes(exchange, day).index_prices("AAA") == [None, *[100] * 39]
    assert reading.previous_closes(exchange, date(2024, 10, 2)) == {"AAA": 91}


def test_followers_see_only_what_is_published(desk):
    desk.trades(f"1,{TUE} 10:01:00,AAA,100,1", f"2,{TUE} 10:02:00,AAA,102,1")
    desk.load("history", "date,ticker,close", "2024-09-02,IDX,2500.5")
    broker, day = support.organisation("broker"), date(2024, 10, 1)

    def closes():
        with within(broker):
            return {ticker: row.close for ticker, row in Market().latest_closes(day).items()}

    with within(broker):
        follow(Actor.system(broker), desk.actor.organisation)
    assert closes() == {}
    desk.close(TUE)
    assert closes() == {"AAA": 101, "IDX": Decimal("2500.5")}


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"from": TUE, "to": THU}, "11.00,3,300"),
        ({"from": TUE, "to": TUE}, "105.00,2,20"),
        ({"from": TUE, "to": TUE, "start": "10:01", "end": "10:20"}, "100.00,1,10"),
        ({"from": TUE, "to": THU, "start": "10:02"}, "11.50,2,200"),
        ({"date": FRI}, ",0,0"),
    ],
)
def test_the_weighted_average_of_any_period(desk, options, expected):
    rows = [
        f"{TUE} 10:01:00,100,10,",
        f"{TUE} 10:20:00,110,10,",
        f"{TUE} 10:02:00,1,99,repo",
        f"{THU} 21:00:00,12,100,",
    ]
    desk.trades(*(f"AAA,{row}" for row in rows), header="ticker,time,price,quantity,mode")
    desk.load("splits", "date,ticker,ratio", f"{WED},AAA,10")
    desk.close(TUE)
    assert desk.rows("weighted-average", "vwap", "trades", "quantity", ticker="AAA", **options) == [expected]


def test_a_period_with_a_history_day_has_no_average(desk):
    desk.trades(f"1,{TUE} 10:01:00,AAA,100,1")
    desk.load("history", "date,ticker,close", f"{WED},AAA,5")
    assert desk.rows("weighted-average", "vwap", "not_calculated", ticker="AAA", **{"from": TUE, "to": WED}) == [
        ",history"
    ]
