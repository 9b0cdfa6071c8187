import json
from datetime import date
from decimal import Decimal

import pyarrow as pa
import pytest
from django.db import transaction
from hypothesis import given, settings
from hypothesis import strategies as st

from apps.exchange.prices import parquet, reading
from apps.exchange.prices.models import Segment
from apps.exchange.prices.tape import segments
from apps.market import removal
from apps.market.reading import Market
from apps.tabular.intake import BadRows
from apps.tabular.intake.loading import load_text
from apps.tenants.errors import Refusal
from apps.tenants.models import AuditEntry
from tests import support

DAY = "2024-10-01"
NUMBERLESS = "time,ticker,price,quantity"


def test_the_same_trades_again_change_nothing(desk):
    rows = [f"1,{DAY} 10:01:00,AAA,100,5", f"2,{DAY} 10:02:00,BBB,7.5,1"]
    desk.trades(*rows)
    again = desk.trades(*reversed(rows))
    assert (again.added, again.changed, again.unchanged, Segment.objects.count()) == (0, 0, 2, 1)


def test_a_known_number_corrects_its_trade_even_in_another_security(desk):
    desk.trades(f"1,{DAY} 10:01:00,AAA,100,5", f"2,{DAY} 10:02:00,AAA,101,1")
    load = desk.trades(f"002,{DAY} 10:02:00,BBB,11,1", f"3,{DAY} 10:00:30,AAA,99,2")
    assert (load.added, load.changed) == (1, 1)
    assert desk.tape(DAY) == ["3,AAA,99.00,2", "1,AAA,100.00,5", "2,BBB,11.00,1"]


def test_numbers_may_start_again_each_day(desk):
    desk.trades(f"1,{DAY} 10:01:00,AAA,100,5", "1,2024-10-02 10:01:00,AAA,101,5")
    desk.trades("1,2024-10-03 00:00:00,AAA,102,5")
    assert [desk.tape(f"2024-10-0{day}", "price") for day in (1, 2, 3)] == [["100.00"], ["101.00"], ["102.00"]]


def test_numbers_with_letters_match_beside_plain_ones(desk):
    desk.trades(f"7,{DAY} 10:01:00,AAA,100,5")
    desk.trades(f"t-1,{DAY} 10:02:00,AAA,101,1", f"07,{DAY} 10:01:00,AAA,100,6")
    desk.trades(f"T-1,{DAY} 10:02:00,AAA,102,1")
    assert desk.trades(f"7,{DAY} 10:01:00,AAA,100,6").unchanged == 1
    assert desk.tape(DAY) == ["7,AAA,100.00,6", "T-1,AAA,102.00,1"]


def test_one_number_for_two_different_trades_is_refused(desk):
    with pytest.raises(BadRows, match="trade"):
        desk.trades(f"1,{DAY} 10:01:00,AAA,100,5", f"1,{DAY} 10:01:00,AAA,100,6", "1,2024-10-02 10:01:00,AAA,1,1")
    assert not Segment.objects.exists()


def test_trades_of_one_second_are_ordered_by_number(desk):
    desk.trades(*(f"{number},{DAY} 10:01:00,AAA,100,5" for number in (10, 9)))
    desk.trades(f"2,{DAY} 10:01:00,AAA,100,5")
    assert desk.tape(DAY, "trade") == ["2", "9", "10"]


def test_a_cancelled_row_takes_its_trade_off_the_tape(desk):
    header = "trade,time,ticker,price,quantity,cancelled"
    desk.trades(f"1,{DAY} 10:01:00,AAA,100,5,", f"2,{DAY} 10:02:00,AAA,101,1,no", header=header)
    for _ in range(2):
        desk.trades(f"1,{DAY} 10:01:00,AAA,100,5,yes", header=header)
    assert (desk.tape(DAY, "trade"), Segment.objects.count()) == (["2"], 2)
    with pytest.raises(BadRows, match="number of the trade to cancel"):
        desk.trades(f",{DAY} 10:02:00,AAA,101,1,yes", header=header)


def test_an_operator_cancels_a_trade_by_its_number(desk):
    desk.trades(f"1,{DAY} 10:01:00,AAA,100,5", f"2,{DAY} 10:02:00,AAA,101,1")
    client, body = support.api_client("operator"), {"date": DAY, "trade": "02", "reason": "a test order"}
    assert [client.post("/api/v1/orgs/ex/trades/cancel/", body).status_code for _ in range(2)] == [200, 400]
    assert desk.tape(DAY, "trade") == ["1"]
    assert AuditEntry.objects.get(action="trade.cancelled").before["price"] == "101.00"


