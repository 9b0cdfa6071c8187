import io
import zipfile
from zoneinfo import ZoneInfo

import openpyxl
import pytest

from apps.tabular import intake
from apps.tabular.intake import reading
from apps.tabular.intake.formats.archives import Source
from apps.tabular.intake.kind import KINDS
from apps.tenants.errors import Refusal

MOSCOW = ZoneInfo("Europe/Moscow")


def kind_of(*fields, **more):
    """A kind that no page or command knows."""
    intake.FileKind(name="test", title="Test", access=None, fields=fields, store=None, **more)
    return KINDS.pop("test")


TRADES = kind_of(
    intake.Integer("trade", "Trade", required=False),
    intake.Moment("time", "Time"),
    intake.Code("ticker", "Ticker", upper=True),
    intake.Number("price", "Price", above=0, places=8),
    intake.Integer("quantity", "Quantity", above=0),
    intake.Choice("mode", "Mode", required=False, default="book", choices={"book": "Order book", "repo": "Repo"}),
    intake.String("name", "Name", required=False),
)


def batches(content, kind=TRADES, zone=MOSCOW, **options):
    source = Source("f.csv", content.encode() if isinstance(content, str) else content)
    found = list(reading.batches(kind, source, intake.Options(**options), zone))
    for batch in found:
        reading.check(None, kind, batch)
        batch.raise_refusals()
    return found


def read(content, kind=TRADES, **options):
    return [row for batch in batches(content, kind, **options) for row in batch.rows]


def refusal(content, kind=TRADES, **options):
    with pytest.raises(Refusal) as caught:
        read(content, kind, **options)
    return caught.value


def column(field, *cells, separator=";", **options):
    """The values of one column, written beside a column of text."""
    lines = [f"x{separator}name", *(f'"{cell}"{separator}a' for cell in cells)]
    kind = kind_of(field, intake.String("name", "Name"))
    return [row["x"] for row in read("\n".join(lines), kind, **options)]


def workbook(formats=None, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
        for cell, number_format in (formats or {}).items():
            sheet[cell].number_format = number_format
    book.save(saved := io.BytesIO())
    return saved.getvalue()


def zipped(members):
    with zipfile.ZipFile(saved := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return saved.getvalue()
