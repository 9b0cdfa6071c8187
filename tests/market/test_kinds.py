from datetime import date, datetime
from decimal import Decimal
from zoneinfo import ZoneInfo

import pytest
from django.utils import translation

from apps.market.changes import Change, market_changed
from apps.market.following import follow
from apps.market.models import Accrued, CalendarDay, DailyPrice, FxRate, Instrument, LastPrice
from apps.market.reading import Market
from apps.tabular.intake import BadRows
from apps.tabular.intake.kind import KINDS
from apps.tabular.intake.loading import load_rows, load_text
from apps.tenants.actors import Actor
from apps.tenants.dated import change_settings
from apps.tenants.errors import Refusal
from apps.tenants.models import AuditEntry
from apps.tenants.scope import within
from tests import support

IN_ORDER = "instruments history prices fx accrued splits correlations contracts deltas calendar".split()  # noqa: SIM905
DAY = date(2024, 10, 1)


@pytest.fixture
def changes():
    heard = []

    def hear(change, **_others):
        heard.append(change)

    market_changed.connect(hear)
    yield heard
    market_changed.disconnect(hear)


@pytest.fixture
def loaded(broker):
    for name in IN_ORDER:
        load_rows(broker, name, KINDS[name].example)
    return broker


def real(actor, kind, name, **options):
    path = support.shared(f"real/{name}")
    return load_text(actor, kind, path.read_bytes(), name=path.name, **options)


def bad(actor, kind, text):
    with pytest.raises(BadRows) as caught:
        load_text(actor, kind, text)
    return [(each.row, each.column, each.value) for each in caught.value]


def test_the_same_data_again_changes_and_announces_nothing(loaded, changes):
    for name in IN_ORDER:
        load = load_rows(loaded, name, KINDS[name].example)
        assert (load.added, load.changed, load.unchanged) == (0, 0, len(KINDS[name].example))
    assert changes == []


def test_a_correction_announces_its_own_rows_and_is_audited(loaded, changes):
    load = load_text(loaded, "history", "date,ticker,close\n2024-10-01,MAIN,2660.340\n2024-10-01,aaa,6094466502708.839")
    assert (load.added, load.changed, load.unchanged) == (0, 1, 1)
    assert changes == [Change("history", DAY, DAY, {"AAA"})]
    row = DailyPrice.objects.get(ticker="AAA")
    assert (row.close, row.vwap) == (Decimal("6094466502708.839"), Decimal("101.27"))
    entry = AuditEntry.objects.get(action="market.corrected")
    assert entry.before == {"2024-10-01 AAA": {"close": "101.5"}}
    assert entry.after == {"2024-10-01 AAA": {"close": "6094466502708.839"}}


def test_an_absent_column_keeps_its_value_and_an_empty_cell_clears_it(loaded):
    load_text(loaded, "instruments", "ticker,kind,issuer,lot\nAAA,share,,")
    stored = Instrument.objects.get(ticker="AAA")
    assert (stored.name, stored.issuer, stored.lot) == ("Пример, акция", "", 10)


def test_an_own_instrument_starts_from_the_followed_exchanges(broker):
    exchange = support.organisation("exchange")
    with within(exchange):
        load_text(Actor.system(exchange), "instruments", "ticker,kind,face,decimals\nB,bond,1000,4")
    follow(broker, exchange)
    load_text(broker, "instruments", "ticker,kind,rating\nb,облигация,BBB")
    own = Instrument.objects.get()
    assert (own.face, own.decimals, own.rating) == (1000, 4, "BBB")