def test_equal_rows_without_numbers_are_all_kept_and_a_reload_changes_nothing(desk):
    rows = [f"{DAY} 10:01:00,AAA,100,5"] * 3
    desk.trades(*rows, header=NUMBERLESS)
    assert desk.trades(*rows, header=NUMBERLESS).unchanged == 3
    assert (len(desk.tape(DAY)), Segment.objects.count()) == (3, 1)


def test_a_file_without_numbers_replaces_its_securities_over_its_span(desk):
    old = ["01 10:00:59,AAA,1", "01 10:01:00,AAA,2", "01 10:05:00,BBB,3", "02 10:05:00,AAA,4", "03 10:02:01,AAA,5"]
    desk.trades(*(f"2024-10-{row},1" for row in old), header=NUMBERLESS)
    desk.trades("2024-10-01 10:01:00,AAA,8,1", "2024-10-03 10:02:00,AAA,9,1", header=NUMBERLESS)
    assert [desk.tape(f"2024-10-0{day}", "price") for day in (1, 2, 3)] == [
        ["1.00", "8.00", "3.00"],
        [],
        ["9.00", "5.00"],
    ]


def test_a_file_with_and_without_numbers_loads_twice_alike(desk):
    rows = [f",{DAY} 10:01:00,AAA,100,5", f"1,{DAY} 10:02:00,AAA,101,5", f",{DAY} 10:03:00,AAA,102,5"]
    desk.trades(*rows)
    assert desk.trades(*rows).unchanged == 3
    assert desk.tape(DAY, "price") == ["100.00", "101.00", "102.00"]


def test_numbered_trades_over_numberless_ones_are_remarked_on(desk):
    desk.trades(f"{DAY} 10:01:00,AAA,100,5", header=NUMBERLESS)
    assert "none is there twice" in str(desk.trades(f"1,{DAY} 10:01:00,AAA,100,5").remarks)


def test_quotes_replace_those_of_the_same_security_and_time(desk):
    desk.quotes(f"{DAY} 10:01:00,AAA,1,2", f"{DAY} 10:01:00,AAA,1,3", f"{DAY} 10:01:00,BBB,5,", f"{DAY} 10:02:00,AAA,,")
    assert desk.quotes(f"{DAY} 10:01:00,BBB,5,").unchanged == 1
    assert "bid is above" in str(desk.quotes(f"{DAY} 10:01:00,AAA,4,3").remarks)
    assert desk.rows("quotes", "ticker", "bid", "ask", date=DAY) == ["AAA,4.00,3.00", "AAA,,", "BBB,5.00,"]


def test_a_small_batch_leaves_the_days_large_file_unread_and_unwritten(desk, monkeypatch):
    desk.trades(*(f"{number},{DAY} 10:01:00,AAA,100,5" for number in range(1, 200)))
    with monkeypatch.context() as patch:
        patch.setattr(parquet, "read", lambda *args: pytest.fail("The stored tape was read"))
        desk.trades(f"200,{DAY} 10:02:00,AAA,100,5")
    desk.trades(f"7,{DAY} 10:01:00,AAA,101,5")
    assert [(each.rows, each.withdrawn) for each in segments.current()] == [(199, 0), (1, 0), (1, 1)]


@settings(max_examples=8)
@given(st.lists(st.dictionaries(st.integers(1, 6), st.integers(0, 3), min_size=1, max_size=3), min_size=5, max_size=12))
def test_any_run_of_batches_leaves_the_last_word_on_each_number(desk, monkeypatch, batches):
    monkeypatch.setattr(segments, "MERGE_COUNT", 2)
    with transaction.atomic():
        expected = {}
        for batch in batches:
            rows = (f"{number},{DAY} 10:01:00,AAA,{price or 1},1,{int(not price)}" for number, price in batch.items())
            desk.trades(*rows, header="trade,time,ticker,price,quantity,cancelled")
            expected |= batch
        assert desk.tape(DAY, "trade", "price") == [f"{n},{price}.00" for n, price in sorted(expected.items()) if price]
        assert segments.current().count() <= 4
        transaction.set_rollback(True)


