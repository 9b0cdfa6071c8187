"""What a finding rests on, as facts, a chart, tables and a workbook. It is read from the finding's own files."""

from datetime import datetime, timedelta
from decimal import Decimal
from functools import cached_property
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from apps.exchange.liquidity import results
from apps.exchange.prices import parquet
from apps.exchange.prices.columns import CLOCK, MODES
from apps.exchange.prices.rules.tape import Mode, unscaled
from apps.exchange.surveillance import columns, explaining
from apps.exchange.surveillance.basis import Basis
from apps.exchange.surveillance.models import Case, Clause, Finding
from apps.tabular.reporting import ArrowRows, Column, Row, Type
from apps.tabular.reporting.cells import badge, show
from apps.tabular.reporting.charts import Chart, Series
from apps.tenants.numbers import round_half_up
from apps.tenants.phrases import Text
from apps.tenants.scope import current_organisation

#: A browser draws this many points at once; a series with more is thinned evenly.
MOST_POINTS = 4000
CLOSE = _("Closing price")
#: What each test compares: the price, and what it is set against.
COMPARED: dict[str, tuple[Text, Text]] = {
    Clause.OVERNIGHT: (_("First current price"), _("Last current price of the day before")),
    Clause.INTRADAY: (CLOSE, _("Weighted average before the news")),
    Clause.TWO_PERSONS: (CLOSE, _("Opening price")),
    Clause.WITHOUT_PERSON: (_("Weighted average without these trades"), _("Weighted average of all trades")),
}
TRADES = (
    CLOCK,
    Column("trade", _("Trade number")),
    Column("price", _("Price"), Type.NUMBER),
    Column("quantity", _("Quantity"), Type.COUNT),
    Column("mode", _("Mode"), choices=MODES),
    Column("buyer", _("Buyer")),
    Column("buyer_member", _("Buyer's member")),
    Column("seller", _("Seller")),
    Column("seller_member", _("Seller's member")),
    Column("marked", _("In question"), Type.FLAG, cell=lambda row: badge(show(True), "bad") if row["marked"] else ""),
)
FACTS = (Column("fact", _("What")), Column("number", _("Value"), Type.NUMBER), Column("text", _("Details")))


