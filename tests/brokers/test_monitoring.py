import random
import re
from decimal import Decimal as D

import pytest
from django.core.files.storage import default_storage

from apps.brokers.models import Inputs, Notice, Portfolio, Revaluation, Snapshot
from apps.brokers.monitoring import explanation, results, revaluation, snapshots, timeline
from apps.market.changes import Change, announce
from apps.market.following import follow
from apps.market.models import Instrument, LastPrice
from apps.tenants.errors import Refusal
from apps.tenants.models import Event
from apps.tenants.scope import within
from tests import support
from tests.brokers.desk import at, load, margin, open_desk, pk, positions, price, revalue, set_
from tests.support import report


def pick(row, *names):
    return tuple(row[name] for name in names)


def test_the_list_gives_every_figure_worst_first(desk):
    price("10:00", 80)
    rows = revalue()
    assert list(rows) == ["P1", "P2"]
    names = ("client", "value", "initial", "minimum", "npr1", "npr2", "adequacy", "status", "close_by")
    assert pick(rows["P1"], *names) == ("K1", 2000, 2880, 1600, -880, 400, D("0.3125"), "notice", None)


def test_an_empty_book_and_an_empty_portfolio_are_revalued(clock, broker):
    assert revalue() == {}
    load("portfolios", "portfolio,client", "P1,K1")
    assert pick(revalue()["P1"], "value", "status") == (0, "ok")


@pytest.mark.parametrize(
    "change",
    [
        lambda: price("10:00", 90),
        lambda: positions("P1,AAA,100", "P1,RUB,-7000"),
        lambda: load("risk-rates", "date,asset,down,up", "2024-11-14,AAA,0.3,0.3"),
        lambda: load("portfolio-rates", "portfolio,asset,down,up", "P1,AAA,0.5,0.5"),
        lambda: load("broker-rates", "date,asset,down,up", "2024-11-14,AAA,0.5,0.5"),
    ],
)
def test_a_change_revalues_the_book_by_itself(desk, change):
    support.work()
    assert margin()["P1"]["status"] == "ok"
    change()
    support.work()
    assert margin()["P1"]["status"] == "notice"


def test_the_schedule_revalues_a_quiet_book(desk, clock):
    support.beat()
    for time, count in (("10:04", 1), ("10:05", 2)):
        clock(time)
        support.beat()
        assert Revaluation.objects.count() == count


def test_a_followed_exchanges_price_reaches_the_book_and_a_rival_does_not(desk, clock):
    exchange, rival = support.organisation("exchange"), support.organisation("broker")
    follow(desk, exchange)
    with within(rival):
        open_desk()
    clock("11:00")
    with within(exchange):
        LastPrice.objects.create(origin="published", time=at("11:00"), ticker="AAA", last=D(70))
        announce(Change("prices", published=True))
    support.work()
    assert margin()["P1"]["status"] == "close"
    with within(rival):
        assert (margin()["P1"]["status"], report("notices")) == ("ok", [])


def test_a_missing_price_is_no_figure_and_stops_no_other_portfolio(desk):
    load("instruments", "ticker,kind", "NEW,share")
    positions("P2,NEW,-1")
    rows = revalue()
    assert pick(rows["P2"], "status", "value", "npr1") == ("unknown", None, None)
    assert rows["P1"]["status"] == "ok"
    assert "NEW: no price" in str(explanation.as_revalued(Portfolio.objects.get(code="P2")).fault)
    assert Event.objects.get(type="margin.unpriced").data == {"assets": ["NEW"]}


def test_an_instrument_that_has_gone_has_no_price(desk):
    Instrument.objects.filter(ticker="AAA").delete()
    announce(Change("instruments"))
    assert revalue()["P1"]["status"] == "unknown"


def test_a_price_goes_stale_only_while_the_market_is_open(desk, clock):
    price("10:00", 100)
    for time, day, warning in (("10:30", 14, None), ("10:31", 14, "stale")):
        clock(time, day)
        assert revalue()["P1"]["warning"] == warning
    clock("18:45")
    price("18:45", 100)
    clock("09:59", 15)
    assert revalue()["P1"]["warning"] is None


def test_with_no_trade_yet_the_last_close_stands_in_restated_for_a_split(desk):
    LastPrice.objects.all().delete()
    load("splits", "date,ticker,ratio", "2024-11-14,AAA,10")
    positions("P1,AAA,1000")
    assert pick(revalue()["P1"], "value", "warning") == (10000, "stale")


def test_a_short_with_no_rate_is_flagged(desk):
    positions("P2,RUB,10000", "P2,OFF,-10")
    assert pick(revalue()["P2"], "initial", "warning") == (1000, "unrated")


