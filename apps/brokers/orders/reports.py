"""Accepted orders, and a file of orders tried one by one."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime
from typing import Any

from django import forms
from django.db.models import F, Q, QuerySet
from django.utils import timezone
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from apps.brokers import columns, words
from apps.brokers.access import LOADERS, OFFICERS, READERS, RISK
from apps.brokers.book import fields
from apps.brokers.book.reports import loading_links, of_portfolios
from apps.brokers.models import Fill, Order
from apps.brokers.monitoring.forms import MomentForm
from apps.brokers.orders import checks, kinds
from apps.tabular import intake
from apps.tabular.intake import reading
from apps.tabular.intake.formats.archives import Source
from apps.tabular.intake.links import correction_url, filled_in
from apps.tabular.intake.loading import zone_of
from apps.tabular.reporting import Column, Link, QueryRows, Report, Row, Type
from apps.tenants.actors import Actor
from apps.tenants.errors import Refusal

MOST_ORDERS = 20_000
STATES = {
    "open": pgettext_lazy("order", "Open"),
    "filled": pgettext_lazy("order", "Filled"),
    "cancelled": pgettext_lazy("order", "Cancelled"),
}
ORDER = Column("order", kinds.ORDER)
ADJUSTED = columns.money("adjusted", _("Adjusted margin"), help=_("13-71 appendix 2"))


def _fill_url(row: Row) -> str | None:
    said = {"order": row["order"], "quantity": row["quantity"] - row["filled"], "price": row["price"]}
    return correction_url(kinds.FILLS, said) if row["state"] == "open" else None


ORDERS = (
    ORDER,
    *columns.DEAL,
    replace(columns.VENUE, on_page=False),
    replace(columns.SETTLES, on_page=False),
    Column("exemption", kinds.EXEMPTION, choices=words.EXEMPTIONS, on_page=False),
    Column("waiting", kinds.WAITING, Type.FLAG, on_page=False),
    Column("cancelled", _("Order is cancelled"), Type.FLAG, on_page=False),
    Column("filled", _("Filled so far"), Type.NUMBER),
    columns.coded("state", _("Status"), STATES, warn="open", good="filled", muted="cancelled"),
    Column("accepted_at", _("Accepted at"), Type.TIME, on_page=False),
    Column.button(_("Record a fill"), _fill_url, LOADERS),
    Column.button(
        pgettext_lazy("order", "Cancel"),
        lambda row: filled_in("cancel-order", row, "order") if row["state"] == "open" else None,
        OFFICERS,
    ),
)


def order_rows(orders: QuerySet[Order]) -> QueryRows:
    return of_portfolios(orders.annotate(is_cancelled=Q(state="cancelled")), order="code", cancelled="is_cancelled")


Report(
    "orders",
    _("Orders"),
    READERS,
    ORDERS,
    lambda actor, options: order_rows(Order.objects.order_by("-pk")),
    section=RISK,
    order=50,
    help=_("An open order counts in every check of its portfolio until it is filled or cancelled."),
    links=[
        Link(_("Accept an order"), "accept-order", OFFICERS),
        Link(_("Check a file of orders"), "report-order-checks", READERS),
        Link(_("Load open orders"), "upload-orders", LOADERS),
        Link(_("Fills"), "report-fills", READERS),
    ],
)


def _fills(actor: Actor, options: dict[str, Any]) -> QueryRows:
    paths = {"order": "order__code", "portfolio": "order__portfolio__code", "side": "order__side"}
    paths |= {"asset": "order__asset", "fill": "code", "portfolio_id": "order__portfolio"}
    rows = Fill.objects.annotate(**{f"its_{name}": F(path) for name, path in paths.items()}).order_by("-time", "-pk")
    return QueryRows(rows, lambda fill: vars(fill) | {name: getattr(fill, f"its_{name}") for name in paths}, paths)


Report(
    "fills",
    _("Fills"),
    READERS,
    [
        Column("fill", _("Trade's number")),
        columns.TIME,
        ORDER,
        *columns.DEAL,
        columns.SETTLES,
    ],
    _fills,
    help=kinds.FILLS.help,
    links=loading_links("fills"),
)


class OrdersForm(MomentForm):
    orders = forms.FileField(label=_("Orders"), help_text=_("With the columns of the file of open orders."))
    field_order = ["orders"]


def _checks(actor: Actor, options: dict[str, Any]) -> list[Row]:
    return list(
        _tried(actor, Source(options["orders"].name, options["orders"].read()), options["at"] or timezone.now())
    )


def _tried(actor: Actor, source: Source, at: datetime) -> Iterator[Row]:
    for batch in reading.batches(kinds.ORDERS, source, intake.Options(), zone_of(actor)):
        if len(batch) > MOST_ORDERS:
            raise Refusal(_("A file may have at most %(count)s orders to check."), count=MOST_ORDERS)
        reading.check(actor, kinds.ORDERS, batch)
        batch.raise_refusals()
        for owner, row in zip(fields.portfolio_ids(batch).tolist(), batch.rows, strict=True):
            yield {**row, "portfolio_id": owner, **checks.answer(kinds.facts_of(row, owner), at)}


Report(
    "order-checks",
    _("Check a file of orders"),
    READERS,
    [
        ORDER,
        columns.PORTFOLIO,
        columns.VALUE,
        ADJUSTED,
        columns.coded(
            "decision",
            _("Decision"),
            {"accept": pgettext_lazy("order", "Accept"), "reject": pgettext_lazy("order", "Reject")},
            good="accept",
            bad="reject",
        ),
        Column("ground", _("Code of the ground"), on_page=False),
        Column("clause", _("Clause")),
        Column("reason", pgettext_lazy("order", "Reason")),
        Column("largest", _("Largest quantity that passes"), Type.NUMBER, help=_("Empty when there is no limit")),
        Column("stale", _("Stale price")),
    ],
    _checks,
    OrdersForm,
    help=_("Each order is tried alone on top of the open ones. Nothing is stored or reserved."),
)
