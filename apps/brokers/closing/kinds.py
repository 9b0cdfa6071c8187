"""The `halts` and `executions` files."""

from datetime import datetime
from decimal import Decimal
from typing import Any

from django.db.models import Q
from django.utils.translation import gettext_lazy as _

from apps.brokers.access import LOADERS, OFFICERS
from apps.brokers.book import fields, states
from apps.brokers.book.market_day import market_day
from apps.brokers.book.trades import trade_entries
from apps.brokers.closing.closings import halts_at
from apps.brokers.models import Closing, Execution, Halt, Portfolio
from apps.brokers.monitoring import explanation
from apps.brokers.rules import closing
from apps.brokers.rules.adjusted import Side
from apps.brokers.rules.assets import ROUBLE
from apps.brokers.rules.closing import PriceGround
from apps.market.kinds import columns
from apps.market.reading import Market
from apps.tabular import intake
from apps.tenants import audit
from apps.tenants.actors import Actor
from apps.tenants.phrases import phrase
from apps.tenants.scope import org_url

BAD_PRICES = (PriceGround.OUT_OF_RANGE, PriceGround.NO_RANGE)


def _check_halts(actor: Actor, batch: intake.Batch) -> None:
    fields.refuse_future(batch, "start")
    backwards = [bool(row["resumed"] and row["resumed"] <= row["start"]) for row in batch.rows]
    batch.refuse(backwards, "resumed", _("a time after the halt's start"))
    if count := sum(not row["ticker"] for row in batch.rows):
        text = _("Rows with no ticker, which halt all trading and can move closing deadlines: %(count)s.")
        batch.remark(phrase(text, count=count))


def _store_halts(actor: Actor, batch: intake.Batch) -> intake.Stored:
    """A halt that was wrongly left open would put off every deadline, so no resend reopens or doubles one.

    Times are kept to the second, as an exported list gives them.
    """
    halts: dict[tuple[str, datetime], dict[str, Any]] = {}
    for row in batch.rows:
        ticker, start = row["ticker"] or "", row["start"].replace(microsecond=0)
        halt = halts.setdefault((ticker, start), {"ticker": ticker, "start": start})
        if row["resumed"]:
            halt["resumed"] = row["resumed"].replace(microsecond=0)
    return fields.merge_terms(actor, "halts", Halt, ("ticker", "start"), list(halts.values()))


intake.FileKind(
    name="halts",
    title=_("Trading halts"),
    help=_("A halt of all trading can move closing deadlines (§15). Send a halt again to add the time that it ended."),
    access=LOADERS,
    key=("ticker", "start"),
    by_row=True,
    check=_check_halts,
    store=_store_halts,
    fields=(
        intake.Moment("start", _("Halted at")),
        intake.Moment("resumed", _("Resumed at"), required=False),
        columns.ticker(required=False, help=_("Empty when all trading is halted.")),
    ),
    example=({"start": "2024-10-01 13:00:00", "resumed": "2024-10-01 16:00:00"},),
)


def _check_executions(actor: Actor, batch: intake.Batch) -> None:
    fields.portfolio_ids(batch)
    fields.refuse_future(batch)
    fields.unseen(batch, Execution, "execution")
    for index, row in enumerate(batch.rows):
        if row["asset"] == ROUBLE:
            batch.refuse(index, "asset", _("a security or a foreign currency"))
        if (row["low"] is None) != (row["high"] is None) or (row["low"] and row["low"] > row["high"]):
            batch.refuse(index, "low", _("both ends of the range, the lower first, or neither"))


def _recent_prices(row: dict[str, Any], time: datetime) -> list[Decimal]:
    if row["low"]:
        return [row["low"], row["high"]]
    halt = halts_at(time).filter(ticker__in=["", row["asset"]]).order_by("start").first()
    window = closing.price_window(time, halt.start if halt else None)
    return [tick.last for tick in Market().last_prices_between(*window, [row["asset"]])]


def _execution(row: dict[str, Any], portfolio: Portfolio) -> Execution:
    facts = fields.increment(row, "execution", "side", "asset", "price", "venue", "admitted", "post")
    made = Execution(**facts, portfolio=portfolio)
    made.settles = made.settles or market_day(made.time.date()).settles
    recent = _recent_prices(row, made.time)
    made.low, made.high = min(recent, default=None), max(recent, default=None)
    made.ground = closing.price_ground(Side(made.side), made.price, made.venue == "book", made.admitted, recent)
    running = Q(ended=None) | Q(ended__gte=made.time)
    made.closing = Closing.objects.filter(running, portfolio=portfolio, arose__lte=made.time).order_by("pk").last()
    figures = None if made.closing else explanation.present(portfolio, made.time).figures
    made.allowed = bool(made.closing or (figures and closing.may_force(figures, portfolio.early_closing)))
    return made


def _store_executions(actor: Actor, batch: intake.Batch) -> intake.Stored:
    """A trade that broke a rule has still happened, so it is stored and flagged, not refused."""
    ids, new = fields.portfolio_ids(batch).tolist(), fields.unseen(batch, Execution, "execution")
    portfolios = Portfolio.objects.in_bulk({ids[index] for index in new})
    made = [_execution(batch.rows[index], portfolios[ids[index]]) for index in new]
    states.post(
        (each.time, each.portfolio_id, trade_entries(each, Side(each.side), each.asset, each.price))
        for each in made
        if each.post
    )
    Execution.objects.bulk_create(made)
    if faulty := [each.code for each in made if each.ground in BAD_PRICES or not each.allowed]:
        text = phrase(
            _("Closing trades that are not shown to keep to §§17-19: %(codes)s."), codes=", ".join(faulty[:20])
        )
        batch.remark(text)
        audit.emit("closing.violation", text, url=org_url("report-executions"), executions=faulty)
    return intake.Stored(added=len(made), unchanged=len(batch) - len(made))


intake.FileKind(
    name="executions",
    title=_("Closing trades"),
    help=_("Trades that you made to close positions. A client's own order is not forced closing: send it as a fill."),
    access=OFFICERS,
    key=("execution",),
    by_row=True,
    check=_check_executions,
    store=_store_executions,
    fields=(
        intake.Code("execution", _("Trade's number"), aliases=("Номер сделки",)),
        fields.PORTFOLIO,
        fields.side("buy", "sell"),
        fields.ASSET,
        fields.amount("quantity", _("Quantity")),
        fields.amount("price", _("Price")),
        fields.VENUE,
        fields.TIME,
        fields.SETTLES,
        intake.Flag(
            "admitted",
            _("Admitted to anonymous trading"),
            required=False,
            default=True,
            help=_("Yes by default; §18(3)."),
        ),
        fields.amount(
            "low",
            _("Lowest price in 15 minutes"),
            required=False,
            help=_("From the exchange's trades. If not given, the range of the loaded last prices is used."),
        ),
        fields.amount("high", _("Highest price in 15 minutes"), required=False),
        intake.Flag(
            "post",
            _("Add to the positions"),
            required=False,
            default=True,
            help=_("Yes by default. Say no if the trade also arrives as a movement."),
        ),
    ),
    example=({"execution": "T1", "portfolio": "P1", "side": "sell", "asset": "AAA", "quantity": 10, "price": "101.5"},),
)
