"""Removing market rows that were loaded by mistake. The audit log keeps them, and the change is announced."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from django.db import transaction
from django.db.models import QuerySet
from django.utils.translation import gettext_lazy as _

from apps.market import kinds, models  # noqa: F401 (importing `kinds` declares them)
from apps.market.changes import Change, announce, removing_instrument
from apps.market.kinds import storing
from apps.market.models import Origin
from apps.market.reading import Market
from apps.tabular.intake.kind import KINDS, FileKind
from apps.tenants import audit
from apps.tenants.actors import Actor
from apps.tenants.errors import Refusal
from apps.tenants.locks import lock_until_commit
from apps.tenants.models import Owned
from apps.tenants.roles import Kind
from apps.tenants.wire import to_wire

MOST_ROWS = 10_000


@dataclass(frozen=True)
class Table:
    """Where a kind of file keeps its rows."""

    kind: FileKind
    model: type[Owned]
    #: Its fields that name an instrument or a contract from another row.
    references: tuple[str, ...] = ()

    def loaded(self) -> QuerySet[Any]:
        """The organisation's own rows, less those that it calculated and published."""
        return self.model.objects.filter(**({"origin": Origin.LOADED} if hasattr(self.model, "origin") else {}))


TABLES = {
    table.kind.name: table
    for table in (
        Table(KINDS["instruments"], models.Instrument),
        Table(KINDS["history"], models.DailyPrice, ("ticker",)),
        Table(KINDS["prices"], models.LastPrice, ("ticker",)),
        Table(KINDS["fx"], models.FxRate),
        Table(KINDS["accrued"], models.Accrued, ("ticker",)),
        Table(KINDS["splits"], models.Split, ("ticker",)),
        Table(KINDS["correlations"], models.Correlation, ("ticker", "against")),
        Table(KINDS["contracts"], models.Contract, ("underlying",)),
        Table(KINDS["deltas"], models.Delta, ("ticker",)),
        Table(KINDS["calendar"], models.CalendarDay),
    )
}


@transaction.atomic
def remove(actor: Actor, what: str, key: Mapping[str, Any], reason: str) -> int:
    """Removes the loaded rows with this key, or with this part of one, and returns how many there were."""
    table = TABLES[what]
    actor.require(table.kind.access)
    lock_until_commit("market-facts")
    found = table.loaded().filter(**key)
    rows = list(found.order_by(*table.kind.key)[: MOST_ROWS + 1])
    if not rows:
        raise Refusal(_("You have loaded no such row. Published figures and a followed exchange's cannot be removed."))
    if len(rows) > MOST_ROWS:
        raise Refusal(_("More than %(limit)s rows match. Remove fewer at a time."), limit=MOST_ROWS)
    found.delete()
    is_exchange = actor.organisation.kind == Kind.EXCHANGE
    if what in ("instruments", "contracts"):
        _refuse_if_named(rows[0].ticker)
    if what == "instruments" and is_exchange:
        removing_instrument.send(None, ticker=rows[0].ticker)
    if what == "history":
        (_withdraw_copies if is_exchange else _forget_traded_days)(rows)
    storing.announce_rows(what, table.kind.key, rows)
    _record(actor, table, rows, reason)
    return len(rows)


def _refuse_if_named(ticker: str) -> None:
    market = Market()
    if ticker in market.instruments or ticker in market.contracts:  # the followed exchange's takes its place
        return
    for table in TABLES.values():
        if any(table.model.objects.filter(**{name: ticker}).exists() for name in table.references):
            text = _("%(ticker)s cannot be removed while “%(data)s” has rows that name it.")
            raise Refusal(text, ticker=ticker, data=table.kind.title)


def _forget_traded_days(rows: Sequence[models.DailyPrice]) -> None:
    """A day stops being a trading day with its last history row. An exchange's stays: it may have trades too."""
    days = {row.date for row in rows}
    days -= set(models.DailyPrice.objects.filter(date__in=days).values_list("date", flat=True))
    models.TradedDay.objects.filter(date__in=days).delete()


def _withdraw_copies(rows: Sequence[models.DailyPrice]) -> None:
    """Followers get a security's prices anew when its day is closed again, but other history as a plain copy."""
    securities = {ticker for ticker, each in Market().instruments.items() if each.is_security}
    published = models.DailyPrice.objects.filter(origin=Origin.PUBLISHED)
    gone = [
        row
        for row in rows
        if row.ticker not in securities and published.filter(date=row.date, ticker=row.ticker).delete()[0]
    ]
    if gone:
        announce(Change("history", gone[0].date, gone[-1].date, {row.ticker for row in gone}, published=True))


def _record(actor: Actor, table: Table, rows: Sequence[Owned], reason: str) -> None:
    key = table.kind.key
    names = [field.name for field in table.kind.shown_fields if hasattr(table.model, field.name)]
    for start in range(0, len(rows), storing.ROWS_IN_AN_ENTRY):
        before = {
            " ".join(to_wire([getattr(row, name) for name in key])): audit.snapshot(row, *names)
            for row in rows[start : start + storing.ROWS_IN_AN_ENTRY]
        }
        audit.record(actor, "market.removed", table.kind.name, before=before, after={"reason": reason})
