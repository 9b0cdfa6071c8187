"""Figures that several lists show."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any
from urllib.parse import urlencode

from django.utils.html import format_html, format_html_join
from django.utils.safestring import mark_safe
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from apps.brokers import words
from apps.brokers.rules.margin import Figures
from apps.tabular.reporting import Column, Row, Type
from apps.tabular.reporting.cells import badge, cell, countdown
from apps.tenants.phrases import Text
from apps.tenants.scope import org_url


def money(name: str, label: Text, **more: Any) -> Column:
    return Column(name, label, Type.NUMBER, 2, **more)


def coded(name: str, label: Text, choices: Mapping[str, Text], **tones: str) -> Column:
    """A column of codes; each keyword is a tone, with the codes that take it."""
    by_code = {code: tone for tone, codes in tones.items() for code in codes.split()}
    return Column(name, label, choices=choices, tones=by_code)


def lines(*parts: object) -> str:
    """A cell of several lines, which keeps a wide table on the screen. Empty parts are left out."""
    return format_html_join(mark_safe("<br>"), "{}", ((part,) for part in parts if part))


def late() -> str:
    return badge(pgettext_lazy("margin deadline", "Late"), "bad")


def stacked(columns: Sequence[Column], rows: Iterable[Row]) -> list[tuple[str, list[tuple[Text, str]]]]:
    """What `brokers/stacked.html` shows: each row's first cell, and its other figures that have a value."""
    first, *others = (column for column in columns if column.on_page)
    return [
        (
            first.cell(row) if first.cell else row[first.name],
            [(column.label, mark_safe(cell(column, row))) for column in others if column.value(row) is not None],
        )
        for row in rows
    ]


def portfolio_url(row: Row) -> str:
    """A row of a past moment, `as_at`, leads to the explanation of that moment."""
    url = org_url("portfolio", pk=row["portfolio_id"])
    return f"{url}?{urlencode({'at': row['as_at'].isoformat()})}" if row.get("as_at") else url


PORTFOLIO = Column("portfolio", _("Portfolio"), link=portfolio_url)
CLIENT = Column("client", _("Client"))
CATEGORY = Column("category", _("Risk category"), choices=words.CATEGORIES)
ASSET = Column("asset", _("Asset"))
QUANTITY = Column("quantity", _("Quantity"), Type.NUMBER)
PRICE = Column("price", _("Price"), Type.NUMBER)
SIDE = Column("side", pgettext_lazy("order", "Side"), choices=words.SIDES)
#: What an order, a fill and a closing trade all say.
DEAL = (PORTFOLIO, SIDE, ASSET, QUANTITY, PRICE)
VENUE = Column("venue", _("Venue"), choices=words.VENUES)
SETTLES = Column("settles", _("Settlement date"), Type.DATE)
TIME = Column("time", _("Time"), Type.TIME)
VALUE = money("value", _("Portfolio value"), help=_("S, roubles; appendix 1 §1"))
INITIAL = money("initial", _("Initial margin"), help=_("M0, roubles; appendix 1 §14"))
MINIMUM = money("minimum", _("Minimum margin"), help=_("Mx, roubles; appendix 1 §14"))
NPR1 = money("npr1", "НПР1", help=_("Value less the initial margin and blocked assets, roubles"))
NPR2 = money("npr2", "НПР2", help=_("Value less the minimum margin, roubles"))
ADEQUACY = Column("adequacy", "УДС", Type.NUMBER, 4, help="(S − Mx) / (M0 − Mx)")
FIGURES = (VALUE, INITIAL, MINIMUM, NPR1, NPR2, ADEQUACY)
STATUS = Column("status", _("Status"), choices=words.STATUSES, tones=words.STATUS_TONES)
CLOSE_BY = Column(
    "close_by",
    _("Close by"),
    Type.TIME,
    help=_("13-71 §§12, 14-15"),
    cell=lambda row: (
        format_html('<span class="text-wrap">{}</span>', countdown(row["close_by"])) if row["close_by"] else ""
    ),
)


def figures_row(figures: Figures | None) -> dict[str, Any]:
    return {column.name: figures and getattr(figures, column.name) for column in FIGURES}
