"""Files that are too much, and files that are broken at random: each gives a clear refusal and nothing else."""

import gzip
import json
import random
import subprocess
import sys
import tarfile
import zipfile
import zlib
from io import BytesIO
from pathlib import Path

import pytest

from apps.tabular.intake import limits
from apps.tabular.intake.formats import delimited
from apps.tenants.errors import Refusal
from tests.tabular.intake.helpers import kind_of, read, refusal, workbook, zipped
from tests.tabular.intake.test_files import CELLS, CLEAN, RUSSIAN, old_excel, tarred

MB = limits.MB

READ_AND_MEASURE = """
import django, resource, sys
django.setup()
from tests.tabular.intake.helpers import TRADES, MOSCOW, Refusal, intake, reading
before = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
for path in sys.argv[1:]:
    try:
        list(reading.batches(TRADES, reading.from_path(path), intake.Options(), MOSCOW))
    except Refusal as refusal:
        print(refusal)
print((resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before) // 1024)
"""


def gzip_of_zeros(megabytes):
    """A gzip file may be several in a row, so a bomb is cheap to make."""
    return gzip.compress(b"0" * MB) * megabytes


def zip_that_claims(size, content=b"0" * 20 * MB):
    archive = bytearray(zipped({"a.csv": content}))
    entry = archive.rindex(b"PK\x01\x02")
    archive[entry + 24 : entry + 28] = size.to_bytes(4, "little")
    return bytes(archive)


def far_corner_workbook():
    original = zipfile.ZipFile(BytesIO(workbook(S=[["a"], ["b"]])))
    parts = {name: original.read(name) for name in original.namelist()}
    sheet = "xl/worksheets/sheet1.xml"
    return zipped({**parts, sheet: parts[sheet].replace(b'"A2"', b'"XFD1048576"').replace(b'r="2"', b'r="1048576"')})


def test_bombs_are_refused_within_little_memory(tmp_path):
    entities = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(9))
    bombs = {
        "zeros.gz": (gzip_of_zeros(500), "unpacks to more"),
        "twice.gz": (gzip.compress(gzip_of_zeros(10_000)), "unpacks to more"),
        "honest.zip": (zip_that_claims(4000 * MB), "unpacks to more"),
        "lying.zip": (zip_that_claims(100), "damaged"),
        "nested.zip": (zipped({"a": zipped({"b": zipped({"c": CLEAN})})}), "nested more than 2 deep"),
        "crowded.zip": (zipped({str(number): "" for number in range(5001)}), "5000 files"),
        "packed.xlsx": (zipped({"xl/workbook.xml": b" " * 20 * MB}), "unpacks to more"),
        "corner.xlsx": (far_corner_workbook(), "too large"),
        "deep.json": (b"[" * 500_000, "nested too deeply"),
        "crumbs.json": (b"[" + b"[]," * 2_000_000, "too many parts"),
        "sparse.json": (json.dumps([{str(number): 1} for number in range(50_000)]).encode(), "500 columns"),
        "deep.xml": (b"<document>" + b"<a>" * 1_000_000, "nested too deeply"),
        "laughs.xml": (f'<!DOCTYPE a [<!ENTITY e0 "ha">{entities}]><a>&e9;</a>'.encode(), "entities"),
        "wide.csv": (b"time,ticker,price,quantity" + b"," * 100_000 + b"\n", "500 columns"),
        "long.csv": (CLEAN.encode() + b"\n" * 3_000_001, "3000000 rows"),
        "padded.csv": (b"time,ticker,price,quantity" + b"," * 490 + b"\n" + b"1\n" * 700_000, "rows"),
        "values.json": (b'{"a":[' + b"11," * 9_000_000, "too many parts"),
        "name.tar": (tarfile.TarInfo("a" * 3 * MB).tobuf(tarfile.GNU_FORMAT), "damaged"),
        "line.csv": (CLEAN.encode() + b"," * 20 * MB, "line longer"),
    }
    for name, (content, _said) in bombs.items():
        (tmp_path / name).write_bytes(content)
    with (tmp_path / "huge.csv").open("wb") as sparse:
        sparse.truncate(limits.FILE_BYTES + 1)
    bombs["huge.csv"] = (b"", "limit of 2048 MB")
    done = subprocess.run(
        [sys.executable, "-c", READ_AND_MEASURE, *(tmp_path / name for name in bombs)],
        cwd=Path(__file__).parents[3],
        capture_output=True,
        text=True,
        check=True,
    )
    *lines, grown = done.stdout.splitlines()
    for line, (name, (_content, said)) in zip(lines, bombs.items(), strict=True):
        assert line.startswith(name) and said in line
    assert int(grown) < 200


