"""Issuing notices (§§20-25). A notice is in the client's cabinet as soon as it is in the journal; mail follows."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from functools import cache

from django.utils import timezone

from apps.brokers import bulk
from apps.brokers.models import Notice, Portfolio
from apps.brokers.monitoring import inputs
from apps.brokers.monitoring.falls import Fall
from apps.brokers.parameters import NOTICE_WITHIN
from apps.brokers.rules.deadlines import notice_period
from apps.brokers.rules.rates import RuleSet
from apps.duties import outbox
from apps.duties.models import Mail
from apps.tenants import inserting
from apps.tenants.scope import current_organisation, org_url
from apps.tenants.work import enqueue

MAIL_KEY = "notice:"

# A notice is a legal form, so it is in Russian whatever the reader's language.
SUBJECT = "Уведомление № {number} о стоимости портфеля {code}"
TEXT = """\
{broker} уведомляет: {time} {cause}.

Стоимость портфеля: {value} руб.
Начальная маржа: {initial} руб.
Минимальная маржа: {minimum} руб.

{consequences}"""
CAUSES = {
    RuleSet.ORDER: "стоимость портфеля {code} стала меньше начальной маржи",
    RuleSet.NPR: "стоимость портфеля {code} за вычетом заблокированных активов стала меньше начальной маржи (НПР1 < 0)",
}
CLOSING = (
    "Если стоимость портфеля меньше минимальной маржи или станет меньше нее, брокер закроет позиции без вашего "
    "поручения: продаст или выкупит ценные бумаги и валюту по ценам того времени. Убыток и оставшийся долг несете вы. "
    "Чтобы этого избежать, пополните портфель или сократите позиции."
)
SPECIAL = (
    "Если стоимость портфеля меньше минимальной маржи или станет меньше нее, брокер вправе закрыть позиции "
    "в порядке, который предусмотрен договором. Убыток и оставшийся долг несете вы."
)
RUSSIAN_DIGITS = str.maketrans({",": "\N{NO-BREAK SPACE}", ".": ","})


def issue(falls: Sequence[Fall]) -> int:
    """Journal and post a notice of each fall, in the transaction that opens its margin call. Returns how many."""
    if not falls:
        return 0
    rows = Portfolio.objects.filter(hourly_access=False).values_list("pk", "client__email", "client__category")  # §22
    clients = {pk: rest for pk, *rest in bulk.among(rows, "pk", [fall.portfolio for fall in falls])}
    now, broker, stored, notices = timezone.now(), current_organisation().name, {}, []
    agreed = timedelta(minutes=NOTICE_WITHIN.required_on(timezone.localdate(now)))

    @cache
    def clock(time: datetime) -> str:
        return f"{timezone.localtime(time):%d.%m.%Y в %H:%M:%S (%Z)}"

    for fall in (each for each in falls if each.portfolio in clients):
        (email, category), rule_set = clients[fall.portfolio], fall.moment.conditions.rule_set
        if id(fall.moment) not in stored:
            stored[id(fall.moment)] = inputs.store(fall.moment).pk
        figures = {name: getattr(fall.figures, name) for name in ("value", "initial", "minimum")}
        text = TEXT.format(
            broker=broker,
            time=clock(fall.time),
            cause=CAUSES[rule_set].format(code=fall.code),
            consequences=SPECIAL if category == "special" else CLOSING,
            **{name: f"{amount:,f}".translate(RUSSIAN_DIGITS) for name, amount in figures.items()},
        )
        notices.append(
            Notice(
                portfolio_id=fall.portfolio,
                code=fall.code,
                arose=fall.time,
                sent=now,
                in_time=now - fall.time <= notice_period(agreed, rule_set),
                email=email,
                text=text,
                state_id=fall.state,
                inputs_id=stored[id(fall.moment)],
                **figures,
            )
        )
    Notice.link(notices)
    inserting.insert_objects(Notice, notices)
    cabinet = outbox.absolute_url(org_url("cabinet"))
    if letters := [_letter(notice, cabinet, now) for notice in notices if notice.email]:
        inserting.insert_objects(Mail, letters)
        enqueue(outbox.SEND_MAIL)
    return len(notices)


def subject(notice: Notice) -> str:
    return SUBJECT.format(number=notice.number, code=notice.code)


def _letter(notice: Notice, cabinet: str, now: datetime) -> Mail:
    return Mail(
        key=f"{MAIL_KEY}{notice.number}",
        to=notice.email,
        subject=subject(notice),
        body=f"{notice.text}\n\n{cabinet}",
        queued_at=now,
        next_try_at=now,
    )
