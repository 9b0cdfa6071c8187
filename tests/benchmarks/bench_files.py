"""Reading and typing a day of trades, clean and as a Russian spreadsheet saves it: `… bench_files [ROWS]`."""

import sys
from zoneinfo import ZoneInfo

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.parquet

from tests.benchmarks import harness

PERSONS = ("buyer", "seller", "buyer_member", "seller_member")


def trades(count):
    chance = np.random.default_rng(1)

    def codes(prefix, among):
        return pa.array([f"{prefix}{number}" for number in range(among)]).take(chance.integers(0, among, count))

    seconds = np.datetime64("2024-10-01T10:00:00") + np.sort(chance.integers(0, 31_800, count))
    return pa.table(
        {
            "trade": np.arange(count),
            "time": seconds,
            "ticker": codes("S", 300),
            "price": chance.integers(100, 100_000, count) / 100,
            "quantity": chance.integers(1, 5000, count),
            "mode": pa.repeat("book", count),
            **{name: codes("C", 50 if "member" in name else 20_000) for name in PERSONS},
        }
    )


def write(table, clean, russian):
    plain = {"quoting_style": "none"}
    pyarrow.csv.write_csv(table, clean, pyarrow.csv.WriteOptions(**plain))
    times = table["time"].combine_chunks().dictionary_encode()
    table = table.set_column(1, "time", pc.strftime(times.dictionary, "%d.%m.%Y %H:%M:%S").take(times.indices))
    table = table.set_column(3, "price", pc.replace_substring(table["price"].cast("string"), ".", ","))
    with russian.open("wb") as file:
        file.write(f"Сделки\n\nНомер;Время;Тикер;Цена;Количество;mode;{';'.join(PERSONS)}\n".encode("cp1251"))
        pyarrow.csv.write_csv(table, file, pyarrow.csv.WriteOptions(include_header=False, delimiter=";", **plain))


def main(count):
    with harness.installation() as folder:
        from apps.tabular.intake import Options, reading
        from apps.tabular.intake.kind import KINDS

        clean, russian = folder / "clean.csv", folder / "russian.csv"
        write(trades(count), clean, russian)
        with harness.measured() as floor:
            pyarrow.parquet.write_table(pyarrow.csv.read_csv(clean), folder / "floor.parquet")
        harness.figure(f"pyarrow reads {count:,} trades and writes them as Parquet", floor.seconds, "s")
        for what, path, most in (("a clean CSV", clean, 1.5), ("cp1251, semicolons, decimal commas", russian, 3)):
            pa.default_memory_pool().release_unused()
            with harness.measured() as took:
                source = reading.from_path(path)
                [batch] = reading.batches(KINDS["trades"], source, Options(), ZoneInfo("Europe/Moscow"))
            assert len(batch) == count and not batch.faults
            harness.figure(f"reading and typing: {what}", took.seconds / floor.seconds, "floors", at_most=most)
            harness.figure("  its peak memory", took.gigabytes, "GB")
            del batch, source
    harness.finish()


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 5_000_000)
