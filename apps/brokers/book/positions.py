"""The `positions` file, which replaces portfolios' positions, and `movements`, which adds to them."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from decimal import Decimal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from django.utils import timezone
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from apps.brokers import bulk, words
from apps.brokers.access import LOADERS
from apps.brokers.book import encoding, fields, states
from apps.brokers.book.market_day import market_day
from apps.brokers.models import Movement, State
from apps.brokers.rules.positions import Entry, Payer, Reason, planned
from apps.tabular import intake
from apps.tenants.actors import Actor
from apps.tenants.phrases import phrase

ROWS_AT_A_TIME = 400_000
ENTRY = (
    fields.PORTFOLIO,
    fields.ASSET,
    fields.amount(
        "quantity",
        _("Quantity"),
        above=-fields.LARGEST,
        aliases=("Остаток",),
        help=_("Negative for what the client owes: debts, shorts, fees and third parties' funds."),
    ),
    intake.Choice(
        "reason",
        pgettext_lazy("position", "Reason"),
        required=False,
        default="balance",
        choices=words.REASONS,
        aliases=("Причина", "Тип"),
    ),
    fields.SETTLES,
    intake.Choice(
        "payer",
        _("Excepted payer"),
        required=False,
        choices=words.PAYERS,
        help=_("For a loan row of money: a payer whose funds are not deducted; appendix 1 §9."),
    ),
    intake.Flag("blocked", _("Blocked"), required=False, default=False, help=_("Arrested or frozen assets.")),
    fields.TIME,
)


def _check_entries(actor: Actor, batch: intake.Batch) -> None:
    fields.portfolio_ids(batch)
    fields.refuse_future(batch)
    if batch.has("payer"):
        assets = market_day(timezone.localdate()).conditions.assets
        money = pa.array([code for code, asset in assets.items() if asset.is_money])
        fits = pc.and_(pc.equal(batch.column("reason"), "loan"), pc.is_in(batch.column("asset"), money))
        batch.refuse(pc.and_not(batch.column("payer").is_valid(), fits), "payer", _("a payer only in a loan of money"))
    if batch.has("blocked") and "movement" not in batch.table.column_names:
        owed = pc.and_(batch.column("blocked"), pc.less(batch.column("quantity"), 0))
        batch.refuse(owed, "blocked", _("“no”: a debt cannot be blocked"))


def _changes(batch: intake.Batch, ids: np.ndarray) -> Iterator[states.Change]:
    now, order = timezone.now(), np.argsort(ids, kind="stable")
    table, owners = batch.table.select([*encoding.FIELDS, "time"]).combine_chunks(), ids[order]
    cuts = np.unique(np.searchsorted(owners, owners[::ROWS_AT_A_TIME]))
    for rows in np.split(order, cuts[1:]):
        part, times = table.take(rows).append_column("portfolio", pa.array(ids[rows])), {}
        if batch.has("time"):
            latest = part.group_by("portfolio").aggregate([("time", "max")]).to_pydict()
            times = dict(zip(latest["portfolio"], latest["time_max"], strict=True))
        for owner, text in encoding.write_table(part):
            yield states.Change(owner, min(times.get(owner) or now, now), positions=text)


def _store_positions(actor: Actor, batch: intake.Batch) -> None:
    ids = fields.portfolio_ids(batch)
    changed = states.Revision().write(_changes(batch, ids))
    bulk.update_statistics(changed, State)
    text = _("Portfolios in the file: %(count)s; with changed positions: %(changed)s.")
    batch.remark(phrase(text, count=len(np.unique(ids)), changed=changed))


intake.FileKind(
    name="positions",
    title=_("Positions"),
    help=_("Rows add up, and replace the positions of the portfolios that the file names."),
    access=LOADERS,
    bulk=True,
    check=_check_entries,
    store=_store_positions,
    fields=ENTRY,
    example=(
        {"portfolio": "P1", "asset": "AAA", "quantity": 100, "reason": "balance"},
        {"portfolio": "P1", "asset": "RUB", "quantity": "-4500.50", "reason": "trade", "settles": "2024-10-02"},
    ),
)


def _check_movements(actor: Actor, batch: intake.Batch) -> None:
    _check_entries(actor, batch)
    new = fields.unseen(batch, Movement, "movement")
    if frozen := [index for index in new if batch.rows[index]["blocked"]]:
        _check_releases(batch, frozen)


def _check_releases(batch: intake.Batch, rows: Sequence[int]) -> None:
    """Blocked assets below zero would raise НПР1, and so hold back a notice."""
    ids = fields.portfolio_ids(batch).tolist()
    blocked: dict[tuple[int, str], Decimal] = defaultdict(Decimal)
    stored = states.current().values_list("portfolio", "positions")
    for owner, text in bulk.among(stored, "portfolio", {ids[index] for index in rows}):
        for asset, position in planned(encoding.read_entries(text)).items():
            blocked[owner, asset] = position.blocked
    for index in rows:
        blocked[ids[index], batch.rows[index]["asset"]] += batch.rows[index]["quantity"]
    for index in rows:
        if batch.rows[index]["quantity"] < 0 and blocked[ids[index], batch.rows[index]["asset"]] < 0:
            batch.refuse(index, "quantity", _("no more than is blocked"))


def _store_movements(actor: Actor, batch: intake.Batch) -> intake.Stored:
    ids, movements, postings = fields.portfolio_ids(batch).tolist(), [], []
    for index in fields.unseen(batch, Movement, "movement"):
        row, owner = batch.rows[index], ids[index]
        facts = fields.increment(row, "movement", "asset", "reason", "blocked")
        movements.append(movement := Movement(**facts, payer=row["payer"] or "", portfolio_id=owner))
        payer = row["payer"] and Payer(row["payer"])
        entry = Entry(row["asset"], row["quantity"], Reason(row["reason"]), row["settles"], payer, row["blocked"])
        postings.append((movement.time, owner, [entry]))
    states.post(postings)
    Movement.objects.bulk_create(movements)
    return intake.Stored(added=len(movements), unchanged=len(batch) - len(movements))


intake.FileKind(
    name="movements",
    title=_("Movements"),
    help=_("Each row adds to a position. It carries your own number, so sending it again changes nothing."),
    access=LOADERS,
    key=("movement",),
    by_row=True,
    check=_check_movements,
    store=_store_movements,
    fields=(intake.Code("movement", _("Movement's number")), *ENTRY),
    example=({"movement": "M1", "portfolio": "P1", "asset": "RUB", "quantity": 50000, "time": "2024-10-01 12:00:00"},),
)
