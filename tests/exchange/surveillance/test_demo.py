import pytest

from apps.exchange.liquidity import demo as liquidity
from apps.exchange.liquidity.publications import COEFFICIENTS, ILLIQUID_LIST, SPREAD_BETA
from apps.exchange.prices import demo as prices
from apps.exchange.surveillance import demo as surveillance
from apps.tenants import demonstration
from tests import support


@pytest.mark.django_db
def test_the_demo_finds_its_planted_manipulations(clock, monkeypatch):
    clock("2025-05-05 12:00")
    steps = [prices.make_the_market, prices.close_its_days, liquidity.publish_the_past]
    monkeypatch.setattr(demonstration, "autodiscover_modules", lambda name: None)
    monkeypatch.setattr(demonstration, "_STEPS", list(enumerate([*steps, surveillance.find_the_manipulations])))
    with demonstration.build_demo().acting("exchange"):
        found = {(row["ticker"], row["clause"], row["person"]) for row in support.report("deviations")}
        assert {("THNA", "13.3", ""), ("THNB", "13.4", "C666")} <= found
        assert [kind.current().count() for kind in (ILLIQUID_LIST, SPREAD_BETA, COEFFICIENTS)] == [1, 11, 31]
        assert {row["state"] for row in support.report("duties")} == {"open"}
