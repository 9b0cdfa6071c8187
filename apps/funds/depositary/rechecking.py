"""A received register's recheck, as rows for the page and the API."""

from collections import Counter, defaultdict
from datetime import date
from decimal import Decimal
from typing import Any

from django.db.models import Exists, OuterRef
from django.utils.translation import gettext_lazy as _

from apps.funds import columns, wording
from apps.funds.inputs.evidence import evidence_for
from apps.funds.inputs.series import in_todays_number
from apps.funds.models import ReceivedRegister
from apps.funds.registers import document
from apps.funds.rules.facts import Book
from apps.funds.rules.recheck import Point, recheck
from apps.market.reading import Market
from apps.tabular.reporting import Column, Row, Type
from apps.tabular.reporting.cells import show
from apps.tenants.numbers import round_half_up
from apps.tenants.phrases import Text

RESULTS = {
    "fails": _("Not met"),
    "differs": _("Differs"),
    "unchecked": _("Cannot be checked"),
    "agrees": _("Agrees"),
}
TONES = {"fails": "bad", "differs": "warn", "unchecked": "muted", "agrees": "good"}
POINTS = {
    "terms": _("Kind, currency and terms"),
    "price": _("Price, roubles"),
    "weight": _("The option's weight by delta"),
    "at_entry": _("Correlation before joining, at least 0.7"),
    "today": _("Correlation, at least 0.5"),
    "beta": _("Beta counted"),
    "amount": _("The line multiplies out"),
    "kind": _("Of a kind that may cover this short"),
    "side": _("Not a contract that is covered"),
    "free": _("Held and free"),
    "aggregate_short": _("The aggregate short adds up"),
    "cover": _("The cover adds up"),
    "allowed": _("Largest aggregate short that it allows"),
    "enough": _("The cover is enough, on the register's figures"),
    "enough_restated": _("The cover is enough, on your figures"),
}
SUFFICIENCY = ("enough", "enough_restated")
PLACES = {
    **dict.fromkeys(("weight", "at_entry", "today", "beta"), 4),
    **dict.fromkeys(("amount", "aggregate_short", "cover", "allowed", *SUFFICIENCY), 2),
}
COLUMNS = (
    columns.CLAUSE,
    Column("subject", _("Applies to"), cell=lambda row: columns.stacked(row["subject"])),
    Column(
        "check",
        _("What is checked"),
        choices=POINTS,
        cell=lambda row: columns.stacked(POINTS[row["check"]], row["note"]),
    ),
    Column("stated", _("In the register"), Type.NUMBER),
    Column("found", _("On recheck"), Type.NUMBER),
    Column("result", _("Result"), choices=RESULTS, tones=TONES),
    Column("note", _("Comment"), on_page=False),
)


def rows_of(received: ReceivedRegister) -> list[Row]:
    """On the market data that the depositary has now, the gravest first."""
    drawn = document.read(received.document)
    evidence = evidence_for(drawn.contents, drawn.underlying.ticker, drawn.drawn_at.date(), drawn.holdings_date)
    terms = Book((), drawn.fund_kind, drawn.qualified, commodities=drawn.commodities)
    points = recheck(
        drawn.contents, drawn.underlying, terms, evidence, _in_other_covers(received, drawn.drawn_at.date())
    )
    return [_row(point) for point in sorted(points, key=lambda point: list(RESULTS).index(point.result))]


def counted(rows: list[Row]) -> dict[str, int]:
    found = Counter(row["result"] for row in rows)
    return {result: found[result] for result in RESULTS}


def _in_other_covers(received: ReceivedRegister, day: date) -> dict[str, Decimal]:
    """What the fund's other covers held when this one was drawn up, as far as the depositary was told."""
    earlier = ReceivedRegister.objects.filter(manager=received.manager, fund=received.fund, number__lt=received.number)
    replaced = earlier.filter(underlying=OuterRef("underlying"), number__gt=OuterRef("number"))
    standing = earlier.exclude(underlying=received.underlying).filter(~Exists(replaced))
    taken: dict[str, Decimal] = defaultdict(Decimal)
    market = Market()
    for other in map(document.read, standing.values_list("document", flat=True)):
        for entry in other.contents.entries:
            if entry.group != "short":
                taken[entry.ticker] += in_todays_number(
                    entry.quantity, entry.ticker, other.drawn_at.date(), day, market
                )
    return taken


def _row(point: Point) -> dict[str, Any]:
    def rounded(figure: Decimal | None) -> Decimal | None:
        if figure is None:
            return None
        return round_half_up(figure, PLACES[point.what]) if point.what in PLACES else wording.trimmed(figure)

    stated, found = rounded(point.stated), rounded(point.found)
    note: Text = ""
    if point.what == "free":
        text = _("Your books must show %(quantity)s, for this and the fund's other covers, not under a repo or owed.")
        note, found = text % {"quantity": show(found)}, None
    elif point.what in SUFFICIENCY and point.result != "unchecked":
        text = _("The aggregate short is %(short)s, and the cover allows %(allowed)s.")
        note, stated, found = text % {"short": show(stated), "allowed": show(found)}, None, None
    elif point.result == "unchecked":
        lacks_own = stated is None and point.what not in ("terms", "enough_restated")
        note = _("The register lacks a figure.") if lacks_own else _("Your market data lacks this, or is older.")
    subject = point.subject or (_("The pool") if point.clause == "2.13" else "")
    named = {"clause": point.clause, "subject": subject, "check": point.what, "result": point.result}
    return {**named, "stated": stated, "found": found, "note": note}
