from datetime import date
from decimal import Decimal

import pytest

from apps.market.following import follow
from apps.market.reading import Market
from apps.tenants.actors import Actor
from apps.tenants.errors import Refusal
from apps.tenants.scope import within
from tests import support
from tests.exchange.liquidity.floor import working_days

DAYS = working_days("2024-08-01", "2024-09-30")[-31:]
DAY = DAYS[-1]


def swinging(size):
    """Up and down by so many per cent, on the same days as the index."""
    price = 50.0
    for number, day in enumerate(DAYS):
        price *= 1 + (size if number % 2 else -size) / 100
        yield day, f"{price:.8f}"


def test_followers_get_each_security_against_the_indices_and_the_underlyings(floor, clock):
    clock(f"{DAY} 20:00")
    floor.load("instruments", "ticker,kind", "OIL,commodity")
    floor.load("fx", "date,currency,rate", *(f"{day},USD,{rate}" for day, rate in swinging(-4)))
    floor.load(
        "contracts",
        "ticker,kind,spec,underlying,lot,last_day,strike",
        "OILF,future,Oil,OIL,10,2024-12-20,",
        "OILC,call,Oil call,OILF,1,2024-12-20,50",
        "USDF,future,Dollar,USD,1000,2024-12-20,",
        "OLD,future,Expired,BBB,1,2024-06-20,",
    )
    floor.zigzag(DAYS)
    floor.load("history", "date,ticker,close,vwap", *(f"{day},OILF,1,{price}" for day, price in swinging(8)))
    halved = (f"{day},BBB,{Decimal(price) / (2 if day == DAY else 1)},,,1" for day, price in swinging(1))
    floor.history(*halved, f"{DAY},BOND,100,,,1")
    floor.load("splits", "date,ticker,ratio", f"{DAY},BBB,2")
    floor.run("coefficients", date=DAY)

    rows = floor.rows("coefficients", "ticker", "against", "correlation", "beta", "against_basis", "gap", date=DAY)
    assert rows[:4] == [
        "AAA,IDX,1.000000,2.000000,index_close,",
        "AAA,OIL,1.000000,0.250000,contract,",
        "AAA,USD,-1.000000,-0.500000,rate,",
        "BBB,IDX,1.000000,1.000000,index_close,",
    ]
    assert {"BOND,IDX,,,index_close,too_few_changes", "IDX,OIL,1.000000,0.125000,contract,"} <= set(rows)
    assert len(floor.rows("coefficient-inputs", "ratio", date=DAY, ticker="AAA", against="usd")) == 30
    address = f"/o/ex/reports/coefficient-inputs/?date={DAY}&ticker=AAA&against=USD"
    assert "<b>-0.500000</b>" in support.logged_in(support.member("auditor")).get(address).text

    broker, day = support.organisation("broker"), date.fromisoformat(DAY)
    with within(broker):
        assert Market().correlations(day, day) == {}
        follow(Actor.system(broker), floor.actor.organisation)
        seen = Market().correlations(day, day)
    assert (seen["AAA", "IDX"][day].beta, ("BOND", "IDX") in seen) == (2, False)


def test_an_index_is_taken_by_its_daily_mean_where_it_has_one(floor, clock):
    clock(f"{DAY} 20:00")
    floor.load("history", "date,ticker,close,vwap", f"{DAY},IDX,1000,990", f"{DAY},AAA,100,101")
    floor.run("coefficients", date=DAY)
    assert floor.rows("coefficients", "basis", "against_basis", date=DAY) == ["close,mean"]


def test_with_nothing_to_compare_with_nothing_is_published(floor, clock):
    clock(f"{DAY} 20:00")
    floor.history(f"{DAY},AAA,100,,,1")
    with pytest.raises(Refusal, match="No index, and no underlying"):
        floor.run("coefficients", date=DAY)
