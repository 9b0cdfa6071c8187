from typing import Any

from django.dispatch import receiver

from apps.duties.models import Mail
from apps.duties.outbox import mail_sent
from apps.funds.checks.staleness import recheck
from apps.funds.jobs import NOTE_CHANGE
from apps.funds.models import Fund
from apps.funds.parameters import ACTION_DAYS, CURE_DAYS
from apps.funds.registers.sending import note_mail_sent
from apps.market.changes import Change, market_changed
from apps.tenants.dated import settings_changed
from apps.tenants.models import Organisation
from apps.tenants.roles import Kind
from apps.tenants.work import enqueue


@receiver(market_changed)
def _market_changed(organisation: Organisation, change: Change, followed: bool = False, **_more: Any) -> None:
    if organisation.kind != Kind.MANAGER or change.what == "prices":  # funds are valued at closing prices only
        return
    # In a calendar, days still to come can move the deadlines of open breaches.
    for since in (change.first, None) if change.what == "calendar" else (change.first,):
        if not followed:
            recheck(since)
        elif Fund.objects.exists():
            # This is the exchange's transaction, which must not wait for a manager's lock.
            enqueue(NOTE_CHANGE, {"since": since})


@receiver(settings_changed)
def _settings_changed(keys: list[str], **_more: Any) -> None:
    if {CURE_DAYS.key, ACTION_DAYS.key} & set(keys):
        recheck()


@receiver(mail_sent)
def _mail_sent(mail: Mail, **_more: Any) -> None:
    note_mail_sent(mail)