def test_one_security_is_read_from_a_file_of_many_groups(desk, monkeypatch):
    monkeypatch.setattr(parquet, "ROWS_IN_A_GROUP", 2)
    desk.trades(*(f"{n},{DAY} 10:01:00,{ticker},1,1" for n, ticker in enumerate(["USD1", "BBB", "AAA"] * 3)))
    assert desk.rows("trades", "trade", date=DAY, ticker="bbb") == ["1", "4", "7"]


@pytest.mark.parametrize(
    ("row", "named"),
    [
        ("IDX,1,1", "IDX"),
        ("AAA,0,1", "0"),
        ("AAA,1.123456789,1", "1.123456789"),
        ("AAA,1,1.5", "1.5"),
        ("AAA,99999999999,1", "99999999999"),
    ],
)
def test_a_bad_row_stores_nothing(desk, row, named):
    with pytest.raises(BadRows, match=named):
        desk.trades(f"1,{DAY} 10:01:00,AAA,100,5", f"2,{DAY} 10:01:00,{row}")
    assert not Segment.objects.exists()


def test_trades_out_of_hours_and_fine_prices_are_remarked_on(desk):
    assert not desk.trades(f"1,{DAY} 10:40:00,AAA,100.01,5").remarks
    remarks = str(desk.trades(f"2,{DAY} 10:40:01,AAA,100,5", f"3,{DAY} 10:00:00,BBB,0.026795,5").remarks)
    assert "the totals: 1." in remarks and "prices of BBB have more decimals" in remarks


def test_other_boards_are_skipped_even_with_unknown_tickers(desk):
    desk.set(boards="TQBR")
    desk.trades(f"{DAY} 10:01:00,AAA,100,5,tqbr", f"{DAY} 10:01:00,ZZZ,1,1,SMAL", header=f"{NUMBERLESS},board")
    assert desk.tape(DAY, "ticker", "board") == ["AAA,TQBR"]


@pytest.mark.parametrize(
    ("header", "cells", "quantity"),
    [
        ("lots", "3", "30"),
        ("lots,value", "3,300", "3"),
        ("quantity,value", "3,3000", "30"),
        ("quantity,value", "3,301.5", "3"),
    ],
)
def test_lots_become_securities(desk, header, cells, quantity):
    desk.trades(f"{DAY} 10:01:00,AAA,100,{cells}", header=f"time,ticker,price,{header}")
    assert desk.tape(DAY, "quantity") == [quantity]


def test_a_value_that_fits_no_lot_is_refused(desk):
    with pytest.raises(BadRows, match="whole number of lots"):
        desk.trades(f"{DAY} 10:01:00,AAA,100,3,450", header="time,ticker,price,lots,value")


def test_a_time_with_an_offset_is_put_on_the_exchanges_clock(desk):
    desk.trades("1,2024-09-30T22:30:00.250Z,AAA,100,5")
    assert desk.tape(DAY, "time") == ["2024-10-01 01:30:00.250000+03:00"]


@pytest.mark.parametrize("format", ["csv", "xlsx"])
@pytest.mark.parametrize("kind", ["trades", "quotes"])
def test_an_exported_tape_loads_back_unchanged(desk, kind, format):
    header = "trade,time,ticker,price,quantity,mode,board,buyer,seller_member"
    desk.trades(
        f"1,{DAY} 10:01:00,AAA,100.123,5,dark,TQBR,C1,M1", f"2,{DAY} 10:01:00.25,BOND,99,1,repo,,,", header=header
    )
    desk.quotes(f"{DAY} 10:01:00,AAA,1.5,", f"{DAY} 10:02:00,AAA,1.5,2")
    client = support.logged_in(support.member("analyst"))
    exported = client.get(f"/o/ex/reports/{kind}/?date={DAY}&format={format}", headers={"Accept-Language": "ru"})
    assert load_text(desk.actor, kind, exported.getvalue(), name=f"back.{format}").unchanged == 2


def test_a_file_of_another_format_version_is_not_misread(desk, monkeypatch):
    name = parquet.save("trades", pa.table({"row": [1]}))
    monkeypatch.setattr(parquet, "FORMAT", 0)
    with pytest.raises(Refusal, match="format"):
        parquet.read(name)


