"""Loading and closing a day of trades, against pyarrow reading the same CSV and writing it as Parquet.

python -m tests.benchmarks.bench_prices [TRADES]
"""

import io
import sys
from datetime import date, datetime, time, timedelta

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.parquet

from tests.benchmarks.harness import figure, finish, installation, measured

DAY = date(2024, 11, 1)
TICKERS = [f"S{number:03}" for number in range(300)]
MODES = {"book": 0.93, "negotiated": 0.03, "repo": 0.02, "dark": 0.01, "one_sided": 0.01}
SESSION_SECONDS = 8 * 3600 + 50 * 60


def tape(count, day=DAY):
    """A day in which a few securities do most of the trading, as on a real exchange."""
    random = np.random.default_rng(count + day.toordinal())
    weights = 1 / np.arange(1, len(TICKERS) + 1)
    security = random.choice(len(TICKERS), count, p=weights / weights.sum())
    kopecks = np.linspace(2_000, 300_000, len(TICKERS))[security] * random.normal(1, 0.004, count)
    kopecks = kopecks.astype(np.int64)
    opening = np.datetime64(datetime.combine(day, time(10)), "s")
    clients, members = pa.array(f"C{n}" for n in range(50_000)), pa.array(f"M{n}" for n in range(80))
    buyer, seller = random.integers(0, len(clients), (2, count))
    columns = {
        "trade": 9_000_000_000 + np.arange(count),
        "time": opening + np.sort(random.integers(0, SESSION_SECONDS, count)),
        "ticker": pa.array(TICKERS).take(security),
        "price": pc.binary_join_element_wise(
            pa.array(kopecks // 100).cast("string"), pc.utf8_lpad(pa.array(kopecks % 100).cast("string"), 2, "0"), "."
        ),
        "quantity": random.lognormal(3, 1.5, count).astype(np.int64) + 1,
        "mode": pa.array(list(MODES)).take(random.choice(len(MODES), count, p=list(MODES.values()))),
        "buyer": clients.take(buyer),
        "seller": clients.take(seller),
        "buyer_member": members.take(buyer % len(members)),
        "seller_member": members.take(seller % len(members)),
    }
    return pa.table(columns)


def written(path, table):
    pyarrow.csv.write_csv(table, path, pyarrow.csv.WriteOptions(quoting_style="none", quoting_header="none"))
    return path


def release_memory():
    pa.default_memory_pool().release_unused()


def svod(*arguments):
    from django.core.management import call_command

    call_command(*map(str, arguments), stdout=io.StringIO())


def exchange(folder, slug):
    svod("org", "add", slug, "--kind", "exchange")
    svod(
        "load",
        slug,
        "instruments",
        written(folder / "list.csv", pa.table({"ticker": TICKERS, "kind": ["share"] * 300})),
    )
    return slug


def load_and_close(folder, count):
    slug, path = exchange(folder, f"of-{count}"), written(folder / "trades.csv", tape(count))
    floors = []
    for _attempt in range(2):
        with measured() as floor:
            pyarrow.parquet.write_table(pyarrow.csv.read_csv(path), folder / "floor.parquet")
        floors.append(floor)
    release_memory()
    with measured() as loading:
        svod("load", slug, "trades", path)
    release_memory()
    with measured() as closing:
        svod("run", slug, "close-day", "--date", DAY)
    floor = min(floors, key=lambda each: each.seconds)
    for what, took in (("floor", floor), ("load", loading), ("close and publish", closing)):
        figure(f"{count:,} trades: {what} ({took.cpu:.1f} s of CPU)", took.seconds, "s")
    return slug, floor.seconds, loading.seconds + closing.seconds, max(loading.gigabytes, closing.gigabytes)


def live_work(folder, slug, count):
    """On top of the full day: one more batch, a correction, a minute's prices, and an explanation."""
    from django.utils import timezone

    from apps.exchange.prices import live
    from apps.exchange.prices.explaining import Explanation
    from apps.tenants.models import Organisation
    from apps.tenants.scope import within

    batch = tape(1000)
    with measured() as took:
        svod(
            "load",
            slug,
            "trades",
            written(folder / "batch.csv", batch.set_column(0, "trade", pc.add(batch["trade"], count))),
        )
    figure("a batch of 1,000 new trades on that day", took.seconds, "s", at_most=1)
    with measured() as took:
        svod("load", slug, "trades", written(folder / "batch.csv", batch[:1]))
    figure("a correction of one trade", took.seconds, "s")
    with within(Organisation.objects.get(slug=slug)):
        with measured() as took:
            live.calculate(timezone.make_aware(datetime.combine(DAY, time(18, 50))))
        figure("the current prices of the session's last minute", took.seconds, "s", at_most=60)
        with measured() as took:
            Explanation(DAY, TICKERS[100]).figures()
        figure("the explanation of a security's prices", took.seconds, "s")


def look_back(folder):
    """A day closes no slower with 90 days of tapes behind it."""
    slug, days = exchange(folder, "long"), [DAY + timedelta(number) for number in range(95)]
    svod("load", slug, "trades", written(folder / "days.csv", pa.concat_tables(tape(5000, day) for day in days)))
    svod("run", slug, "close-day", "--date", days[0])
    with measured() as early:
        svod("run", slug, "close-day", "--from", days[1], "--to", days[3])
    svod("run", slug, "close-day", "--date", days[-4])
    with measured() as late:
        svod("run", slug, "close-day", "--from", days[-3], "--to", days[-1])
    figure("closing a day with 90 days behind it, over one with none", late.seconds / early.seconds, "×", at_most=2)


def main(count):
    print("Prices")
    with installation() as folder:
        _slug, _floor, tenth, _memory = load_and_close(folder, count // 10)
        _slug, _floor, half, _memory = load_and_close(folder, count // 2)
        slug, floor, whole, memory = load_and_close(folder, count)
        figure("load and close, over the floor", whole / floor, "×", at_most=4)
        figure("peak memory", memory, "GB", at_most=3)
        figure("time for ten times the trades", whole / tenth, "×", at_most=11)
        figure("time for twice the trades", whole / half, "×", at_most=2.3)
        live_work(folder, slug, count)
        look_back(folder)
    finish()


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 5_000_000)
