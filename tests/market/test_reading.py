from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal
from fractions import Fraction

import pytest
import time_machine
from defusedxml import ElementTree

from apps.market import models
from apps.market.changes import Change, announce, market_changed
from apps.market.following import follow
from apps.market.parameters import BOARDS, MAIN_SESSION
from apps.market.reading import Market
from apps.market.rules.calendar import Calendar
from apps.tabular.intake.loading import load_text
from apps.tenants.actors import Actor
from apps.tenants.dated import settings_changed
from apps.tenants.scope import current_organisation, within
from tests import support

FRIDAY, SATURDAY, TUESDAY = date(2024, 11, 1), date(2024, 11, 2), date(2024, 11, 5)


@pytest.fixture
def followed(broker):
    exchange = support.organisation("exchange", "ex")
    with within(exchange):
        models.Instrument.objects.create(ticker="AAA", kind="share", name="Theirs")
        models.FxRate.objects.create(date=FRIDAY, currency="USD", rate=97)
        models.FxRate.objects.create(date=TUESDAY, currency="USD", rate=99)
        models.DailyPrice.objects.create(date=FRIDAY, ticker="AAA", close=100, origin="published")
        models.DailyPrice.objects.create(date=SATURDAY, ticker="AAA", close=555)
    support.svod("follow", "br", "ex")
    return exchange


def test_a_follower_reads_what_was_published_and_not_what_was_only_loaded(followed):
    assert Market().latest_closes(TUESDAY)["AAA"].close == 100
    assert list(Market().daily_prices(FRIDAY, TUESDAY)["AAA"]) == [FRIDAY]


def test_own_data_wins_and_no_one_else_sees_it(followed):
    models.Instrument.objects.create(ticker="AAA", kind="share", name="Ours")
    models.FxRate.objects.create(date=FRIDAY, currency="USD", rate=98)
    assert (Market().instruments["AAA"].name, Market().fx_rates(SATURDAY)["USD"]) == ("Ours", 98)
    rival = support.organisation("broker")
    with within(rival):
        follow(Actor.system(rival), followed)
    for other in (followed, rival):
        with within(other):
            assert (Market().instruments["AAA"].name, Market().fx_rates(SATURDAY)["USD"]) == ("Theirs", 97)


def test_the_latest_rate_on_or_before_the_day_applies_and_none_is_not_zero(followed):
    days = (FRIDAY - timedelta(days=1), FRIDAY, TUESDAY - timedelta(days=1), TUESDAY)
    assert [Market().fx_rates(day).get("USD") for day in days] == [None, 97, 97, 99]


def test_following_stops_by_page_and_only_an_exchange_can_be_followed(followed):
    support.organisation("broker", "rival")
    browser = support.logged_in(support.member("administrator"))
    assert browser.post("/o/br/follow/", {"exchange": "rival"}).status_code == 200
    assert Market().exchange == followed
    browser.post("/o/br/follow/", {"exchange": ""})
    assert Market().instruments == {}


def test_followers_hear_of_published_changes_only(followed):
    heard = []

    def listen(organisation, change, **kwargs):
        heard.append((organisation.slug, change.published))

    market_changed.connect(listen)
    with within(followed):
        announce(Change("history", FRIDAY, FRIDAY, ["AAA"]))
        announce(Change("history", FRIDAY, FRIDAY, ["AAA"], published=True))
    market_changed.disconnect(listen)
    assert heard == [("ex", False), ("ex", True), ("br", True)]


def test_the_face_value_and_the_split_ratio_follow_their_dates(broker):
    models.Instrument.objects.create(ticker="B", kind="bond", face=1000)
    models.Accrued.objects.create(date=SATURDAY, ticker="B", accrued=0, face=750)
    models.Accrued.objects.create(date=TUESDAY, ticker="B", accrued=1)
    models.Split.objects.create(date=SATURDAY, ticker="A", ratio=Decimal("0.1"))
    assert [Market().faces(day)["B"] for day in (FRIDAY, SATURDAY, TUESDAY)] == [1000, 750, 750]
    assert [Market().split_ratio("A", after, TUESDAY) for after in (FRIDAY, SATURDAY)] == [Fraction(1, 10), 1]