def test_the_limits_sit_above_a_day_of_ten_million_trades():
    row = len(
        "9618274017,2024-10-01 10:05:00.123456,RU000A0JWM07,100.1234,100000,closing_auction,C123456,C654321,M123,M321\n"
    )
    assert 10_000_000 * row < min(limits.FILE_BYTES, limits.UNPACKED_BYTES)
    limits.check_shape(10_000_000, 30, kind_of(bulk=True).most_rows)


def test_the_row_limit_is_exact(monkeypatch):
    monkeypatch.setattr(limits, "ROWS", 2)
    assert len(read(CLEAN)) == 2
    assert "limit of 2 rows" in str(refusal(CLEAN + CLEAN.splitlines(True)[1]))


ISS = {
    "columns": ["TRADETIME", "SECID", "PRICE", "QUANTITY", "SYSTIME"],
    "data": [["10:00:00", "A", 1.5, 2, "2024-02-16 10:00:00"]],
}
SEEDS = {
    "csv": CLEAN.encode(),
    "cp1251": RUSSIAN.encode("cp1251"),
    "utf-16": RUSSIAN.encode("utf-16"),
    "finam": b"<TICKER>;<DATE>;<TIME>;<LAST>;<VOL>\r\nA;20161027;095943;150.570000000;490\r\n",
    "iss csv": b"trades\n\nSECID;TRADETIME;PRICE;QUANTITY;SYSTIME\nA;10:00:00;1,5;2;2024-02-16\n\n"
    b"trades.cursor\n\nTOTAL\n9\n",
    "iss json": json.dumps({"trades": ISS, "trades.cursor": {"columns": ["TOTAL"], "data": [[9]]}}).encode(),
    "iss xml": b'<document><data id="t"><rows><row SECID="A" TIME="2024-02-16 10:00" PRICE="1" '
    b'QUANTITY="2"/></rows></data></document>',
    "rates": b'<ValCurs Date="09.11.2024"><Valute><CharCode>USD</CharCode><Value>97,8</Value></Valute></ValCurs>',
    "calendar": b'<calendar year="2024"><days><day d="01.01" t="1"/></days></calendar>',
    "gz": gzip.compress(CLEAN.encode(), mtime=0),
    "zip": zipped({"a.csv": CLEAN}),
    "tar": zlib.decompress(tarred(CLEAN.encode()), 31)[:2048],
    "xlsx": workbook(S=CELLS),
    "xls": old_excel(),
}
SPLINTERS = [
    *(bytes([letter]) for letter in b'\0\n\r",;\t.-:[]{}<>&eE%9 \xff\xd0'),
    *(
        text.encode()
        for text in ("9" * 40, "1e99", "null", "\\ud800", "²", "٣", "\u2028", "Итого", "+99:99", '""', "ß")
    ),
]


def mutated(content, chance):
    content = bytearray(content)
    for _change in range(chance.randint(1, 4)):
        start = chance.randrange(len(content) + 1)
        piece = chance.choice([chance.choice(SPLINTERS), chance.randbytes(1), b"", content[start // 2 :][:20]])
        content[start : start + chance.choice([0, 1, len(piece), len(piece), 10])] = piece
    return bytes(content)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_damaged_file_is_read_or_clearly_refused(seed, monkeypatch):
    chance = random.Random(seed)
    for _round in range(15 if seed.startswith("xls") else 150):
        monkeypatch.setattr(delimited, "ARROW_FROM_BYTES", chance.choice([0, MB]))
        content = mutated(SEEDS[seed], chance)
        try:
            read(content)
        except Refusal as error:
            said = str(error)
            assert "f.csv" in said and said.replace("\n", "").replace("\xa0", "").isprintable(), content
