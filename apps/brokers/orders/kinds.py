"""The `orders` file, of orders accepted elsewhere, and `fills`, which turn orders into positions."""

from typing import Any

from django.utils.translation import gettext_lazy as _

from apps.brokers import bulk, words
from apps.brokers.access import LOADERS
from apps.brokers.book import fields, states
from apps.brokers.book.market_day import market_day
from apps.brokers.book.trades import trade_entries
from apps.brokers.models import Fill, Order
from apps.brokers.orders.checks import lock_portfolios
from apps.brokers.rules.adjusted import Side
from apps.brokers.rules.assets import ROUBLE
from apps.tabular import intake
from apps.tenants.actors import Actor

ORDER, EXEMPTION, WAITING = _("Order's number"), _("Exemption"), _("Waits for its condition")
PRICE_HELP = _("As quoted: in the security's currency, or per cent for a bond. Empty for the market price.")
ORDER_CODE = intake.Code("order", ORDER, aliases=("Поручение", "Заявка", "Номер заявки"))


def _stored(batch: intake.Batch) -> dict[str, Order]:
    return {
        order.code: order for order in bulk.among(Order.objects.all(), "code", {row["order"] for row in batch.rows})
    }


def _lock(owners: set[int]) -> None:
    for part in bulk.parts(sorted(owners)):
        lock_portfolios(*part)


def facts_of(row: dict[str, Any], portfolio: int) -> dict[str, Any]:
    said = {name: row[name] for name in ("side", "asset", "quantity", "price", "venue", "settles", "waiting")}
    return {**said, "code": row["order"], "portfolio_id": portfolio, "exemption": row["exemption"] or ""}


def _check_orders(actor: Actor, batch: intake.Batch) -> None:
    ids, stored = fields.portfolio_ids(batch).tolist(), _stored(batch)
    for index, row in enumerate(batch.rows):
        if row["asset"] == ROUBLE and row["side"] != Side.WITHDRAW:
            batch.refuse(index, "asset", _("a security or a foreign currency"))
        known = stored.get(row["order"])
        if known and (known.portfolio_id, known.side, known.asset) != (ids[index], row["side"], row["asset"]):
            batch.refuse(index, "order", _("a new number: this one was already sent with other values"))


def _store_orders(actor: Actor, batch: intake.Batch) -> intake.Stored:
    """A row may amend an open order. It never reopens one that was filled or cancelled, so a resend is safe."""
    ids = fields.portfolio_ids(batch).tolist()
    _lock(set(ids))
    stored, added, changed = _stored(batch), [], 0
    for row, owner in zip(batch.rows, ids, strict=True):
        facts = facts_of(row, owner) | {"state": "cancelled" if row["cancelled"] else "open"}
        if (order := stored.get(row["order"])) is None:
            added.append(Order(**facts))
        elif order.state == "open":
            facts["settles"] = facts["settles"] or order.settles
            facts["waiting"] = row["waiting"] and not order.filled
            facts["state"] = "filled" if row["quantity"] <= order.filled else facts["state"]
            if news := {name: value for name, value in facts.items() if getattr(order, name) != value}:
                changed += Order.objects.filter(pk=order.pk).update(**news)
    Order.objects.bulk_create(added, batch_size=2000)
    return intake.Stored(len(added), changed, len(batch) - len(added) - changed)


ORDERS = intake.FileKind(
    name="orders",
    title=_("Orders"),
    help=_("Orders that are already accepted: they are reserved without a check. Other open orders stay open."),
    access=LOADERS,
    key=("order",),
    by_row=True,
    check=_check_orders,
    store=_store_orders,
    fields=(
        ORDER_CODE,
        fields.PORTFOLIO,
        fields.side("buy", "sell", "withdraw"),
        fields.ASSET,
        fields.amount("quantity", _("Quantity")),
        fields.amount("price", _("Price"), required=False, help=PRICE_HELP),
        fields.VENUE,
        fields.SETTLES,
        intake.Choice("exemption", EXEMPTION, required=False, choices=words.EXEMPTIONS),
        intake.Flag("waiting", WAITING, required=False, default=False),
        intake.Flag("cancelled", _("Order is cancelled"), required=False, default=False),
    ),
    example=({"order": "O1", "portfolio": "P1", "side": "buy", "asset": "AAA", "quantity": 10, "price": "101.5"},),
)


def _new_fills(batch: intake.Batch) -> list[Fill]:
    """Each is added to its order, which is not saved here."""
    orders, fills = _stored(batch), []
    for index in fields.unseen(batch, Fill, "fill"):
        row = batch.rows[index]
        if (order := orders.get(row["order"])) is None:
            batch.refuse(index, "order", _("an order that was accepted or loaded"))
        elif row["price"] is None and order.side != Side.WITHDRAW:
            batch.refuse(index, "price", _("the trade's price"))
        elif order.filled + row["quantity"] > order.quantity:
            batch.refuse(index, "quantity", _("no more than is left of the order"))
        else:
            order.filled += row["quantity"]
            fills.append(Fill(**fields.increment(row, "fill", "price"), order=order))
    return fills


def _check_fills(actor: Actor, batch: intake.Batch) -> None:
    fields.refuse_future(batch)
    _new_fills(batch)


def _store_fills(actor: Actor, batch: intake.Batch) -> intake.Stored:
    """The reserve is released and the position changed together. A fill may still follow its order's cancellation."""
    states.lock_book()
    _lock({order.portfolio_id for order in _stored(batch).values()})
    fills = _new_fills(batch)
    for fill in fills:
        usual = market_day(fill.time.date()).settles if fill.order.side != Side.WITHDRAW else None
        fill.settles = fill.settles or fill.order.settles or usual
    for order in {fill.order for fill in fills}:
        order.state = "filled" if order.filled == order.quantity else order.state
        order.waiting = False  # A fill shows that its condition was met, so the rest of it counts.
        order.save(update_fields=["filled", "state", "waiting"])
    states.post(
        (fill.time, fill.order.portfolio_id, trade_entries(fill, Side(fill.order.side), fill.order.asset, fill.price))
        for fill in fills
    )
    Fill.objects.bulk_create(fills)
    return intake.Stored(added=len(fills), unchanged=len(batch) - len(fills))


FILLS = intake.FileKind(
    name="fills",
    title=_("Fills"),
    help=_(
        "A fill releases its part of an order and adds the trade to the positions. Do not also send it as a movement."
    ),
    access=LOADERS,
    key=("fill",),
    by_row=True,
    check=_check_fills,
    store=_store_fills,
    fields=(
        intake.Code("fill", _("Trade's number"), aliases=("Номер сделки",)),
        ORDER_CODE,
        fields.amount("quantity", _("Quantity")),
        fields.amount("price", _("Price"), required=False, help=_("Empty for a withdrawal.")),
        fields.TIME,
        fields.SETTLES,
    ),
    example=({"fill": "T1", "order": "O1", "quantity": 10, "price": "101.4"},),
)