@pytest.mark.parametrize(
    ("kind", "text", "cells"),
    [
        (
            "instruments",
            "ticker,kind,currency\nX,thing,dollars\nAAA-3,share,",
            [(2, "kind", "thing"), (2, "currency", "dollars"), (3, "ticker", "AAA-3")],
        ),
        (
            "history",
            "date,ticker,close\n2024-10-02,ZZZ,1\n2024-10-02,AAA,\n2024-10-03,AAA,0",
            [(2, "ticker", "ZZZ"), (3, "close", ""), (4, "close", "0")],
        ),
        (
            "history",
            "date,ticker,close\n2024-10-02,AAA,1\n2024-10-02,AAA,2",
            [(2, "ticker", "AAA"), (3, "ticker", "AAA")],
        ),
        ("fx", "date,currency,rate\n2024-10-02,USD,0\n2024-10-02,RUR,2", [(2, "rate", "0"), (3, "rate", "2")]),
        (
            "accrued",
            "date,ticker,accrued\n2024-10-02,AAA,1\n2024-10-02,BOND1,",
            [(2, "ticker", "AAA"), (3, "accrued", "")],
        ),
        ("splits", "date,ticker,ratio\n2024-10-02,AAA,1:10", [(2, "ratio", "1:10")]),
        ("correlations", "date,ticker,against,correlation\n2024-10-02,AAA,MAIN,82", [(2, "correlation", "82")]),
        (
            "contracts",
            "ticker,kind,spec,underlying,lot,last_day\nF,future,S,AAA-3,1,2025-03-20\nP,put,S,AAA-3,1,2025-03-20",
            [(2, "underlying", "AAA-3"), (3, "strike", "")],
        ),
        ("deltas", "date,ticker,delta\n2024-10-02,AAA-3,0.5", [(2, "ticker", "AAA-3")]),
    ],
)
def test_refusals(loaded, changes, kind, text, cells):
    assert bad(loaded, kind, text) == cells
    assert changes == []


def test_a_currency_needs_no_instrument_and_no_rate(broker):
    load_text(broker, "prices", "time,ticker,last\n2024-10-01 12:00,cny,13.2")
    assert LastPrice.objects.get().ticker == "CNY"


def test_the_boards_setting_is_read_for_each_rows_day(broker):
    change_settings(broker, {"boards": "TQBR"})
    change_settings(broker, {"boards": "SMAL,TQBR"}, date(2024, 10, 2))
    rows = "".join(
        f"{board},2024-10-0{day},A,{close}\n" for day in (1, 2) for board, close in (("TQBR", 1), ("SMAL", 2))
    )
    load = load_text(broker, "history", "BOARDID,TRADEDATE,SECID,CLOSE\n" + rows)
    assert [row.close for row in DailyPrice.objects.order_by("date")] == [1, 2]
    assert "leaves out SMAL: 1" in str(load.remarks)


@pytest.mark.parametrize("language", ["en", "ru"])
@pytest.mark.parametrize("format", ["csv", "xlsx"])
def test_what_the_portal_exported_loads_back_unchanged(loaded, format, language):
    load_rows(loaded, "instruments", [{"ticker": "-X", "kind": "unit", "name": '=1+1; "a"\nb', "government": True}])
    client = support.logged_in(support.member("risk_officer"))
    for name in IN_ORDER:
        if name == "calendar":  # its list spells out every day, so loading it adds rows
            load_text(loaded, name, client.get("/o/br/reports/calendar/", {"format": "csv", "date": DAY}).content)
        report = "last-prices" if name == "prices" else name
        url, query = (
            f"/o/br/reports/{report}/",
            {"format": format} | ({} if name in ("splits", "instruments", "contracts") else {"date": DAY}),
        )
        with translation.override(language):
            exported = client.get(url, query, headers={"Accept-Language": language}).content
        load = load_text(loaded, name, exported)
        assert load.unchanged == load.rows > 0, name


def test_iss_history_keeps_one_board_and_adds_its_instruments(broker):
    real(broker, "history", "history/2016-10-27-stock-shares.csv")
    afks = DailyPrice.objects.get(ticker="AFKS")
    assert (afks.close, afks.vwap, afks.trades) == (Decimal("19.855"), Decimal("19.935"), 3939)
    assert DailyPrice.objects.get(ticker="ZMZNP").close == Decimal("17.15")  # LEGALCLOSEPRICE, where CLOSE is 17
    added = Instrument.objects.get(ticker="AFKS")
    assert (added.kind, added.issuer, added.currency, added.decimals) == ("share", "AFKS", "RUB", 3)
    assert date(2016, 10, 27) in Market().calendar.traded


