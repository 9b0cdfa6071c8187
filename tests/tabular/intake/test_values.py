from datetime import UTC, date, datetime
from decimal import Decimal
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from apps.tabular import intake
from tests.tabular.intake.helpers import MOSCOW, batches, column, kind_of, read, refusal

NUMBER = intake.Number("x", "X", blank=True)
INTEGER = intake.Integer("x", "X")
DAY = intake.Day("x", "X", blank=True)
MOMENT = intake.Moment("x", "X")


def refused(field, *cells, **options):
    with pytest.raises(intake.BadRows) as caught:
        column(field, *cells, **options)
    return list(caught.value)


@pytest.mark.parametrize(
    ("written", "value"),
    [
        ("6094466502708.839", "6094466502708.839"),
        ("999999999999999999,00000000000000000001", "999999999999999999.00000000000000000001"),
        ("150.570000000", "150.57"),
        ("1 100,50", "1100.5"),
        ("1\xa0100\u202f000,5", "1100000.5"),
        ("1,100,000.25", "1100000.25"),
        ("1.100.000,25", "1100000.25"),
        ("1'100.5", "1100.5"),
        ("−5", "-5"),
        ("(5,5)", "-5.5"),
        (" +7 ", "7"),
        (",5", "0.5"),
        ("0,125", "0.125"),
        ("1,5E-05", "0.000015"),
        ("1e3", "1000"),
        ("100", "100"),
        ("0", "0"),
        ("12,50 ₽", "12.5"),
    ],
)
def test_a_number_is_read_exactly(written, value):
    assert format(column(NUMBER, written)[0], "f") == value


@pytest.mark.parametrize("written", ["", " ", "-", "н/д", "NULL"])
def test_no_value_is_none_and_never_zero(written):
    assert column(NUMBER, written, "1") == [None, 1]


@pytest.mark.parametrize(
    "written",
    ["many", "1,2,3", "12 34", "0x10", "1/2", "--1", ".", "5-", "inf", "1e400", "9" * 19, "9" * 60, "$5", "5%", "١٢"],
)
@pytest.mark.parametrize("field", [NUMBER, INTEGER])
def test_what_is_not_a_number_is_quoted(field, written):
    assert [(bad.row, bad.value) for bad in refused(field, "1", written)] == [(3, written)]


def test_whole_numbers_may_have_zero_decimals_only():
    assert column(INTEGER, "33567.0", "1 000", "1e3") == [33567, 1000, 1000]
    assert refused(INTEGER, "1.5")[0].expected == "a whole number"
    assert "rounded" in refused(INTEGER, "8,02794E+09")[0].expected


def test_extra_decimals_are_refused_and_not_rounded():
    field = intake.Number("x", "X", places=2)
    assert column(field, "1.2300") == [Decimal("1.23")]
    assert refused(field, "1.2301")[0].expected == "a number with at most 2 decimals"


@pytest.mark.parametrize(
    ("cells", "options", "first"),
    [
        (["1,234"], {}, "1.234"),
        (["1.234"], {"separator": ","}, "1.234"),
        (["1.234", "5.5"], {}, "1.234"),
        (["1.234", "5.524.897"], {}, "1234"),
        (["1,234", "5,5"], {"separator": "\t"}, "1.234"),
        (["1,234", "5.5"], {"separator": ","}, "1234"),
        (["1,234"], {"separator": ",", "decimal_mark": "comma"}, "1.234"),
        (["1.234", "5,5"], {"decimal_mark": "comma"}, "1234"),
        (["1,234"], {"decimal_mark": "point"}, "1234"),
    ],
)
def test_the_rest_of_the_file_settles_a_doubtful_mark(cells, options, first):
    assert column(NUMBER, *cells, **options)[0] == Decimal(first)


@pytest.mark.parametrize(
    ("field", "cells", "separator"),
    [
        (NUMBER, ["1,234"], ","),
        (NUMBER, ["1.000"], ";"),
        (NUMBER, ["1.234", "5,5"], ";"),
        (NUMBER, ["1,234", "5.5"], ";"),
        (INTEGER, ["1,000"], ";"),
    ],
)
def test_an_unsettled_mark_is_called_ambiguous(field, cells, separator):
    [bad] = refused(field, *cells, separator=separator)
    assert bad.value == cells[0] and "ambiguous" in bad.expected


def test_per_cent_signs_follow_the_fields_unit():
    assert column(intake.Number("x", "X", percent=True), "12,5%", "3") == [Decimal("12.5"), 3]
    assert column(intake.Number("x", "X", fraction=True), "12,5 %", "0,3") == [Decimal("0.125"), Decimal("0.3")]


def test_bounds_hold_on_and_beside_the_threshold():
    bad = refused(intake.Number("x", "X", above=0, most=1), "0", "0.0001", "1", "1.0001")
    assert [(each.value, each.expected) for each in bad] == [
        ("0", "a number above 0"),
        ("1.0001", "a number not above 1"),
    ]


@settings(derandomize=True, max_examples=60, deadline=None)
@given(st.lists(st.decimals(-(10**17), 10**17, places=7), min_size=1, max_size=5), st.sampled_from(" \xa0"))
def test_russian_and_plain_spellings_agree(values, space):
    russian = [f"{value:,f}".replace(",", space).replace(".", ",") for value in values]
    assert column(NUMBER, *russian) == column(NUMBER, *(f"{value:f}" for value in values)) == values


