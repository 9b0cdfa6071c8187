"""A register as it is stored and sent, and as tables for the page, Excel, PDF and the API."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from typing import Any, NamedTuple

from django.utils.translation import gettext_lazy as _

from apps.funds import columns, stored, wording
from apps.funds.columns import coefficient, money
from apps.funds.models import Fund
from apps.funds.rules import register
from apps.funds.rules.facts import SECURITY_KINDS, Asset
from apps.market.models import Contract
from apps.tabular.reporting import Column, Row, Type
from apps.tabular.reporting.cells import show
from apps.tenants.numbers import round_half_up
from apps.tenants.phrases import Text, phrase


@dataclass(frozen=True)
class Document:
    number: int
    version: int
    manager: str
    fund: str
    fund_name: str
    fund_kind: str
    underlying: Asset
    drawn_at: datetime
    drawn_by: str
    reason: str
    holdings_date: date
    planned: dict[str, Decimal]  # contracts that it lists though the holdings did not have them yet
    contents: register.Contents
    qualified: bool = False
    commodities: bool = True  # the fund may hold them

    @property
    def title(self) -> Text:
        text = _("Register no. %(number)s of the assets that cover the aggregate short position on %(underlying)s")
        return phrase(text, number=self.number, underlying=self.underlying.ticker)

    @property
    def filename(self) -> str:
        return f"register-{self.number}"


def read(text: str) -> Document:
    return stored.load(text, Document)


def checksum(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()


GROUPS = {
    "property": _("Securities and commodities (§2.19(1))"),
    "future": _("Futures (§2.19(2))"),
    "call": _("Call options (§2.19(3))"),
    "put": _("Put options (§2.19(4))"),
    "pool": _("Assets tested as one pool (§2.19(5))"),
    "currency": _("Foreign currency (§2.20)"),
    "short": _("Contracts that are covered (§2.15(7)-(8))"),
}
GROUP = Column("group", _("Group"), choices=GROUPS)
KIND = Column("kind", _("Kind"), choices={**wording.ASSET_KINDS, **dict(Contract.Kind.choices)})
GOODS_COLUMNS = (columns.ASSET, Column("name", _("Name")), KIND)
SECURITY_COLUMNS = (
    Column("type", _("Category (type)")),
    Column("issue", _("Issue number")),
    Column("isin", "ISIN"),
    Column("tranche", _("Tranche")),
    Column("series", _("Series")),
    Column("issuer", _("Issuer")),
)
CONTRACT_COLUMNS = (
    Column("spec", _("Specification")),
    Column("last_day", _("Last trading day"), Type.DATE),
    Column("strike", _("Strike"), Type.NUMBER),
    columns.UNDERLYING,
    Column("lot", _("Lot"), Type.NUMBER),
    Column("future", _("Future under the option")),
    Column("future_last_day", _("The future's last day"), Type.DATE),
    Column("future_lot", _("The future's lot"), Type.NUMBER),
)
FIGURE_COLUMNS = (
    Column("size", _("Units in a contract"), Type.NUMBER),
    Column("price", _("Price, roubles"), Type.NUMBER),
    Column("weight", _("Weight"), Type.NUMBER),
    Column("joined", _("Joined on"), Type.DATE),
    coefficient("at_entry", _("Correlation before joining")),
    coefficient("correlation", _("Correlation")),
    Column("source", _("Whose figures"), choices={"exchange": _("The exchange's"), "manager": _("The manager's")}),
    coefficient("beta", _("Beta counted")),
    money("amount", _("Amount, roubles")),
)
LISTED = (GROUP, *GOODS_COLUMNS, *SECURITY_COLUMNS, *CONTRACT_COLUMNS, columns.QUANTITY)
SUPPORT = (GROUP, columns.ASSET, columns.QUANTITY, *FIGURE_COLUMNS)


class Section(NamedTuple):
    title: Text
    columns: Sequence[Column]
    rows: list[Row]


def entry_row(entry: register.Entry) -> dict[str, Any]:
    row = {**vars(entry.contract or entry.asset), **vars(entry), "asset": entry.ticker}
    row["price"] = entry.price and wording.trimmed(entry.price)
    row["size"] = entry.contract and entry.contract.size
    if not entry.contract:
        row["lot"] = None
    elif not entry.contract.future:
        row["future_lot"] = None
    if entry.tracking:
        source = "manager" if entry.group == "pool" else "exchange"
        row |= {"at_entry": entry.tracking.at_entry, "correlation": entry.tracking.today, "source": source}
    return row


def entry_rows(document: Document) -> list[Row]:
    return [entry_row(entry) for entry in document.contents.entries]


def sections(document: Document) -> list[Section]:
    """§§2.15, 2.16: each group's securities, goods and contracts, with what the order asks of each."""
    found = []
    for group, title in GROUPS.items():
        rows = [row for row in entry_rows(document) if row["group"] == group]
        contracts = [row for row in rows if row["contract"]]
        securities = [row for row in rows if not row["contract"] and row["kind"] in SECURITY_KINDS]
        goods = [row for row in rows if not row["contract"] and row["kind"] not in SECURITY_KINDS]
        for shown, part in (
            ((*GOODS_COLUMNS, *SECURITY_COLUMNS), securities),
            (GOODS_COLUMNS, goods),
            (columns.filled((columns.ASSET, KIND, *CONTRACT_COLUMNS), contracts), contracts),
        ):
            if part:
                found.append(Section(title, (*shown, columns.QUANTITY), part))
    return found