def real(desk, name, **options):
    return load_text(desk.actor, "trades", support.shared(f"real/tapes/{name}").read_bytes(), name=name, **options)


def worth(desk, day):
    table = reading.trades(desk.actor.organisation, day).to_pylist()
    return Decimal(sum(row["price"] * row["quantity"] for row in table)).scaleb(-8)


def test_iss_trades_take_each_boards_lot_from_their_value(desk):
    name = "iss_trades_GAZP_2024-02-16_first5000.json"
    desk.load("instruments", "ticker,kind", "GAZP,share")
    assert real(desk, name).added == 5000
    published = json.loads(support.shared(f"real/tapes/{name}").read_text(), parse_float=Decimal)["trades"]["data"]
    assert worth(desk, date(2024, 2, 16)) == sum(row[6] for row in published)


def test_a_quik_fragment_loads_through_a_mapping(desk):
    name = "quik_alltrades_2023_fragment.csv"
    rows = [line.split(",") for line in support.shared(f"real/tapes/{name}").read_text("cp1251").splitlines()]
    desk.load("instruments", "ticker,kind", *{f"{row[4]},share" for row in rows})
    real(desk, name, date="2023-09-01", mapping={"trade": 1, "time": 2, "ticker": 5, "price": 6, "lots": 8, "value": 9})
    assert worth(desk, date(2023, 9, 1)) == sum(Decimal(row[8]) for row in rows)


def test_finam_ticks_without_a_ticker_column_take_the_option(desk):
    assert real(desk, "finam_SBRF-3.19_2018-11-20.csv.gz", ticker="bbb").added == len(desk.tape("2018-11-20")) > 100


def test_a_security_on_the_tape_cannot_be_removed(desk):
    desk.trades(f"1,{DAY} 10:00:00,AAA,100,10")
    with pytest.raises(Refusal, match="AAA cannot be removed: it is on the tape"):
        removal.remove(desk.actor, "instruments", {"ticker": "AAA"}, "A mistake")
    assert removal.remove(desk.actor, "instruments", {"ticker": "BBB"}, "A mistake") == 1


@pytest.mark.parametrize("nothing", ["-", "NULL", "н/д"])
def test_a_dash_or_null_is_no_ones_code(desk, nothing):
    parties = ("buyer", "seller", "buyer_member", "seller_member")
    desk.trades(f"{DAY} 10:01:00,AAA,100,5,{nothing},c-1,M1,{nothing}", header=",".join([NUMBERLESS, *parties]))
    assert desk.tape(DAY, *parties) == [",C-1,M1,"]


def test_quotes_of_boards_that_set_no_current_price_are_skipped(desk):
    desk.set(date(2024, 10, 2), excluded_boards="SMAL", board_modes="TQBR:book, DARK:dark")
    header, books = "time,ticker,bid,ask,board", ("99,101,TQBR", "50,110,smal", "10,20,DARK")
    load = desk.load("quotes", header, *(f"2024-10-02 10:0{n}:00,AAA,{book}" for n, book in enumerate(books)))
    desk.close("2024-10-02")
    assert desk.price("2024-10-02", "AAA", "close") == "100.00"
    assert "(DARK, SMAL): 2" in str(load.remarks)
    assert desk.load("quotes", header, f"{DAY} 10:01:00,AAA,50,110,SMAL", f"{DAY} 10:01:00,BBB,1,2,").added == 2
    assert not desk.load("quotes", header, "2024-10-02 10:30:00,AAA,50,110,SMAL").added


@pytest.mark.parametrize(("closed", "history"), [(False, False), (True, False), (False, True)])
def test_a_day_off_is_one_again_once_its_last_trade_is_cancelled(desk, closed, history):
    saturday, header = date(2024, 10, 5), "trade,time,ticker,price,quantity,cancelled"
    rows = [f"{number},{saturday} 10:01:00,AAA,100,5" for number in (1, 2)]
    desk.trades(*rows)
    if history:
        desk.load("history", "date,ticker,close", f"{saturday},BBB,7")
    if closed:
        desk.close(str(saturday))
    desk.trades(f"{rows[0]},yes", header=header)
    assert Market().calendar.is_trading(saturday)
    desk.trades(f"{rows[1]},yes", header=header)
    assert Market().calendar.is_trading(saturday) == history
    desk.close("2024-10-07")
    assert desk.price("2024-10-07", "AAA", "close", "market_price") == ","
