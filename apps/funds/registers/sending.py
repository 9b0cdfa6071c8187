"""Sending a register to the fund's depositary (§2.17): a copy into its inbox, or a letter."""

from datetime import datetime

from django.db import transaction
from django.utils import timezone, translation
from django.utils.translation import gettext_lazy as _

from apps.duties import outbox
from apps.duties.models import Mail
from apps.funds.access import WORKERS
from apps.funds.depositary.links import lock_both, tell
from apps.funds.duties import SEND_REGISTER
from apps.funds.models import Dispatch, Fund, Link, ReceivedRegister, Register
from apps.funds.registers import document
from apps.tenants import audit
from apps.tenants.actors import Actor
from apps.tenants.errors import Refusal
from apps.tenants.files import read_file, save_file
from apps.tenants.locks import lock_journals
from apps.tenants.models import Organisation
from apps.tenants.phrases import phrase
from apps.tenants.scope import within

MAIL_KEY = "register:"


def linked_depositary(fund: Fund) -> Organisation | None:
    link = Link.objects.filter(state=Link.State.ACTIVE, partner__slug=fund.depositary.lower()).first()
    return link.partner if link else None


def recipient_of(fund: Fund) -> str:
    """Who would get the fund's registers; empty if no one would."""
    if depositary := linked_depositary(fund):
        return depositary.name
    return f"{fund.depositary} <{fund.depositary_email}>".strip() if fund.depositary_email else ""


@transaction.atomic
def send(actor: Actor, register: Register) -> Dispatch:
    """A letter that has not left yet may be sent again, to whatever address the fund now has."""
    actor.require(WORKERS)
    fund = register.fund
    lock_journals()  # so that the link cannot end meanwhile
    if depositary := linked_depositary(fund):
        lock_both(depositary)
    if Dispatch.objects.filter(register=register).exclude(sent_at=None).exists():
        raise Refusal(_("Register no. %(number)s has been sent already."), number=register.number)
    if not (recipient := recipient_of(fund)):
        raise Refusal(_("The fund %(fund)s has no linked depositary and no depositary's email."), fund=fund.code)
    Mail.objects.filter(key=f"{MAIL_KEY}{register.number}", sent_at=None).delete()
    values = {"depositary": depositary, "recipient": recipient, "sent_by": actor.name}
    dispatch, _created = Dispatch.objects.update_or_create(register=register, defaults=values)
    audit.record(actor, "register.sent", register, after={"recipient": recipient})
    if depositary:
        _deliver(register, actor.organisation, depositary, dispatch)
    else:
        _post(register, fund.depositary_email)
    return dispatch


def _deliver(register: Register, manager: Organisation, depositary: Organisation, dispatch: Dispatch) -> None:
    drawn, now = document.read(register.document), timezone.now()
    contents = {suffix: read_file(getattr(register, suffix)) for suffix in ("pdf", "xlsx")}
    with within(depositary):
        received = ReceivedRegister.objects.create(
            manager=manager,
            fund=drawn.fund,
            fund_name=drawn.fund_name,
            received_at=now,
            **{name: getattr(register, name) for name in ("number", "underlying", "version", "drawn_at", "document")},
            **{suffix: save_file("registers", f".{suffix}", content) for suffix, content in contents.items()},
        )
        text = phrase(
            _("Register no. %(number)s has come from %(manager)s"), number=register.number, manager=manager.name
        )
        about = {"id": received.pk, "manager": manager.slug, "number": register.number, "fund": drawn.fund}
        tell(f"received:{received.pk}", "register.received", text, received.url, drawn.fund_name, **about)
    _mark_sent(dispatch, now)


def _post(register: Register, to: str) -> None:
    drawn = document.read(register.document)
    with translation.override("ru"):
        subject = f"{drawn.title} ({drawn.fund_name})"
        lines = [f"{label}: {value}" for label, value in document.particulars(drawn)]
        body = "\n".join([str(drawn.title), "", *lines, f"SHA-256: {document.checksum(register.document)}"])
    attachments = {f"{drawn.filename}.pdf": register.pdf, f"{drawn.filename}.xlsx": register.xlsx}
    outbox.send(f"{MAIL_KEY}{register.number}", [to], subject, body, attachments)
    SEND_REGISTER.set_risk(str(register.number), _("The letter has not left yet."))


def note_mail_sent(mail: Mail) -> None:
    if mail.key.startswith(MAIL_KEY):
        lock_journals()
        waiting = Dispatch.objects.filter(register__number=int(mail.key.removeprefix(MAIL_KEY)), sent_at=None)
        if dispatch := waiting.first():
            _mark_sent(dispatch, mail.sent_at)


def _mark_sent(dispatch: Dispatch, at: datetime | None) -> None:
    register = dispatch.register
    dispatch.sent_at = at
    dispatch.save()
    SEND_REGISTER.complete(str(register.number), at=at)
    text = phrase(_("Register no. %(number)s was sent to %(to)s"), number=register.number, to=dispatch.recipient)
    audit.emit("register.sent", text, url=register.url, number=register.number, sent_at=at)