# 2020 and 2021 had days declared non-working by presidential decree, which are not holidays: see docs/market-data.md.
@pytest.mark.parametrize("year", [*range(2013, 2020), *range(2022, 2027)])
def test_working_days_agree_with_the_published_production_calendar(year):
    marks = ElementTree.parse(support.shared(f"real/calendar/ru_{year}.xml")).iter("day")
    marked = {date(year, *map(int, mark.get("d").split("."))): mark.get("t") != "1" for mark in marks}
    days = [date.fromordinal(n) for n in range(date(year, 1, 1).toordinal(), date(year + 1, 1, 1).toordinal())]
    assert Calendar().working_days(days[0], days[-1]) == [day for day in days if marked.get(day, day.weekday() < 5)]


def test_working_days_are_counted_over_a_working_saturday_and_the_january_holidays():
    counted = [Calendar().add_working_days(date(2024, 12, 26), count) for count in (1, 2, 3)]
    assert counted == [date(2024, 12, 27), date(2024, 12, 28), date(2025, 1, 9)]
    assert Calendar().add_working_days(date(2025, 1, 9), -1) == date(2024, 12, 28)


def test_trading_days_are_working_days_changed_by_the_calendar_and_by_data():
    holiday = date(2024, 11, 4)
    calendar = Calendar(trading={SATURDAY: False, TUESDAY: False}, traded={holiday, TUESDAY})
    assert calendar.trading_days(FRIDAY, TUESDAY) == [FRIDAY, holiday, TUESDAY]
    assert calendar.working_days(FRIDAY, TUESDAY) == [FRIDAY, SATURDAY, TUESDAY]


def test_a_year_is_unknown_until_its_calendar_is_loaded():
    assert (Calendar().is_known(2025), Calendar().is_known(2060)) == (True, False)
    assert Calendar(working={date(2060, 1, day): False for day in range(1, 11)}).is_known(2060)


def test_a_follower_keeps_its_exchanges_hours_on_the_days_for_which_it_has_set_none(followed):
    support.svod("set", "ex", "main_session=10:00-18:40")
    support.svod("set", "ex", "main_session=10:00-14:00", "--from", SATURDAY)
    support.svod("set", "br", "main_session=10:00-17:00", "--from", TUESDAY)
    ends = [MAIN_SESSION.on(day).end for day in (FRIDAY, SATURDAY, TUESDAY)]
    assert ends == [time(18, 40), time(14), time(17)]
    [row] = [row for row in support.report("settings", date=SATURDAY) if row["key"] == "main_session"]
    assert (row["value"], row["source"]) == ("10:00-14:00", "exchange")
    support.svod("follow", "br")
    assert MAIN_SESSION.on(SATURDAY).end == time(18, 50)


def test_a_change_of_the_exchanges_hours_reaches_its_followers_and_no_other_setting_does(followed):
    heard = []

    def listen(keys, **kwargs):
        heard.append((current_organisation().slug, keys))

    support.organisation("broker", "rival")
    settings_changed.connect(listen)
    support.svod("set", "ex", "main_session=10:00-18:40", "boards=TQBR")
    settings_changed.disconnect(listen)
    assert sorted(heard) == [("br", ["main_session"]), ("ex", ["main_session", "boards"])]
    assert BOARDS.on(FRIDAY) is None


@time_machine.travel(datetime(2024, 11, 1, 9, tzinfo=UTC), tick=False)  # noon in Moscow
def test_a_brokers_closing_deadline_follows_its_exchanges_hours(followed, broker):
    support.svod("set", "ex", "main_session=10:00-18:40")
    support.svod("set", "br", "rules=13-71")
    for kind, text in {
        "prices": "time,ticker,last\n2024-11-01 11:59,AAA,100",
        "risk-rates": "date,asset,down,up\n2024-11-01,AAA,0.2,0.2",
        "liquid-list": "ticker\nAAA",
        "portfolios": "portfolio,client\nP,C",
        "positions": "portfolio,asset,quantity\nP,AAA,10\nP,RUB,-990",
    }.items():
        load_text(broker, kind, text)
    support.work()
    assert support.report("margin")[0]["close_by"] == datetime(2024, 11, 1, 15, 40, tzinfo=UTC)
    support.svod("set", "ex", "main_session=10:00-17:00")
    support.work()
    assert support.report("margin")[0]["close_by"] == datetime(2024, 11, 1, 14, tzinfo=UTC)