def test_the_exchange_rate_comes_from_the_chosen_source(desk):
    positions("P2,US,1")
    price("10:00", 90, "USD")
    assert revalue()["P2"]["value"] == 10000
    set_(fx_source="exchange")
    assert revalue()["P2"]["value"] == 9000


def test_under_npr_blocked_assets_count_and_the_minimum_is_half(desk):
    set_(rules="npr")
    positions("P1,AAA,95,no", "P1,AAA,5,yes", "P1,RUB,-6000,no", header="portfolio,asset,quantity,blocked")
    assert pick(revalue()["P1"], "value", "minimum", "npr1", "status") == (4000, 1800, -100, "notice")


@pytest.mark.parametrize(("debt", "status"), [("-6400", "ok"), ("-6400.005", "ok"), ("-6400.00500001", "notice")])
def test_on_a_threshold_the_decimal_reference_decides(desk, debt, status):
    positions("P1,AAA,100", f"P1,RUB,{debt}")
    assert revalue()["P1"]["status"] == status


def test_the_clock_and_the_notice_date_from_the_prices_that_caused_them(desk, clock):
    revalue()
    clock("17:00")
    for time, last in (("11:00", 70), ("12:00", 99), ("13:00", 90), ("15:40", 74), ("16:30", 60)):
        price(time, last)
    assert pick(revalue()["P1"], "value", "close_by") == (0, at("18:50"))
    [notice] = report("notices")
    assert pick(notice, "value", "initial", "arose", "sent", "in_time") == (3000, 3240, at("13:00"), at("17:00"), False)
    assert explanation.of_notice(Notice.objects.get()).figures.value == 3000


def test_a_price_that_arrives_late_keeps_its_own_time(desk, clock):
    clock("15:55")
    revalue()
    price("15:45", 70)
    assert revalue()["P1"]["close_by"] == at("18:50")


def test_many_prices_are_thinned_without_crossing_the_three_hour_line(desk, clock, monkeypatch):
    monkeypatch.setattr(timeline, "MOST_MOMENTS", 3)
    revalue()
    clock("17:00")
    load("prices", "time,ticker,last", *(f"2024-11-14 15:{m}:30,AAA,{99 if m < 49 else 70}" for m in range(30, 60)))
    assert revalue()["P1"]["close_by"] == at("18:50")


@pytest.mark.parametrize(
    ("settings", "minute", "due"),
    [
        ({"main_session": "10:00-18:45"}, 44, at("18:45")),
        ({"main_session": "10:00-18:45"}, 45, at("18:45", 15)),
        ({"rules": "npr", "cut_off": "15:45"}, 44, at("18:50")),
        ({"rules": "npr", "cut_off": "15:45"}, 45, at("15:45", 15)),
    ],
)
def test_thinning_keeps_a_fall_on_its_side_of_a_line_within_a_step(desk, clock, monkeypatch, settings, minute, due):
    monkeypatch.setattr(timeline, "MOST_MOMENTS", 3)
    set_(**settings)
    revalue()
    clock("17:00")
    rows = (f"2024-11-14 15:{m}:00,AAA,{99 if m < minute else 70}" for m in range(30, 60))
    load("prices", "time,ticker,last", *rows)
    assert revalue()["P1"]["close_by"] == due


def test_the_clock_runs_from_a_movement_and_a_later_one_does_not_restart_it(desk, clock):
    revalue()
    clock("17:00")
    rows = ["1,P1,RUB,-2500,2024-11-14 15:49:00", "2,P1,RUB,1,2024-11-14 16:00:00"]
    load("movements", "movement,portfolio,asset,quantity,time", *rows)
    assert revalue()["P1"]["close_by"] == at("18:50")
    assert pick(report("notices")[0], "value", "arose") == (1500, at("15:49"))


@pytest.mark.parametrize(
    ("meanwhile", "arose", "notified", "due"),
    [
        (lambda: None, "15:45", 1500, at("18:50")),
        (lambda: price("15:52", 99), "15:45", 1500, at("18:50")),
        (lambda: (price("15:40", 110), price("15:52", 99)), "15:52", 2500, at("18:50", 15)),
        (lambda: positions("P1,AAA,100", "P1,RUB,-6100"), "15:53", 1400, at("18:50", 15)),
    ],
    ids=["alone", "at-the-price-of-its-time", "covered-until-a-later-price", "not-before-later-positions"],
)
def test_a_movement_that_arrives_after_a_revaluation_keeps_its_own_time(desk, clock, meanwhile, arose, notified, due):
    revalue()
    clock("15:53")
    meanwhile()
    clock("15:55")
    revalue()
    clock("15:56")
    load("movements", "movement,portfolio,asset,quantity,time", "1,P1,RUB,-2500,2024-11-14 15:45:00")
    assert (revalue()["P1"]["close_by"], report("closings")[0]["arose"]) == (due, at(arose))
    assert report("notices")[0]["value"] == notified


