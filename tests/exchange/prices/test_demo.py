from datetime import date
from decimal import Decimal

import pytest
from django.utils import timezone

from apps.exchange.prices import demo, reading
from apps.exchange.prices.models import Segment
from apps.exchange.prices.publications import PRICES
from apps.market.reading import Market
from apps.tenants.demonstration import Demo
from tests import support

MOVE = "/api/v1/orgs/ex/demo/move-market/"


@pytest.fixture
def market(exchange, monkeypatch, clock):
    """The demo's market with a short past, built at a given time."""

    def build(now):
        clock(now)
        monkeypatch.setattr(demo, "_first_day", lambda today: date(2024, 10, 1))
        exchange.organisation.is_demo = True
        exchange.organisation.save()
        for step in (demo.make_the_market, demo.close_its_days, demo.open_todays_session):
            step(Demo({"exchange": exchange.organisation}, timezone.localdate()))

    return build


def current(ticker):
    (row,) = support.report("current-prices", ticker=ticker, latest=True)
    return row["price"]


def test_the_demo_starts_with_a_quarter_whose_illiquid_list_is_in_force():
    assert [demo._first_day(day) for day in (date(2025, 5, 1), date(2025, 5, 2))] == [
        date(2024, 10, 1),
        date(2025, 1, 1),
    ]


def test_the_last_closed_day_has_a_ramp_between_two_clients(market, exchange):
    market("2024-10-06 12:00:30")
    day = date(2024, 10, 4)
    ramped = reading.daily(exchange.organisation, day, day)[day]["THNA"]
    assert ramped.close / ramped.open > Decimal("1.1")
    assert {row["buyer"] for row in support.report("trades", date=day, ticker="THNA")} == {"C501", "C502"}


@pytest.mark.parametrize("now", ["2024-10-06 12:00", "2024-10-03 00:20"], ids=["in session", "at night"])
def test_the_market_moves_at_once_and_stays_moved(market, clock, now):
    market(f"{now}:10")
    before = {ticker: current(ticker) for ticker in ("DEMA", "THNA", "BNDA")}
    for second in (20, 30):
        clock(f"{now}:{second}")
        assert support.api_client("operator").post(MOVE, {"what": "shares", "percent": "-20"}).status_code == 200
    assert float(support.report("trades", ticker="DEMA")[-1]["price"] / before["DEMA"]) == pytest.approx(0.64, abs=0.01)
    for later in (f"{now}:31", f"{now[:-1]}5:00", f"{now[:-2]}45:00"):
        clock(later)
        support.beat()
        assert [float(current(ticker) / price) for ticker, price in before.items()] == pytest.approx(
            [0.64, 0.64, 1], abs=0.035
        )


def test_a_demo_that_was_stopped_over_a_weekend_trades_its_days_and_the_index_follows(market, exchange, clock):
    market("2024-10-04 23:00:00")
    friday, sunday = date(2024, 10, 4), date(2024, 10, 6)
    assert Market().calendar.is_trading(sunday)
    assert support.api_client("operator").post(MOVE, {"what": "shares", "percent": "-20"}).status_code == 200
    clock("2024-10-07 01:00:00")
    support.beat(3)
    assert reading.closed_days(exchange.organisation, friday) == [friday, date(2024, 10, 5), sunday]
    index = Market().daily_prices(friday, sunday, ["DEMOIX"])["DEMOIX"]
    assert index[friday].open == 3000
    assert [float(row.close) for row in index.values()] == pytest.approx([2400] * 3, rel=0.05)


def test_the_made_up_archive_came_out_after_each_close(market):
    market("2024-10-03 12:00:00")
    times = [f"{timezone.localtime(each.published_at):%d %H:%M}" for each in PRICES.current()]
    assert times == ["02 18:45", "01 18:45"]


def test_a_real_exchange_gets_no_made_up_trades(desk, clock):
    clock("2024-10-01 10:20:00")
    support.beat()
    assert support.api_client("operator").post(MOVE, {"what": "shares", "percent": "-20"}).status_code == 400
    assert not Segment.objects.exists()
