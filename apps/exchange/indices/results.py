"""Storing and publishing the indices as prices are calculated. A changed result is a new version; the old one stays."""

from datetime import date

from django.utils.translation import gettext_lazy as _

from apps.exchange.indices import alerts, effect, followers, publications
from apps.exchange.indices.calculation import Prices, Session, calculate
from apps.exchange.indices.models import Base, Index, IndexDay
from apps.exchange.indices.records import Record
from apps.exchange.indices.valuation import Valuer
from apps.exchange.prices import pending
from apps.exchange.prices.schedule import DAY
from apps.tenants.actors import Actor
from apps.tenants.locks import lock_journals
from apps.tenants.phrases import Text, in_every_language


def recalculate_since(day: date | None) -> None:
    """The closing job goes over the closed days again, in order, and `close_day` hears of each."""
    pending.note_since(day, _("An index or its base was changed."))


def _running(day: date) -> list[Index]:
    return list(Index.objects.filter(first_date__lte=day, pk__in=Base.objects.values("index")))


def close_day(actor: Actor, day: date) -> None:
    lock_journals()
    running, days = _running(day), IndexDay.objects.filter(date=day, is_latest=True)
    if not running and not days.exists():
        return
    days.filter(version=IndexDay.LIVE).delete()
    valuer, stored = Valuer(), {row.index_id: row for row in days}
    session = Session.closed(valuer, day)
    for index in running:
        row, record = calculate(valuer, index, session)
        latest = stored.pop(index.pk, None)
        if latest is None or _result(latest) != _result(row):
            _store(actor, valuer, row, record, latest)
        followers.hand_over_day(row)
        alerts.watch(row, record)
    for row in stored.values():
        _annul(actor, row)
    effect.bring_into_effect(actor, valuer, day)


def update_minute(day: date, opening: Prices) -> None:
    if not (running := _running(day)):
        return
    lock_journals()
    valuer = Valuer()
    if day in valuer.closed:
        return
    session = Session.live(valuer, day, opening)
    IndexDay.objects.filter(version=IndexDay.LIVE).delete()
    for index in running:
        row, record = calculate(valuer, index, session)
        row.version = IndexDay.LIVE
        row.save()
        followers.hand_over_minute(row)
        alerts.watch(row, record)


def _result(row: IndexDay) -> tuple[object, ...]:
    return row.record, row.previous_close, in_every_language(row.gap)


def _reason(old: Record, new: Record) -> Text:
    if [(h.ticker, h.quantity) for h in old.holdings] != [(h.ticker, h.quantity) for h in new.holdings]:
        return _("The list or its quantities were corrected.")
    if (old.holdings, old.opening) != (new.holdings, new.opening) or (
        old.chain == new.chain and old.values != new.values
    ):
        return _("Prices, accrued interest or exchange rates of this day were corrected.")
    return _("The first value, a base or the prices of an earlier day were corrected.")


def _store(actor: Actor, valuer: Valuer, row: IndexDay, record: Record, latest: IndexDay | None) -> None:
    versions = row.index.days.filter(date=row.date)
    row.version = versions.count() + 1
    if latest:
        row.reason = _reason(Record.of(latest), record)
        versions.update(is_latest=False)
    row.save()
    publications.publish_day(actor, row, record, valuer)
    if row.gap:
        alerts.report_gap(row)
    # Later days are chained to this one.
    if row.date < valuer.closed[-1] and not pending.affects(row.date + DAY):
        recalculate_since(row.date + DAY)


def _annul(actor: Actor, row: IndexDay) -> None:
    """The index now starts after this day, or has lost its last base."""
    row.is_latest = False
    row.save()
    empty = IndexDay(index=row.index, date=row.date, reason=_("The index is no longer calculated for this day."))
    empty.gap = empty.reason
    publications.publish_day(actor, empty, Record(), Valuer())
    followers.hand_over_day(empty)
