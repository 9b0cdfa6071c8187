"""A quarter's list over 60 days of trades, and the test of every person on a day five times as large.

python -m tests.benchmarks.bench_liquidity [TRADES_A_DAY]
"""

import sys
from datetime import date, datetime, time

import numpy as np
import pyarrow as pa

from tests.benchmarks.bench_prices import TICKERS, exchange, release_memory, svod
from tests.benchmarks.harness import figure, finish, installation, measured

DAYS = 60
#: The first day on which the third quarter's list is in force.
TESTED = date(2024, 10, 14)
CLIENTS = pa.array(f"C{number}" for number in range(100_000))
MEMBERS = pa.array(f"M{number}" for number in range(80))
PLANTED = (50, 150, 250)


def load_day(day, count, plant=False):
    """Clients trade at random, so nearly every one of them is new to a security: the hardest case for counting."""
    from django.db import transaction

    from apps.exchange.prices.rules.tape import SCALE, Mode
    from apps.exchange.prices.tape import store, tables

    random, names = np.random.default_rng(day.toordinal()), pa.array(TICKERS)
    weights = 1 / np.arange(1, len(TICKERS) + 1)
    security = random.choice(len(TICKERS), count, p=weights / weights.sum()).astype(np.int32)
    levels = np.linspace(2_000, 300_000, len(TICKERS)) * random.normal(1, 0.007, len(TICKERS))
    kopecks = levels[security] * random.normal(1, 0.002, count)
    quantity = random.lognormal(3, 1.5, count).astype(np.int64) + 1
    buyer, seller = random.integers(0, len(CLIENTS), (2, count), dtype=np.int32)
    for planted in PLANTED if plant else ():
        his = np.flatnonzero(security == planted)[::3]
        buyer[his], kopecks[his], quantity[his] = 7, kopecks[his] * 1.3, 100
    opening = np.datetime64(datetime.combine(day, time(10)), "us")
    columns = {
        "ticker": pa.DictionaryArray.from_arrays(security, names),
        "time": opening + np.sort(random.integers(0, 8 * 3600 * 10**6, count)),
        "trade": np.arange(count),
        "price": kopecks.astype(np.int64) * (SCALE // 100),
        "quantity": quantity,
        "mode": random.choice([Mode.BOOK, Mode.REPO], count, p=[0.98, 0.02]),
    }
    for side, client in (("buyer", buyer), ("seller", seller)):
        columns[side] = pa.DictionaryArray.from_arrays(client, CLIENTS)
        columns[f"{side}_member"] = pa.DictionaryArray.from_arrays(client % len(MEMBERS), MEMBERS)
    bid, ask = ((levels * side).astype(np.int64) * (SCALE // 100) for side in (0.995, 1.005))
    quotes = pa.table({"ticker": names, "time": np.full(len(names), opening), "bid": bid, "ask": ask})
    with transaction.atomic():
        store.add_trades(tables.conform(pa.table(columns), tables.TRADES))
        store.add_quotes(tables.conform(quotes, tables.QUOTES))


def load_quarter(actor, count):
    from apps.market.rules.calendar import Calendar
    from apps.tabular.intake.loading import load_rows

    working = Calendar().working_days(date(2024, 7, 1), TESTED)
    days = [day for day in working if day.month < 10][-DAYS:]
    load_rows(actor, "calendar", [{"date": day, "trading": "no"} for day in working[:-1] if day not in days])
    load_rows(actor, "instruments", [{"ticker": f"I{number}", "kind": "index"} for number in range(5)])
    random = np.random.default_rng(0)
    levels = [(day, number, random.normal(1000, 7)) for day in [*days, TESTED] for number in range(5)]
    load_rows(actor, "history", [{"date": d, "ticker": f"I{n}", "close": f"{level:.2f}"} for d, n, level in levels])
    for day in days:
        load_day(day, count)
    svod("run", actor.organisation.slug, "close-day", "--to", days[-1])


def timed(what, *command, **target):
    release_memory()
    with measured() as took:
        svod("run", *command)
    figure(f"{what} ({took.cpu:.1f} s of CPU)", took.seconds, "s", **target)
    return took


def main(count):
    with installation() as folder:
        from apps.exchange.liquidity.models import Standing
        from apps.exchange.prices import reading
        from apps.exchange.surveillance.models import Case, Check
        from apps.tenants.commands import acting_for

        slug = exchange(folder, "bench")
        svod("set", slug, "main_index=I0", "z_fall=3", "z_rise=3.5", "top_share=40")
        with acting_for(slug) as actor:
            load_quarter(actor, count)
            what = f"the list over {DAYS} days of {count:,} trades"
            ranking = timed(what, slug, "illiquid-list", "--quarter", "2024Q3", at_most=30)
            figure("its peak memory", ranking.gigabytes, "GB", at_most=2)

            # A real list holds only the thin end of the tape. Listing everything makes every trade count.
            Standing.objects.update(illiquid=True)
            timed("the morning file of 300 securities", slug, "spread-beta", "--date", TESTED)
            load_day(TESTED, 5 * count, plant=True)
            svod("run", slug, "close-day", "--date", TESTED)
            timed("their coefficients against 5 indices", slug, "coefficients", "--date", TESTED)
            with measured() as floor:
                reading.trades(actor.organisation, TESTED)
            figure(f"reading a stored day of {5 * count:,} trades ({floor.cpu:.1f} s of CPU)", floor.seconds, "s")
            what = "testing each of its 100,000 clients, with all 300 securities listed"
            timed(what, slug, "surveillance", "--date", TESTED, at_most=max(3 * floor.seconds, 5))
            assert not Check.objects.filter(outcome="untested").exists()
            found = Case.objects.filter(finding__person="C7").values_list("finding__ticker", flat=True)
            assert sorted(found) == [TICKERS[planted] for planted in PLANTED]
    finish()


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 1_000_000)