def test_a_late_movement_may_date_from_before_the_first_revaluation(desk, clock):
    clock("15:55")
    revalue()
    load("movements", "movement,portfolio,asset,quantity,time", "1,P1,RUB,-2500,2024-11-14 15:45:00")
    assert (revalue()["P1"]["close_by"], report("closings")[0]["arose"]) == (at("18:50"), at("15:45"))


def test_the_clock_runs_from_a_new_rate(desk, clock):
    clock("10:01")
    revalue()
    clock("15:00")
    load("risk-rates", "date,asset,down,up", "2024-11-14,AAA,0.5,0.5")
    clock("17:00")
    price("14:00", 101)
    assert revalue()["P1"]["close_by"] == at("18:50")
    assert report("closings")[0]["arose"] == at("15:00")


def test_a_first_run_for_a_past_time_finds_the_earlier_fall(clock, broker):
    clock("12:00", 30)
    open_desk()
    price("15:00", 70)
    price("11:00", 69, day=15)
    assert revalue("12:00", 15)["P1"]["close_by"] == at("18:50")


def test_a_run_for_an_earlier_time_changes_no_call_and_a_future_one_is_refused(desk, clock):
    revalue()
    clock("14:00")
    price("11:00", 70)
    price("12:00", 100)
    positions("P1,RUB,1")
    revalue()
    assert revalue("11:30")["P1"]["value"] == 1
    assert pick(margin(at=at("11:30"))["P1"], "value", "status") == (1000, "close")
    assert report("notices") == report("closings") == []
    with pytest.raises(Refusal, match="has not come"):
        revalue("14:02")


def test_an_old_figure_explains_itself_after_everything_has_changed(desk, clock, monkeypatch):
    revalue()
    for minute in range(1, 4):
        clock(f"11:0{minute}")
        price("10:00", 120)
        load("risk-rates", "date,asset,down,up", "2024-11-01,AAA,0.5,0.5")
        positions(f"P1,AAA,{minute}")
        revalue()
    results.table_of.cache_clear()
    assert pick(margin(at=at("10:30"))["P1"], "value", "initial", "revalued") == (4000, 3600, at("10:00"))
    shares, _roubles = report("margin-positions", portfolio="p1", at=at("10:30"))
    names = ("quantity", "price", "initial_rate", "initial_risk", "notice_price", "closing_price")
    assert pick(shares, *names) == (100, 100, D("0.36"), 3600, D("93.75"), 75)
    assert [row["value"] for row in report("margin-history", portfolio="P1")] == [4000, 120, 240, 360]
    monkeypatch.setattr(explanation, "HISTORY_POINTS", 1)
    assert [row["value"] for row in report("margin-history", portfolio="P1", at=at("10:30"))] == [4000]


def test_the_stored_book_agrees_with_the_reference_through_snapshots_and_changes(desk, monkeypatch):
    monkeypatch.setattr(snapshots, "LONGEST_OVERLAY", 5)
    monkeypatch.setattr(snapshots, "STATES_AT_A_TIME", 7)
    draw, assets = random.Random(5), ["RUB", "AAA", "BBB", "OFF", "US", "USD", "BOND"]
    terms = (f"Q{n},C{n},{draw.choice(['standard', 'elevated'])},{draw.choice('01')}" for n in range(30))
    load("portfolios", "portfolio,client,category,count_fees", *terms)
    set_(rules="npr")
    for count, choice in ((30, assets[:3]), (3, assets), (12, assets), (2, assets)):
        rows = []
        for owner in draw.sample(range(30), count) * 4:
            quantity, reason = draw.randint(-500, 900), draw.choice(["balance", "trade", "fee", "loan"])
            rows.append(f"Q{owner},{draw.choice(choice)},{quantity / 4},{reason},{quantity > 700}")
        positions(*rows, header="portfolio,asset,quantity,reason,blocked")
        found = revalue()
        assert len(found) == 32
        for portfolio in Portfolio.objects.all():
            names = ("value", "initial", "minimum", "npr1", "status")
            assert pick(found[portfolio.code], *names) == pick(explanation.present(portfolio).summary(), *names)
    default_storage.delete(Snapshot.objects.get().file)
    assert revalue() == found


