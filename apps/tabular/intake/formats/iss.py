"""What the Moscow Exchange's ISS does in each of its formats: named blocks, and pages."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import date, timedelta

import pyarrow as pa
from django.utils.translation import gettext_lazy as _

from apps.tabular.intake import limits
from apps.tabular.intake.formats.delimited import Delimited
from apps.tabular.intake.formats.sheet import Content, Records, Sheet
from apps.tenants.phrases import phrase

PAGE_SIZES = {"history": 100, "trades": 5000}
BLOCK_NAME = re.compile(rb"(?:\A|(?<=\n\n)|(?<=\n\r\n))([a-z_.]{3,40})\r?\n\r?\n")
MOST_BLOCKS = 20


def _note_page(sheet: Sheet, rows: int, cursor: Sequence[Sequence[str]]) -> None:
    """`cursor` is the header and the row of the block's `.cursor` block, if it has one."""
    total = dict(zip(*cursor[:2], strict=False)).get("TOTAL", "") if len(cursor) > 1 else ""
    if re.fullmatch(r"[0-9]{1,12}", total):
        if int(total) > rows:
            text = _("This is one page of several: %(rows)s rows of %(total)s. Load the other pages too.")
            sheet.remarks.append(phrase(text, rows=rows, total=total))
    elif rows == PAGE_SIZES.get(sheet.name):
        text = _("This may be one page of several: it has exactly %(rows)s rows, a full ISS page.")
        sheet.remarks.append(phrase(text, rows=rows))


def days_of(times: pa.ChunkedArray, stamps: pa.ChunkedArray) -> pa.ChunkedArray:
    """ISS gives a time of day, and the date only in SYSTIME, when it wrote the row: that may be just past midnight."""
    days = []
    for time, stamp in zip(times.to_pylist(), stamps.to_pylist(), strict=True):
        day, _space, written_at = stamp.strip().partition(" ")
        if "" < written_at < "06" and time.strip() >= "18" and time.strip()[2:3] == ":":
            with suppress(ValueError, OverflowError):
                day = str(date.fromisoformat(day) - timedelta(days=1))
        days.append(day)
    return pa.chunked_array([days], pa.string())


def from_records(blocks: Sequence[Records]) -> list[Sheet]:
    cursors = {block.name: [block.headers, *block.rows] for block in blocks if block.name.endswith(".cursor")}
    for block in blocks:
        block.publisher = "iss"
        _note_page(block, len(block.rows), cursors.get(f"{block.name}.cursor", ()))
    return list(blocks)


def from_csv(content: Content, encoding: str) -> list[Sheet]:
    """Each block is its name, an empty line and a table. Gives nothing for any other CSV."""
    if not BLOCK_NAME.match(content[:100]) or b"SECID" not in content[:2000].upper():
        return []
    names = list(BLOCK_NAME.finditer(content[: limits.DOCUMENT_BYTES]))[:MOST_BLOCKS]
    ends = [name.start() for name in names[1:]] + [len(content)]
    texts = {name[1].decode(): content[name.end() : end] for name, end in zip(names, ends, strict=True)}
    blocks: list[Sheet] = []
    for found in names:
        name = found[1].decode()
        above = content[: found.end()].count(b"\n")
        block = Delimited(
            name=name, format="CSV", encoding=encoding, publisher="iss", content=texts[name], rows_above=above
        )
        cursor = [
            re.split("[;,]", line) for line in texts.get(f"{name}.cursor", b"")[:200].decode(errors="ignore").split()
        ]
        _note_page(block, texts[name].strip().count(b"\n"), cursor)
        blocks.append(block)
    return blocks
