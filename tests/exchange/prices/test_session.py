"""A trading day as it happens: batches through the API, a price each minute, and the close."""

from datetime import date

from django.utils import timezone

from apps.duties.models import Duty
from apps.exchange.prices import live
from apps.exchange.prices.models import LivePrices, Pending
from apps.exchange.prices.publications import PRICES
from apps.market.following import follow
from apps.market.reading import Market
from apps.tenants.actors import Actor
from apps.tenants.scope import within
from tests import support

TUE, WED, THU = (f"2024-10-0{day}" for day in range(1, 4))


def send(client, *trades):
    rows = [dict(zip(("trade", "time", "ticker", "price", "quantity"), row.split(","), strict=True)) for row in trades]
    response = client.post("/api/v1/orgs/ex/files/trades/", {"rows": rows})
    assert response.status_code < 300, response.content


def duty(day):
    return Duty.objects.get(kind="close-day", key=day)


def test_a_session_from_its_first_batch_to_its_publication(desk, clock):
    clock(f"{TUE} 10:00:40")
    partner = support.api_client("operator")
    for _resend in range(2):
        send(partner, f"1,{TUE} 10:00:30,AAA,100,1")
    support.beat()
    assert desk.rows("current-prices", "price", date=TUE) == []

    clock(f"{TUE} 10:02:05")
    send(partner, f"2,{TUE} 10:01:30,AAA,103,2", f"3,{TUE} 10:02:01,AAA,200,1")
    support.beat()
    assert desk.rows("current-prices", "price", date=TUE) == ["100.00", "102.00"]
    assert (Pending.objects.count(), live.is_due(timezone.localtime())) == (1, False)

    clock(f"{TUE} 10:03:00")
    send(partner, f"4,{TUE} 10:00:45,AAA,102,1")
    support.beat()
    assert desk.rows("current-prices", "price", date=TUE) == ["101.00", "102.00", "121.60"]

    clock(f"{TUE} 10:45:00")
    support.beat()
    assert (PRICES.latest(TUE), len(desk.rows("current-prices", "price", date=TUE))) == (None, 40)

    clock(f"{TUE} 10:45:01")
    support.beat()
    assert desk.price(TUE, "AAA", "open", "close", "trades", "version") == "101.00,121.60,4,1"
    assert duty(TUE).done_at < duty(TUE).due_at


def test_downtime_is_caught_up_before_todays_prices(desk, clock):
    clock(f"{TUE} 10:05:00")
    desk.trades(f"1,{TUE} 10:00:30,AAA,100,1")
    support.beat()
    desk.trades(f"2,{TUE} 10:30:00,AAA,110,1")
    clock(f"{THU} 10:01:30")
    support.beat()
    assert desk.rows("current-prices", "ticker", "price", "branch", date=THU) == ["AAA,110.00,last"]
    assert duty(TUE).done_at > duty(TUE).due_at


def test_a_day_with_no_data_waits_for_the_operator_and_says_why(desk, clock):
    clock(f"{WED} 09:00:00")
    desk.trades(f"1,{TUE} 10:00:30,AAA,100,1")
    support.beat(2)
    clock(f"{WED} 10:50:00")
    support.beat()
    assert (PRICES.latest(WED), duty(WED).done_at) == (None, None)
    assert "No trades or quotes" in str(duty(WED).risk)
    desk.close(WED)
    assert duty(WED).done_at


def test_the_duty_follows_the_session_and_the_calendar(desk, clock):
    clock(f"{WED} 09:00:00")
    desk.trades(f"1,{TUE} 10:00:30,AAA,100,1")
    support.beat()
    desk.set(date(2024, 10, 2), main_session="10:00-15:00", publish_prices_within="30")
    assert f"{timezone.localtime(duty(WED).due_at):%H:%M}" == "15:30"
    desk.load("calendar", "date,trading", f"{WED},no")
    assert duty(WED).lapsed_at


def test_followers_get_the_last_trade_and_the_current_price_each_minute(desk, clock):
    broker = support.organisation("broker")
    with within(broker):
        follow(Actor.system(broker), desk.actor.organisation)

    def last_prices(at):
        clock(f"{TUE} {at}")
        support.beat()
        with within(broker):
            return {ticker: (row.last, row.current) for ticker, row in Market().last_prices(timezone.now()).items()}

    clock(f"{TUE} 10:01:20")
    desk.trades(f"1,{TUE} 10:00:30,AAA,100,1", f"2,{TUE} 10:01:10,AAA,104,1")
    assert last_prices("10:01:20") == {"AAA": (100, 100)}
    assert last_prices("10:02:00") == {"AAA": (104, 102)}
    for minute in range(3, 7):
        last_prices(f"10:0{minute}:00")
    assert LivePrices.objects.count() == live.MINUTES_KEPT