def test_a_tick_writes_no_row_for_a_portfolio_whose_status_stands(desk, django_assert_max_num_queries):
    load("portfolios", "portfolio,client", *(f"Q{n},C{n}" for n in range(200)))
    revalue()
    price("10:00", 101)
    with django_assert_max_num_queries(30) as captured:
        revaluation.revalue()
    assert sum(query["sql"].startswith("INSERT") for query in captured) == 2


def test_old_revaluations_are_thinned_to_one_a_day(desk, clock):
    price("10:00", 90)
    for time, day in (("10:00", 14), ("12:00", 14), ("12:00", 15), ("12:00", 29), ("13:00", 29)):
        clock(time, day)
        revalue()
    support.beat()
    assert [each.at for each in Revaluation.objects.order_by("at")][:2] == [at("12:00"), at("12:00", 15)]
    assert Inputs.objects.count() == Revaluation.objects.count() + 1
    assert explanation.of_notice(Notice.objects.get()).figures.value == 3000


def test_stress_shows_who_falls_and_what_the_broker_loses(desk):
    positions("P2,USD,-100", "P2,RUB,15000")
    revalue()
    [row] = report("margin-stress", market="-50")
    assert pick(row, "portfolio", "before", "status", "value", "loss") == ("P1", "ok", "close", -1000, 1000)
    summary = {row["status"]: row for row in report("margin-stress-summary", currencies=60, assets="aaa = -7,5")}
    assert [pick(summary[each], "before", "after", "loss") for each in ("close", "notice", "ok")] == [
        (0, 1, 1000),
        (0, 1, 0),
        (2, 0, 0),
    ]
    assert (margin()["P1"]["status"], report("notices")) == ("ok", [])


@pytest.mark.parametrize(("assets", "said"), [("NOPE=5", "NOPE"), ("AAA", "AAA=-30"), ("AAA=-101", "-100")])
def test_a_bad_shock_is_refused(desk, assets, said):
    revalue()
    with pytest.raises(Refusal, match=said):
        report("margin-stress", assets=assets)


@pytest.mark.parametrize("name", ["margin-stress", "margin-stress-summary"])
def test_a_stress_test_that_was_not_made_is_no_empty_list(desk, name):
    support.refused_but_for_its_page(name, "Run the job “margin”", market="-20")
    revalue()
    support.refused_but_for_its_page(name, "Give a change")


def test_the_stress_page_says_what_its_loss_leaves_out(desk):
    browser = support.logged_in(support.member("auditor"))

    def page():
        return browser.get("/o/br/reports/margin-stress/?market=-20", headers={"Accept-Language": "en"}).text

    assert "has not been revalued yet" in page()
    load("instruments", "ticker,kind", "NEW,share")
    positions("P2,NEW,-1")
    revalue()
    assert "portfolios that cannot be valued: 1" in page()


def test_a_past_list_leads_to_the_figures_of_that_time(desk, clock):
    revalue()
    clock("11:00")
    price("11:00", 70)
    revalue()
    browser = support.logged_in(support.member("auditor"))
    listed = browser.get("/o/br/reports/margin/?at=2024-11-14T10:30").text
    link = re.search(r'href="([^"]+)">P1<', listed)[1]
    assert "4,000.00" in browser.get(link, headers={"Accept-Language": "en"}).text


def test_the_pages_show_the_countdown_the_explanation_and_a_stalled_schedule(desk, clock):
    price("10:00", 70)
    revalue()
    clock("12:00")
    browser = support.logged_in(support.member("auditor"))
    monitor = browser.get("/o/br/reports/margin/", headers={"Accept-Language": "en"}).text
    assert "in 6 h 50 min" in monitor and "The schedule is not being kept" in monitor
    page = browser.get(f"/o/br/portfolios/{pk()}/", headers={"Accept-Language": "en"}).text
    assert "93.7500" in page and "data-chart" in page


def test_the_api_filters_and_sorts_the_list(desk):
    price("10:00", 80)
    revalue()
    partner = support.api_client("auditor")
    found = partner.get("/api/v1/orgs/br/reports/margin/?status=notice").json()["results"]
    assert [pick(row, "portfolio", "value") for row in found] == [("P1", "2000.00")]
    assert partner.get("/api/v1/orgs/br/reports/margin/?sort=-npr1").json()["results"][0]["portfolio"] == "P2"


def test_a_book_that_was_never_revalued_is_refused_and_an_empty_one_is_not(clock, broker):
    support.refused_but_for_its_page("margin", "Run the job “margin”")
    revalue()
    assert len(support.svod("report", "br", "margin").splitlines()) == 1
    support.refused_but_for_its_page("margin", "Run the job “margin”", at="2024-11-14T09:00")
