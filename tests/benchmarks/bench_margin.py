"""A broker's book of 100,000 and of 1,000,000 portfolios with 8 positions each, loaded as a user would load it.

Other sizes may be given as arguments.
"""

import http.client
import json
import sys
import time
from datetime import timedelta

import numpy as np
import pyarrow as pa

from tests.benchmarks.harness import figure, finish, installation, measured, percentile, served

SIZES = (100_000, 1_000_000)
SECURITIES, IN_THE_SET, POSITIONS = 300, 60, 8
TICKERS = [f"S{number:03}" for number in range(SECURITIES)]
RATE, FALL = 0.2, 0.15
ORDER_CHECKS, PAGE_VIEWS, DECIMAL_SAMPLE = 1000, 20, 5000


def load_prices(actor, prices):
    from django.utils import timezone

    from apps.tabular.intake.loading import load_rows

    now = timezone.now()
    load_rows(
        actor, "prices", [{"time": now, "ticker": t, "last": f"{p:.2f}"} for t, p in zip(TICKERS, prices, strict=True)]
    )


def load_terms(actor, prices):
    from django.utils import timezone

    from apps.market.reading import Market
    from apps.tabular.intake.loading import load_rows

    days = Market().calendar.trading_days_before(timezone.localdate(), 30)
    load_rows(actor, "instruments", [{"ticker": ticker, "kind": "share"} for ticker in TICKERS])
    load_rows(
        actor,
        "history",
        [{"date": days[-1], "ticker": t, "close": f"{p:.2f}"} for t, p in zip(TICKERS, prices, strict=True)],
    )
    load_rows(actor, "risk-rates", [{"date": days[0], "asset": ticker, "down": RATE, "up": RATE} for ticker in TICKERS])
    load_rows(actor, "liquid-list", [{"ticker": t, "set": "IX" * (n < IN_THE_SET)} for n, t in enumerate(TICKERS)])
    pairs = [
        {"date": day, "ticker": t, "against": "IX", "correlation": 0.8} for day in days for t in TICKERS[:IN_THE_SET]
    ]
    load_rows(actor, "correlations", pairs)
    load_prices(actor, prices)


