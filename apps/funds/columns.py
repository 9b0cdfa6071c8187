"""Columns that several of the manager's lists share."""

import json
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import date
from decimal import Decimal
from urllib.parse import urlencode

from django.utils.html import format_html, format_html_join
from django.utils.text import Truncator
from django.utils.translation import gettext_lazy as _

from apps.funds import wording
from apps.tabular.reporting import Column, Row, Type
from apps.tabular.reporting.cells import badge
from apps.tenants.phrases import Text
from apps.tenants.scope import org_url
from apps.tenants.wire import to_wire


def address(route: str, /, **query: object) -> str:
    given = {name: value for name, value in query.items() if value not in (None, "")}
    return f"{org_url(route)}?{urlencode(given)}"


def fund_url(fund: str, day: date | None = None) -> str:
    return org_url("fund", fund=fund) + (f"?date={day}" if day else "")


def editor_url(fund: str, underlying: str, planned: Mapping[str, Decimal] | None = None) -> str:
    url = org_url("draw-register", fund=fund, underlying=underlying)
    contracts = [{"asset": asset, "quantity": quantity} for asset, quantity in (planned or {}).items()]
    return f"{url}?{urlencode({'planned': json.dumps(to_wire(contracts))})}" if contracts else url


def workings_url(row: Row) -> str:
    """Of a check, or of a position if the row has no clause."""
    subject = row.get("subject", row.get("underlying"))
    return address("report-workings", fund=row["fund"], date=row["date"], clause=row.get("clause"), subject=subject)


def money(name: str, label: Text, **more: object) -> Column:
    return Column(name, label, Type.NUMBER, 2, **{"help": _("Roubles"), **more})  # type: ignore[arg-type]


def coefficient(name: str, label: Text, **more: object) -> Column:
    return Column(name, label, Type.NUMBER, 4, **more)  # type: ignore[arg-type]


def filled(columns: Iterable[Column], rows: Sequence[Row]) -> list[Column]:
    """Without the columns that no row has anything for."""
    return [each for each in columns if each.cell or any(row.get(each.name) not in (None, "") for row in rows)]


def stacked(first: object, *notes: object, url: str = "") -> str:
    """A cell of several lines, which keeps wide tables within the screen."""
    head = format_html('<a href="{}">{}</a>', url, first) if url else first
    below = format_html_join("", '<div class="help">{}</div>', ((note,) for note in notes if note))
    return format_html('<div class="text-nowrap">{}</div>{}', head, below)


def register_state(states: Mapping[str, Text], tones: Mapping[str, str]) -> Column:
    """With the depositary's comment under it."""

    def cell(row: Row) -> str:
        return stacked(badge(states[row["state"]], tones[row["state"]]), Truncator(row.get("comment") or "").chars(200))

    return Column("state", _("State"), choices=states, cell=cell)


def which_check(url: Callable[[Row], str] = lambda row: "", note: str = "reason") -> tuple[Column, ...]:
    """The clause, the check's name and its subject: one cell on a page, three columns elsewhere."""

    def cell(row: Row) -> str:
        subject = Truncator(str(wording.subject_name(row["subject"]))).chars(24)
        return stacked(f"§{row['clause']} {subject}", row["check"], row.get(note), url=url(row))

    return (
        replace(CLAUSE, on_page=False),
        Column("check", _("What is checked"), cell=cell),
        replace(SUBJECT, on_page=False),
    )


FUND = Column("fund", _("Fund"), link=lambda row: fund_url(row["fund"], row.get("date")))
CLAUSE = Column("clause", _("Clause"))
SUBJECT = Column("subject", _("Applies to"), spell=lambda code: str(wording.subject_name(code)))
STATUS = Column("status", _("Status"), choices=wording.STATUSES, tones=wording.TONES)
UNDERLYING = Column("underlying", _("Underlying"))
ASSET = Column("asset", _("Asset"), cell=lambda row: stacked(row["asset"], row.get("reason")))
QUANTITY = Column("quantity", _("Quantity"), Type.NUMBER)
REASON = Column("reason", _("Why"), on_page=False)