@pytest.mark.parametrize(
    "written",
    [
        *("2024-12-31", "31.12.2024", "31.12.24", "20241231", "2024/12/31", "31/12/2024", "12/31/2024", "31-12-2024"),
        *("31 декабря 2024 г.", "31-Dec-24", "Dec 31, 2024", "31.12.2024 0:00", "2024-12-31T00:00:00"),
    ],
)
def test_date_spellings(written):
    assert column(DAY, written) == [date(2024, 12, 31)]


@pytest.mark.parametrize("written", ["2024-02-30", "31.13.2024", "45657", "0001-01-01", "2024-12-31 10:00", "soon"])
def test_what_is_not_a_date_is_quoted(written):
    assert refused(DAY, written)[0].value == written


def test_slashed_dates_need_evidence_of_their_order():
    assert "ambiguous" in refused(DAY, "01/02/2024")[0].expected
    assert column(DAY, "01/02/2024", "13/02/2024")[0] == date(2024, 2, 1)
    assert column(DAY, "01/02/2024", "02/13/2024")[0] == date(2024, 1, 2)
    assert column(DAY, "01/02/2024", date_order="dmy") == [date(2024, 2, 1)]
    assert column(DAY, "0000-00-00") == [None]


@pytest.mark.parametrize(
    "written",
    [
        *("2024-10-01 13:05:00", "2024-10-01T13:05", "01.10.2024 13:05", "1.10.24, 13:05:00", "20241001 130500"),
        *("2024-10-01T10:05:00Z", "2024-10-01T15:05:00+05:00", "01.10.2024 1:05:00 PM", "01.10.2024 13:05 МСК"),
        "01.10.2024 05:05 -0500",
    ],
)
def test_time_spellings(written):
    assert column(MOMENT, written) == [datetime(2024, 10, 1, 10, 5, tzinfo=UTC)]


def test_fractions_of_a_second_are_kept_to_the_microsecond():
    moments = column(MOMENT, "01.10.2024 13:05:00,25", "2024-10-01 13:05:00.123456789")
    assert [moment.microsecond for moment in moments] == [250000, 123456]


@pytest.mark.parametrize(
    "written", ["45566.5", "45566", "2024-10-01", "2024-10-01 24:00:00", "10:05:00", "9999-01-01 10:00:00", ""]
)
def test_what_is_not_a_moment_is_listed_once(written):
    assert [bad.value for bad in refused(MOMENT, written)] == [written]


def test_times_follow_the_zones_history():
    assert [moment.astimezone(UTC).hour for moment in column(MOMENT, "2013-01-10 10:00", "2024-01-10 10:00")] == [6, 7]
    assert "ambiguous" in refused(MOMENT, "2024-10-27 02:30:00", zone=ZoneInfo("Europe/Berlin"))[0].expected


def test_a_publishers_times_are_moscows_in_any_organisation():
    [row] = read("<TICKER>,<DATE>,<TIME>,<LAST>,<VOL>\nA,20241001,100000,1,1", zone=ZoneInfo("Asia/Yekaterinburg"))
    assert row["time"].isoformat() == "2024-10-01T12:00:00+05:00"


def test_a_time_of_day_takes_its_date_from_a_column_or_the_option():
    expected = datetime(2024, 10, 1, 9, 59, 43, tzinfo=MOSCOW)
    assert read("Дата;Время;Тикер;Цена;Кол-во\n01.10.2024;95943;A;1;1")[0]["time"] == expected
    assert read("Дата;Тикер;Цена;Кол-во\n01.10.2024 09:59:43;A;1;1")[0]["time"] == expected
    assert read("time,price,quantity\n09:59:43,1,1", date="2024-10-01", ticker="a")[0]["time"] == expected
    [bad] = refusal("date,time,ticker,price,quantity\n2024-02-30,10:00,A,1,1")
    assert (bad.column, bad.value) == ("date", "2024-02-30")
    assert "2024-02-30" in str(refusal("time,ticker,price,quantity\n10:00,A,1,1", date="2024-02-30"))


def test_words():
    side = intake.Choice("x", "X", choices={"buy": "Purchase", "sell": "Sale"}, synonyms={"Купля": "buy"})
    assert column(side, " BUY", "sale", "КУПЛЯ") == ["buy", "sell", "buy"]
    assert refused(side, "hold")[0].expected == "one of: buy, sell"
    assert column(intake.String("x", "X"), "ПАО\xa0Пример") == ["ПАО Пример"]
    assert column(intake.Flag("x", "X"), "Да", "no", "TRUE", "0") == [True, False, True, False]
    assert column(intake.Code("x", "X"), " 007\xa0", "NA", "'=A1") == ["007", "NA", "=A1"]
    assert len(refused(intake.Code("x", "X"), "a\nb", "a\x07", "#N/A", "1,23457E+11", "a" * 65)) == 5


def test_codes_take_the_known_spelling():
    field = intake.Code("x", "X", among=lambda actor: ["SiZ4"], unknown="a contract")
    assert column(field, "siz4", "SIZ4") == ["SiZ4", "SiZ4"]
    assert [(bad.value, bad.expected) for bad in refused(field, "siz4", "zzz ")] == [("zzz ", "a contract")]


def test_scaled_integers_are_exact_and_guarded():
    kind = kind_of(intake.Number("x", "X", places=8, blank=True), intake.Code("y", "Y"))
    assert batches("x,y\n0.016339,a\n-2,a\n,a", kind)[0].scaled("x").tolist() == [1633900, -200000000, 0]
    with pytest.raises(intake.BadRows, match="92233720369"):
        batches("x,y\n92233720369,a", kind)[0].scaled("x")