class Evidence:
    def __init__(self, finding: Finding) -> None:
        self.finding = finding
        self.parts: list[Row] = []
        self.sample: list[Row] = []
        if finding.basis_file:
            basis = results.read_inputs(finding.basis_file, Basis)
            limit = basis.limits()[finding.ticker]
            self.parts, self.sample = explaining.parts(basis, limit), explaining.sample(limit)

    @cached_property
    def _table(self) -> pa.Table:
        table, finding = parquet.read(self.finding.trades_file), self.finding
        if finding.news_at:
            marked = pc.greater_equal(table["time"], timezone.make_naive(finding.news_at))
        else:
            sides = (pc.coalesce(table[side], table[f"{side}_member"]) for side in ("buyer", "seller"))
            marked = pc.or_(*(pc.is_in(side, pa.array(finding.persons, pa.string())) for side in sides))
        codes = pa.array([None, *(mode.name.lower() for mode in Mode)])
        return (
            table.drop_columns("mode").append_column("mode", codes.take(table["mode"])).append_column("marked", marked)
        )

    @property
    def trades(self) -> ArrowRows:
        def rows(part: pa.Table) -> list[Row]:
            return [
                {**row, "time": timezone.make_aware(row["time"]), "price": unscaled(row["price"], 2)}
                for row in part.to_pylist()
            ]

        return ArrowRows(self._table, rows)

    @property
    def facts(self) -> list[tuple[Text, Any]]:
        finding = self.finding
        price, reference = COMPARED[finding.clause]
        lines: list[tuple[Text, Any]] = [
            (_("Ticker"), finding.ticker),
            (_("Trading day"), finding.day),
            (_("Test"), Clause(finding.clause).label),
            (columns.PERSON.label, ", ".join(finding.persons) or None),
            (_("Time of the news"), finding.news_at),
            (price, _rounded(finding.price, 6)),
            (reference, _rounded(finding.reference, 6)),
            (_("Taken off for the index's move, per cent"), _rounded(finding.allowance or None, 4)),
            (columns.DEVIATION.label, _rounded(finding.deviation, 4)),
            (columns.THRESHOLD.label, _rounded(finding.threshold, 4)),
            (_("Trades in question, of all"), self._share_of_trades()),
            (_("Calculated at"), finding.made_at),
        ]
        return [(label, value) for label, value in lines if value is not None]

    def _share_of_trades(self) -> str | None:
        marked = pc.sum(self._table["marked"]).as_py()
        return f"{show(marked)} / {show(len(self._table))}" if marked else None

    @property
    def chart(self) -> Chart:
        finding, marked = self.finding, self._table["marked"]
        taken: set[datetime] = set()
        own, others = (_points(self._table.filter(which), taken) for which in (marked, pc.invert(marked)))
        ends = (min(taken), max(taken)) if taken else ()
        label = _("Trades after the news") if finding.news_at else ", ".join(finding.persons[:5])
        levels = zip(COMPARED[finding.clause], (finding.price, finding.reference), strict=True)
        series = [
            Series(_("Other trades") if own else _("Trades"), others, "dots"),
            Series(label, own, "marks"),
            *(Series(name, dict.fromkeys(ends, _rounded(level, 6)), "dashed") for name, level in levels if level),
        ]
        is_thinned = len(taken) < len(self._table)
        title = _("A sample of the day's trades; the table has all") if is_thinned else _("The day's trades")
        # `others` keeps its place even when empty, so that marked trades have one colour in every case.
        return Chart(title, series if own else [series[0], *series[2:]])

    def workbook(self, case: Case | None = None) -> bytes:
        from apps.tabular.reporting.excel import Sheet, workbook  # openpyxl is slow to import

        finding = self.finding
        notes: list[Text] = [
            current_organisation().name,
            f"{case or finding.request or finding.ticker}, {show(finding.day)}",
            _("Confidential: it names clients and members."),
        ]
        row = columns.finding_row(finding)
        facts = [*self.facts, (columns.VERDICT.label, columns.VERDICT.word(row["verdict"]))]
        facts += [(columns.REMARK.label, str(finding.remark))] if finding.remark else []
        if case:
            about = columns.case_row(case)
            chosen = (each for each in columns.CASES if each.name in ("state", "decision", "owner", "request"))
            facts += [(each.label, each.word(about[each.name])) for each in chosen if about[each.name]]
        sheets = [
            Sheet(_("Deviation"), FACTS, [_fact(label, value) for label, value in facts], notes),
            Sheet(_("Trades"), TRADES, self.trades, [*notes, _("All sessions, without repo.")]),
        ]
        if self.parts:
            sheets.append(Sheet(_("The threshold's parts"), explaining.PARTS, self.parts, notes))
        if self.sample:
            sheets.append(Sheet(_("Securities behind C"), explaining.SAMPLE, self.sample, notes))
        if case:
            sheets.append(Sheet(_("History of the case"), columns.HISTORY, columns.history_rows(case), notes))
        return workbook(*sheets)


def _fact(label: Text, value: Any) -> Row:
    return {"fact": label, **({"number": value} if isinstance(value, Decimal) else {"text": show(value)})}


def _rounded(value: Decimal | None, places: int) -> Decimal | None:
    return None if value is None else round_half_up(value, places)


def _points(trades: pa.Table, taken: set[datetime]) -> dict[datetime, Decimal]:
    """A chart has one value at a moment, so trades that share one are drawn a microsecond apart."""
    shown = trades.take(pa.array(range(0, len(trades), len(trades) // MOST_POINTS + 1), pa.int64()))
    points, free = {}, datetime.min
    for time, price in zip(shown["time"].to_pylist(), shown["price"].to_pylist(), strict=True):
        free = max(free, time)
        while free in taken:
            free += timedelta(microseconds=1)
        taken.add(free)
        points[free] = unscaled(price)
    return points
