"""The demo's story: the market is moved, and the index, the broker's clients and a fund follow."""

from datetime import timedelta
from decimal import Decimal

import time_machine

from apps.tenants.demonstration import build_demo
from apps.tenants.models import JobRun
from apps.tenants.roles import Role
from tests import support
from tests.routes import NOON


def state(demo):
    with demo.acting("exchange"):
        minutes = [row for row in support.report("current-index", date=demo.today) if "share" in row["index"].lower()]
    with demo.acting("broker"):
        notices = len(support.report("notices"))
    with demo.acting("manager"):
        breaches = {(row["fund"], row["subject"]) for row in support.report("breaches", date=demo.today)}
    return minutes[-1]["value"], notices, breaches


def test_a_fall_of_the_market_reaches_the_index_the_broker_and_a_fund(db):
    with time_machine.travel(NOON) as clock:
        demo = build_demo()
        support.beat(2)
        index, notices, breaches = state(demo)
        assert {fund for fund, _subject in breaches} == {"EQUITY", "HEDGE"}
        assert ("EQUITY", "GOVA") not in breaches

        with demo.acting("exchange", Role.OPERATOR) as operator:
            support.logged_in(operator).post("/o/exchange/demo/move-market/", {"what": "shares", "percent": "-15"})
        for _ in range(3):
            clock.shift(timedelta(seconds=20))
            support.beat()

        index_after, notices_after, breaches_after = state(demo)
        assert Decimal("0.83") < index_after / index < Decimal("0.87")
        assert notices_after > notices
        assert ("EQUITY", "GOVA") in breaches_after

        clock.shift(timedelta(days=1))
        support.beat(4)
        for slug in demo.organisations:
            with demo.acting(slug):
                assert [(run.job, str(run.message)) for run in JobRun.objects.filter(state="failed")] == []
        with demo.acting("manager"):
            assert support.report("holdings", date=demo.today + timedelta(days=1))
