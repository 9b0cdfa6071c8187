"""Mail leaves through here: queued in the caller's transaction, sent by a job, and retried until it goes."""

import hashlib
from collections.abc import Iterable, Mapping
from datetime import datetime, timedelta
from urllib.parse import urlsplit

from django.conf import settings
from django.core import mail as django_mail
from django.db import transaction
from django.db.models import QuerySet
from django.dispatch import Signal
from django.utils import timezone, translation
from django.utils.translation import gettext_lazy as _

from apps.duties.models import Attachment, Mail
from apps.tenants.errors import Refusal
from apps.tenants.files import content_type_of, read_file
from apps.tenants.models import Membership
from apps.tenants.phrases import Text, phrase
from apps.tenants.roles import ADMINISTRATORS, Role
from apps.tenants.scope import current_organisation
from apps.tenants.work import Job, Run, enqueue

LONGEST_WAIT = timedelta(hours=1)

#: Sent with `mail` in the transaction that marks it sent.
mail_sent = Signal()


def absolute_url(path: str) -> str:
    return settings.SITE_URL + path


def addresses_of(*roles: Role) -> list[str]:
    """The members who hold any of the roles; if there are none, the administrators."""
    members = list(Membership.objects.filter(user__is_active=True).values_list("user__email", "roles"))
    holders = [email for email, held in members if set(held) & set(roles)]
    return holders or [email for email, held in members if Role.ADMINISTRATOR in held]


def letter(key: str, to: str, subject: Text, body: Text, *, is_secret: bool = False) -> Mail:
    """An unsaved letter in the organisation's language."""
    with translation.override(current_organisation().language):
        return Mail(key=key, to=to, subject=" ".join(str(subject).split())[:300], body=str(body), is_secret=is_secret)


def post(letters: Iterable[Mail]) -> None:
    """Queue letters. An address gets one letter for each key, however often it is posted."""
    if Mail.objects.bulk_create(letters, ignore_conflicts=True):
        enqueue(SEND_MAIL)


@transaction.atomic
def send(key: str, to: Iterable[str], subject: Text, body: Text, attachments: Mapping[str, str] | None = None) -> None:
    """Queue a letter to each address. `attachments` maps file names to stored files."""
    post(letter(key, address, subject, body) for address in to)
    if attachments:
        bare = Mail.objects.filter(key=key, sent_at=None, attachments=None)
        Attachment.objects.bulk_create(
            Attachment(mail=mail, name=name, file=file) for mail in bare for name, file in attachments.items()
        )


def _waiting(now: datetime) -> QuerySet[Mail]:
    return Mail.objects.filter(sent_at=None, next_try_at__lte=now)


def _message(mail: Mail) -> django_mail.EmailMessage:
    # A worker may die between sending and recording it. The same Message-ID lets mail programs drop the repeat.
    identity = hashlib.sha256(f"{mail.organisation_id}:{mail.pk}:{mail.key}:{mail.to}".encode()).hexdigest()[:32]
    headers = {"Message-ID": f"<{identity}@{urlsplit(settings.SITE_URL).hostname}>"}
    message = django_mail.EmailMessage(mail.subject, mail.body, to=[mail.to], headers=headers)
    for attachment in mail.attachments.all():
        message.attach(attachment.name, read_file(attachment.file), content_type_of(attachment.name).split(";")[0])
    return message


def _send_waiting(run: Run) -> Text:
    sent = failed = 0
    connection, started = django_mail.get_connection(), timezone.now()
    try:
        while batch := list(_waiting(started).order_by("pk").prefetch_related("attachments")[:200]):
            for mail in batch:
                mail.attempts += 1
                try:
                    connection.open()
                    connection.send_messages([_message(mail)])
                except (OSError, ValueError) as error:
                    connection.close()
                    mail.error = f"{type(error).__name__}: {error}"
                    mail.next_try_at = timezone.now() + min(timedelta(minutes=mail.attempts**2), LONGEST_WAIT)
                    mail.save()
                    failed += 1
                else:
                    _mark_sent(mail)
                    sent += 1
    finally:
        connection.close()
    if failed:
        raise Refusal(_("Some mail could not be sent and will be tried again. The outbox says why."))
    return phrase(_("Letters sent: %(count)s."), count=sent)


@transaction.atomic
def _mark_sent(mail: Mail) -> None:
    mail.sent_at, mail.error = timezone.now(), ""
    if mail.is_secret:
        mail.body = ""
    mail_sent.send(None, mail=mail)  # before the row is locked, as a receiver may wait for the journals
    mail.save()


SEND_MAIL = Job(
    "send-mail",
    _("Send mail"),
    ADMINISTRATORS,
    _send_waiting,
    due=lambda now: [{}] if _waiting(now).exists() else [],
    queue="mail",
    routine=True,
)