def load_book(actor, size, prices, random):
    """Seven securities and roubles each. One in ten is short; one portfolio in a hundred is near its margin."""
    from apps.tabular.intake.loading import load_table

    codes = pa.array([f"P{number:07}" for number in range(size)])
    elevated = random.random(size) < 0.2
    people = {
        "portfolio": codes,
        "client": codes,
        "category": np.where(elevated, "elevated", "standard"),
        "email": [f"c{number}@bench.example" for number in range(size)],
    }
    load_table(actor, "portfolios", pa.table(people))
    steps = random.integers(1, SECURITIES // POSITIONS, (size, POSITIONS - 1)).cumsum(axis=1)
    held = (random.integers(0, SECURITIES, (size, 1)) + steps) % SECURITIES
    exposed = np.arange(size) % 100 == 0
    quantity = random.integers(1, 1000, held.shape) * np.where(
        (random.random(held.shape) < 0.1) & ~exposed[:, None], -1, 1
    )
    amounts = quantity * prices[held]
    gross = np.abs(amounts).sum(axis=1)
    # After the fall every exposed portfolio is owed a notice, and those with elevated risk a closing too.
    value = gross * np.where(exposed, np.where(elevated, 0.21, 0.37), 0.8)
    rows = {
        "portfolio": codes.take(np.repeat(np.arange(size), POSITIONS)),
        "asset": pa.array([*TICKERS, "RUB"]).take(np.column_stack([held, np.full(size, SECURITIES)]).ravel()),
        "quantity": np.column_stack([quantity, np.ceil(value - amounts.sum(axis=1)).astype(np.int64)]).ravel(),
    }
    load_table(actor, "positions", pa.table(rows))


def best_of(runs, work):
    times = []
    for _ in range(runs):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def valuation(size):
    from django.utils import timezone

    from apps.brokers.book import encoding, states
    from apps.brokers.monitoring import inputs, snapshots
    from apps.brokers.rules import fast, margin
    from apps.brokers.rules.positions import planned

    columns = snapshots.at_revision(states.latest_revision())
    book, now = columns.book, inputs.gather(columns.assets, timezone.now())
    unit = np.array([float(now.prices.get(code, 1)) for code in book.assets])
    floor = best_of(5, lambda: np.add.reduceat(unit[book.asset] * book.quantity, book.starts[:-1]))
    valuer = fast.Valuer(book, now.conditions)
    valued = best_of(5, lambda: valuer.at(now.prices))
    stored = states.current().values_list("contract", "positions")[:DECIMAL_SAMPLE]
    sample = [(planned(encoding.read_entries(text)), encoding.read_contract(terms)) for terms, text in stored]
    loop = (
        best_of(1, lambda: [margin.figures(*each, now.conditions, now.prices) for each in sample]) * size / len(sample)
    )
    figure("bare numpy gather and sum", floor, "s")
    figure("valuation: value, both margins with sets, rounding and status", valued, "s")
    figure("valuation, to the bare gather and sum", valued / floor, "times", at_most=5)
    figure(
        "indexing the book for the day's terms, once a run", best_of(2, lambda: fast.Valuer(book, now.conditions)), "s"
    )
    figure(f"Decimal loop (timed on {len(sample):,} and scaled), to the valuation", loop / valued, "times")


def timed_requests(address, headers, requests):
    times = []
    for method, path, body in requests:
        start, connection = time.perf_counter(), http.client.HTTPConnection(address.removeprefix("http://"))
        connection.request(method, path, body and json.dumps(body), {"Content-Type": "application/json", **headers})
        answer = connection.getresponse()
        content = answer.read()
        times.append(1000 * (time.perf_counter() - start))
        connection.close()
        assert answer.status == 200, content[:500]
    return times


def over_http(actor, size, prices, random):
    from django.conf import settings
    from django.utils import timezone

    from apps.brokers.monitoring.revaluation import revalue
    from apps.tenants.keys import issue_key
    from tests import support

    slug = actor.organisation.slug
    _key, token = issue_key(actor, "bench", ["risk_officer"], timezone.now() + timedelta(days=1))
    session = support.logged_in(support.member("risk_officer")).cookies[settings.SESSION_COOKIE_NAME]
    key, cookie = {"Authorization": f"Bearer {token}"}, {"Cookie": f"{session.key}={session.value}"}

    def orders(count):
        for _ in range(count):
            place = int(random.integers(SECURITIES))
            order = {"side": str(random.choice(["buy", "sell"])), "asset": TICKERS[place], "quantity": 100}
            order |= {"portfolio": f"P{random.integers(size):07}", "price": f"{prices[place]:.2f}"}
            yield "POST", f"/api/v1/orgs/{slug}/orders/check/", order

    page = [("GET", f"/o/{slug}/reports/margin/", None)]
    with served() as address:
        timed_requests(address, key, orders(30))
        checks = timed_requests(address, key, orders(ORDER_CHECKS))
        timed_requests(address, cookie, page * 6)
        revalue()  # So that the views include each server process's first reading of a new result.
        views = timed_requests(address, cookie, page * PAGE_VIEWS)
    figure("order check over HTTP, median", percentile(checks, 50), "ms")
    figure("order check over HTTP, 99th percentile", percentile(checks, 99), "ms", at_most=25)
    figure("risk officer's page, median", percentile(views, 50), "ms")
    figure("risk officer's page, 95th percentile", percentile(views, 95), "ms", at_most=300)


def bench(size):
    from apps.brokers.jobs import MARGIN
    from apps.brokers.models import Closing, Notice
    from apps.tenants.actors import Actor
    from apps.tenants.scope import within
    from apps.tenants.work import run_now
    from tests import support

    print(f"{size:,} portfolios of {POSITIONS} positions")
    random = np.random.default_rng(size)
    prices = random.uniform(20, 2000, SECURITIES).round(2)
    actor = Actor.system(support.organisation("broker"))
    with within(actor.organisation):
        load_terms(actor, prices)
        with measured() as loading:
            load_book(actor, size, prices, random)
        figure("making and loading the portfolios and positions", loading.seconds, "s")
        with measured() as first:
            run_now(MARGIN)
        figure("first revaluation after loading, which also makes the snapshot", first.seconds, "s")
        assert not Notice.objects.exists()
        pa.default_memory_pool().release_unused()
        with measured() as tick:
            load_prices(actor, prices := prices * (1 - FALL))
            run_now(MARGIN)
        assert Notice.objects.count() == -(-size // 100)
        what = f"new prices to statuses, {Notice.objects.count():,} notices and {Closing.objects.count():,} closings"
        figure(what, tick.seconds, "s", at_most=5)
        figure("  its processor time", tick.cpu, "s")
        figure("  its peak memory", tick.gigabytes, "GB", at_most=3)
        valuation(size)
        over_http(actor, size, prices, random)


if __name__ == "__main__":
    with installation():
        for each in map(int, sys.argv[1:] or SIZES):
            bench(each)
    finish()
