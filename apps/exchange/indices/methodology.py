"""The methodology as a public document in editions, and the duty to send each to the Bank of Russia."""

import re
from datetime import date

from django.core.files import File
from django.db import transaction
from django.db.models import QuerySet
from django.template.loader import render_to_string
from django.utils import timezone, translation
from django.utils.translation import gettext_lazy as _

from apps.exchange.indices import notices
from apps.exchange.indices.access import STAFF_AT_WORK
from apps.exchange.indices.duties import SEND_METHODOLOGY
from apps.exchange.indices.models import Change
from apps.exchange.indices.publications import METHODOLOGY
from apps.exchange.indices.rules.timing import send_to_the_bank_by
from apps.exchange.indices.wording import said
from apps.exchange.prices.schedule import end_of
from apps.tabular.reporting import Column, Type
from apps.tenants import audit
from apps.tenants.actors import Actor
from apps.tenants.errors import Refusal
from apps.tenants.files import read_file, save_file
from apps.tenants.locks import lock_journals
from apps.tenants.scope import current_organisation

TITLE = "Методика расчета фондовых индексов"
LARGEST_PDF_MB = 20


def editions() -> QuerySet[Change]:
    """Those that were approved, the latest to apply first."""
    return Change.objects.filter(index=None, number__isnull=False).order_by("-effective", "-number")


def in_force(day: date) -> Change | None:
    return editions().filter(state__in=Change.STANDING, effective__lte=day).first()


def key_of(edition: Change) -> str:
    return f"edition-{edition.number}"


def latest_content() -> tuple[str, str]:
    """The text and PDF that a new edition starts from. The first starts from an outline of what the portal does."""
    latest = editions().filter(state__in=Change.STANDING).first()
    return (latest.text, latest.pdf) if latest else (render_to_string("indices/methodology_outline.txt").strip(), "")


def keep_pdf(upload: File) -> str:
    content = upload.read(LARGEST_PDF_MB * 2**20 + 1)
    if len(content) > LARGEST_PDF_MB * 2**20 or not content.startswith(b"%PDF-"):
        raise Refusal(_("“%(name)s” is not a PDF file of at most %(size)s MB."), name=upload.name, size=LARGEST_PDF_MB)
    return save_file("indices", ".pdf", content)


def publish(actor: Actor, edition: Change) -> None:
    from apps.tabular.reporting import pdf  # slow to import

    is_withdrawn = edition.state == Change.State.WITHDRAWN
    with translation.override("ru"):
        text = [
            *([notices.withdrawal(edition)] if is_withdrawn else []),
            f"Редакция {edition.number}. " + "\n".join(notices.grounds(edition, "решение управляющего")),
            *filter(None, map(str.strip, re.split(r"\n\s*\n", edition.text))),
        ]
        document = read_file(edition.pdf) if edition.pdf else pdf.document(TITLE, [current_organisation().name, *text])
    subject = _("edition %(number)s, withdrawn") if is_withdrawn else _("edition %(number)s, in force from %(day)s")
    assert edition.disclosed_on
    METHODOLOGY.publish(
        actor,
        key_of(edition),
        edition.disclosed_on,
        subject=said(subject, number=edition.number, day=edition.effective),
        facts=[
            (Column("edition", _("Edition"), Type.COUNT), edition.number),
            (Column("effective", _("Effective date"), Type.DATE), edition.effective),
            (Column("withdrawn", _("Withdrawn"), Type.FLAG), is_withdrawn),
        ],
        text=text,
        attachments={f"methodology-{key_of(edition)}.pdf": document},
        reason=_("The change was withdrawn."),
    )


def adopt(actor: Actor, edition: Change) -> None:
    assert edition.decision_date
    publish(actor, edition)
    due = end_of(send_to_the_bank_by(edition.decision_date))
    SEND_METHODOLOGY.open(str(edition.pk), due, f"№ {edition.number}", edition.url)


@transaction.atomic
def record_sending(actor: Actor, edition: Change, day: date, reference: str) -> None:
    """The portal does not write to the Bank of Russia. Someone does, and says so here."""
    actor.require(STAFF_AT_WORK)
    lock_journals()
    edition.refresh_from_db()
    if edition.index or not edition.decision_date:
        raise Refusal(_("Only an approved edition of the methodology is sent to the Bank of Russia."))
    if edition.sent_on:
        raise Refusal(said(_("It is already recorded as sent on %(day)s."), day=edition.sent_on))
    if not edition.decision_date <= day <= timezone.localdate():
        raise Refusal(
            said(_("The date of sending must lie between the approval, %(day)s, and today."), day=edition.decision_date)
        )
    edition.sent_on, edition.sent_reference = day, reference
    edition.save()
    SEND_METHODOLOGY.complete(str(edition.pk), at=min(end_of(day), timezone.now()))
    audit.record(actor, "index_methodology.sent", edition.label, after={"date": day, "reference": reference})