def support(document: Document) -> list[Section]:
    """The figures of the cover, apart from those of the contracts that it covers."""
    rows = entry_rows(document)
    parts = (
        (_("Cover"), [row for row in rows if row["group"] != "short"]),
        (_("Aggregate short"), [row for row in rows if row["group"] == "short"]),
    )
    shown = (columns.ASSET, columns.QUANTITY, *FIGURE_COLUMNS[:-1])
    return [Section(title, (*columns.filled(shown, part), FIGURE_COLUMNS[-1]), part) for title, part in parts if part]


def particulars(document: Document) -> list[tuple[Text, Text]]:
    underlying = " · ".join(filter(None, [document.underlying.ticker, document.underlying.name]))
    kind = [Fund.Kind(document.fund_kind).label, *[_("For qualified investors")] * document.qualified]
    lines: list[tuple[Text, Text]] = [
        (_("Management company"), document.manager),
        (_("Fund"), f"{document.fund_name} ({document.fund}), {', '.join(map(str, kind)).lower()}"),
        (_("Underlying"), underlying),
        (_("Version"), str(document.version)),
        (
            _("Drawn up"),
            f"{show(document.drawn_at.replace(tzinfo=None))} UTC{document.drawn_at:%z}, {document.drawn_by}",
        ),
        (_("Reason for the change"), document.reason),
    ]
    if not any(entry.group != "short" for entry in document.contents.entries):
        lines.append((_("Cover"), _("No assets: the cover is released.")))
    return [(label, value) for label, value in lines if value]


def totals(document: Document) -> list[tuple[Text, Text]]:
    contents = document.contents
    sums = [
        (_("Aggregate short"), contents.aggregate_short),
        (_("Cover"), contents.cover),
        (_("Largest aggregate short that it allows"), contents.allowed),
    ]
    lines: list[tuple[Text, Text]] = [
        (label, show(None if sum is None else round_half_up(sum, 2))) for label, sum in sums
    ]
    lines.append((_("Holdings as of"), show(document.holdings_date)))
    if contents.priced_on:
        lines.append((_("Prices as of"), show(contents.priced_on)))
    if document.planned:
        planned = ", ".join(f"{ticker} × {show(number)}" for ticker, number in document.planned.items())
        lines.append((_("Planned contracts"), planned))
    if contents.closes_for_means:
        lines.append((_("Closes stand for the daily mean of"), ", ".join(contents.closes_for_means)))
    return lines


CHANGE_COLUMNS = (
    columns.ASSET,
    Column("part", _("Part"), choices={"cover": _("Cover"), "short": _("Contracts covered")}),
    Column("before", _("Before"), Type.NUMBER),
    Column("after", _("After"), Type.NUMBER),
    Column(
        "change",
        _("Kind of change"),
        choices={"added": _("Put in"), "removed": _("Taken out"), "quantity": _("Quantity"), "terms": _("Description")},
        tones={"added": "good", "removed": "bad", "quantity": "warn", "terms": "muted"},
    ),
)


def changes(earlier: Document, later: Document) -> list[Row]:
    def kind(each: register.Difference) -> str:
        if each.before == each.after:
            return "terms"
        return "added" if not each.before else "removed" if not each.after else "quantity"

    return [
        {**each._asdict(), "asset": each.ticker, "part": "short" if each.short else "cover", "change": kind(each)}
        for each in register.differences(earlier.contents, later.contents)
    ]