def test_iss_bonds_and_indices_are_not_taken_for_shares(broker):
    for kind in ("history", "accrued"):
        real(broker, kind, "history/2016-10-27-stock-bonds.csv")
    bond = Instrument.objects.get(ticker="RU000A0JPLU8")
    assert (bond.kind, bond.face, bond.currency) == ("bond", 500, "RUB")
    assert Accrued.objects.get(ticker=bond.ticker).accrued == Decimal("4.72")
    real(broker, "history", "index/iss_history_IMOEX_2015-2025.csv")
    real(broker, "history", "index/2016-10-27-stock-index.csv")
    assert Instrument.objects.get(ticker="IMOEX").kind == "index"
    assert DailyPrice.objects.get(ticker="IMOEX", date=date(2015, 1, 5)).close == Decimal("1435.66")


def test_a_page_of_iss_history_says_so(broker):
    assert "one page of several" in str(real(broker, "history", "history/iss_history_SBER_2020.json").remarks)
    text = "history\n\nSECID;TRADEDATE;CLOSE\nA;01.10.2024;1,5\n\nhistory.cursor\n\nINDEX;TOTAL;PAGESIZE\n0;250;100\n"
    assert "1 rows of 250" in str(load_text(broker, "history", text).remarks)


def test_an_archive_of_daily_files(broker):
    change_settings(broker, {"boards": "TQIF"})
    real(broker, "history", "history/shares_and_index_2016H2.tar.gz")
    assert DailyPrice.objects.count() == 620


@pytest.mark.parametrize(
    ("name", "ticker", "facts"),
    [
        ("iss_TQBR_2021-03-26.xml", "ABRD", ("share", "RUB", 1, 10, False)),
        ("iss_shares_2024-02-15.json", "GAZP", ("share", "RUB", 2, 10, False)),
        ("iss_bonds_2024-02-15.json", "SU26219RMFS4", ("bond", "RUB", 4, 1, True)),
    ],
)
def test_iss_snapshots_give_instruments_and_last_prices(broker, name, ticker, facts):
    real(broker, "instruments", f"snapshots/{name}")
    row = Instrument.objects.get(ticker=ticker)
    assert (row.kind, row.currency, row.decimals, row.lot, row.government) == facts
    assert real(broker, "prices", f"snapshots/{name}").added > 100
    moment = LastPrice.objects.get(ticker=ticker).time.astimezone(ZoneInfo("Europe/Moscow"))
    assert moment.date() == datetime.fromisoformat(name.rpartition("_")[2][:10]).date()
    assert real(broker, "history", f"snapshots/{name}").added > 100
    if row.kind == "bond":
        real(broker, "accrued", f"snapshots/{name}")
        assert Market().accrued(date(2024, 2, 16))[ticker] == Decimal("31.63")


def test_bank_of_russia_rates_are_for_one_unit(broker):
    for day in ("2016-12-09", "2024-11-09"):
        real(broker, "fx", f"fx/XML_daily_{day}.xml")
    assert [row.rate for row in FxRate.objects.filter(currency="JPY").order_by("date")] == [
        Decimal("0.558405"),
        Decimal("0.638808"),
    ]
    with pytest.raises(Refusal, match=r"XML_daily_error.xml: .* no rates.*Error in parameters"):
        real(broker, "fx", "fx/XML_daily_error.xml")


def test_the_production_calendar_sets_working_days_and_leaves_trading_days(broker):
    load_text(broker, "calendar", "date,trading\n2021-01-04,yes")
    for year in (2021, 2024):
        real(broker, "calendar", f"calendar/ru_{year}.xml")
    calendar = Market().calendar
    assert len(calendar.working_days(date(2024, 1, 1), date(2024, 12, 31))) == 248
    assert calendar.is_working(date(2024, 11, 2)) and CalendarDay.objects.count() == 365 + 366
    assert calendar.is_trading(date(2021, 1, 4)) and not calendar.is_working(date(2021, 1, 4))
