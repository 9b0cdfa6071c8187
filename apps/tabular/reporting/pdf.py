"""Official forms as PDF: a title, paragraphs and tables, in a font that has Cyrillic."""

import io
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from html import escape
from pathlib import Path
from typing import Any

from reportlab.lib import colors, pagesizes
from reportlab.lib.enums import TA_CENTER, TA_RIGHT
from reportlab.lib.styles import ParagraphStyle
from reportlab.lib.units import mm
from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.ttfonts import TTFont
from reportlab.platypus import Flowable, LongTable, Paragraph, SimpleDocTemplate, Spacer

from apps.tabular.reporting.cells import show
from apps.tabular.reporting.columns import Column, Row, Type
from apps.tenants.phrases import Text

FONT, BOLD = "DejaVuSans", "DejaVuSans-Bold"
BODY = ParagraphStyle("body", fontName=FONT, fontSize=10, leading=14, spaceAfter=4)
TITLE = ParagraphStyle("title", BODY, fontName=BOLD, fontSize=14, leading=18, alignment=TA_CENTER, spaceAfter=12)
HEADING = ParagraphStyle("heading", BODY, fontName=BOLD, fontSize=11, spaceBefore=8, keepWithNext=True)
CELL = ParagraphStyle("cell", fontName=FONT, fontSize=8, leading=10)
FIGURE = ParagraphStyle("figure", CELL, alignment=TA_RIGHT)
COLUMN_HEADING = ParagraphStyle("column", CELL, fontName=BOLD, alignment=TA_CENTER)
PADDING = 4


@dataclass(frozen=True)
class Heading:
    text: Text


@dataclass(frozen=True)
class Table:
    columns: Sequence[Column]
    rows: Iterable[Row]


def document(title: Text, blocks: Iterable["Text | Heading | Table"], *, landscape: bool = False) -> bytes:
    """The same content gives the same bytes."""
    _register_fonts()
    output = io.BytesIO()
    size = pagesizes.landscape(pagesizes.A4) if landscape else pagesizes.A4
    margins: dict[str, Any] = dict.fromkeys(("leftMargin", "rightMargin", "topMargin", "bottomMargin"), 18 * mm)
    pages = SimpleDocTemplate(output, pagesize=size, title=str(title), invariant=True, **margins)
    story: list[Flowable] = [_paragraph(title, TITLE)]
    for block in blocks:
        if isinstance(block, Table):
            story += [Spacer(0, 2 * mm), _table(block, pages.width - 12), Spacer(0, 4 * mm)]
        else:
            story.append(_paragraph(block.text, HEADING) if isinstance(block, Heading) else _paragraph(block, BODY))
    pages.build(story, onFirstPage=_number_page, onLaterPages=_number_page)
    return output.getvalue()


@cache
def _register_fonts() -> None:
    for name in (FONT, BOLD):
        pdfmetrics.registerFont(TTFont(name, Path(__file__).parent.parent / "vendor" / "dejavu" / f"{name}.ttf"))


def _paragraph(text: Text, style: ParagraphStyle) -> Paragraph:
    return Paragraph(escape(str(text), quote=False).replace("\n", "<br/>"), style)


def _number_page(canvas: Any, pages: Any) -> None:
    canvas.setFont(FONT, 8)
    canvas.drawCentredString(pages.pagesize[0] / 2, 10 * mm, str(pages.page))


def _widths(header: Sequence[str], lines: Sequence[Sequence[str]], width: float) -> list[float]:
    """Each column gets its longest word; what is left goes to those whose text would wrap."""

    def longest(texts: Iterable[str]) -> float:
        return max(pdfmetrics.stringWidth(text, BOLD, CELL.fontSize) for text in texts) + 2 * PADDING + 1

    columns = list(zip(header, *lines, strict=True))
    least = [min(longest(word for text in texts for word in text.split(" ")), width / 3) for texts in columns]
    wanted = [max(min(longest(texts), width) - own, 1) for texts, own in zip(columns, least, strict=True)]
    spare = max(width - sum(least), 0)
    widths = [own + spare * more / sum(wanted) for own, more in zip(least, wanted, strict=True)]
    return [each * width / sum(widths) for each in widths]


def _table(table: Table, width: float) -> LongTable:
    header = [str(column.label) for column in table.columns]
    lines = [[show(column.for_people(column.value(row))) for column in table.columns] for row in table.rows]
    styles = [FIGURE if column.type in (Type.NUMBER, Type.COUNT) else CELL for column in table.columns]
    cells = [[_paragraph(text, style) for text, style in zip(line, styles, strict=True)] for line in lines]
    look = [
        ("GRID", (0, 0), (-1, -1), 0.4, colors.grey),
        ("BACKGROUND", (0, 0), (-1, 0), colors.HexColor("#E8EDF4")),
        ("VALIGN", (0, 0), (-1, -1), "MIDDLE"),
        ("LEFTPADDING", (0, 0), (-1, -1), PADDING),
        ("RIGHTPADDING", (0, 0), (-1, -1), PADDING),
    ]
    head = [_paragraph(text, COLUMN_HEADING) for text in header]
    return LongTable([head, *cells], _widths(header, lines, width), style=look, repeatRows=1, splitInRow=1)  # type: ignore[arg-type]
