"""Telling the operators that an index has reached a halt threshold, or has no value."""

from datetime import date, datetime
from decimal import Decimal

from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from apps.duties import outbox
from apps.exchange.indices.calculation import previous_day
from apps.exchange.indices.models import Alert, IndexDay
from apps.exchange.indices.parameters import HALT_FALL, HALT_RISE, Thresholds
from apps.exchange.indices.records import Record
from apps.exchange.indices.rules import halts
from apps.exchange.indices.wording import joined, said
from apps.exchange.prices import schedule
from apps.exchange.prices.access import OPERATORS
from apps.market.parameters import MAIN_SESSION
from apps.market.reading import Market
from apps.tenants import audit
from apps.tenants.actors import Actor
from apps.tenants.dated import Parameter
from apps.tenants.errors import Refusal
from apps.tenants.locks import lock_journals
from apps.tenants.numbers import round_half_up
from apps.tenants.phrases import Text
from apps.tenants.roles import Role
from apps.tenants.scope import org_url


def thresholds(setting: Parameter[Thresholds], row: IndexDay) -> list[Decimal]:
    levels = setting.on(row.date) or {}
    return sorted(set(levels.get(row.index.ticker) or levels.get("", [])))


def unanswered() -> QuerySet[Alert]:
    return Alert.objects.filter(was_raised=True, answered_at=None).select_related("index").order_by("time", "pk")


def describe(alert: Alert) -> Text:
    return said(
        _("%(time)s: %(index)s reached the halt threshold of %(threshold)s%%. Value %(value)s, change %(move)s%%."),
        index=alert.index.code,
        threshold=alert.threshold,
        time=alert.time,
        value=alert.value,
        move=round_half_up(halts.move(alert.value, alert.previous_close), 2),
    )


def _is_recent(day: date) -> bool:
    """Loading years of history wakes no one."""
    return day >= Market().calendar.add_trading_days(timezone.localdate(), -1)


def _tell_operators(key: str, subject: Text, text: Text, url: str) -> None:
    outbox.send(key, outbox.addresses_of(Role.OPERATOR), subject, joined([text, outbox.absolute_url(url)], "\n\n"))


def watch(row: IndexDay, record: Record) -> None:
    """Each threshold alerts once a day for each index."""
    falls, rises = thresholds(HALT_FALL, row), thresholds(HALT_RISE, row)
    if row.is_live and row.gap and row.previous_close:
        _mail_gap(row)
    if not row.previous_close or not (falls or rises):
        return
    opens = timezone.make_aware(datetime.combine(row.date, MAIN_SESSION.required_on(row.date).start))
    moments = [(opens, row.open), *record.minutes, (schedule.session_end(row.date), row.close)]
    values = [(time, value) for time, value in moments if value is not None]
    known = {alert.threshold for alert in Alert.objects.filter(index=row.index, date=row.date)}
    for crossing in halts.crossings(values, row.previous_close, falls, rises):
        if crossing.threshold not in known:
            facts = {"date": row.date, "previous_close": row.previous_close, **vars(crossing)}
            alert = Alert.objects.create(index=row.index, was_raised=_is_recent(row.date), **facts)
            if alert.was_raised:
                url = org_url("index-alert-answer", pk=alert.pk)
                audit.emit("index.threshold_reached", describe(alert), url=url, index=row.index.code, **facts)
                subject = said(
                    _("Halt threshold: %(index)s, %(threshold)s%%"), index=row.index.code, threshold=alert.threshold
                )
                _tell_operators(f"index-alert:{alert.pk}", subject, describe(alert), url)


def _gap_text(row: IndexDay) -> Text:
    return said(_("%(index)s has no value for %(day)s. %(why)s"), index=row.index.code, day=row.date, why=row.gap)


def _mail_gap(row: IndexDay) -> None:
    subject = said(_("%(index)s is not calculated"), index=row.index.code)
    _tell_operators(
        f"index-gap:{row.index_id}:{row.date}", subject, _gap_text(row), org_url("index", slug=row.index.slug)
    )


def report_gap(row: IndexDay) -> None:
    """The feed hears of the first day of a run without values; the operators of each recent one."""
    previous = previous_day(row.index, row.date)
    if previous is None or not previous.gap:
        url = org_url("index", slug=row.index.slug)
        audit.emit("index.not_calculated", _gap_text(row), url=url, index=row.index.code, date=row.date)
    if _is_recent(row.date):
        _mail_gap(row)


@transaction.atomic
def answer(actor: Actor, alert: Alert, text: str) -> None:
    actor.require(OPERATORS)
    lock_journals()
    alert.refresh_from_db()
    if alert.answered_at:
        raise Refusal(_("%(name)s has already answered this alert."), name=alert.answered_by)
    alert.answered_by, alert.answered_at, alert.answer = actor.name, timezone.now(), text
    alert.save()
    audit.record(
        actor, "index.alert_answered", alert.index.code, after=audit.snapshot(alert, "date", "threshold", "answer")
    )
