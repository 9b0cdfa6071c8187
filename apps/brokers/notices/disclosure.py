"""The public risk disclosure, which names the responsible officer (§26)."""

from typing import Any

from django import forms
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from apps.brokers.access import LOADERS
from apps.disclosure.publishing import PublicationKind, content_of
from apps.tabular.reporting import Column
from apps.tenants.acting import Action, ActionForm, Outcome
from apps.tenants.actors import Actor
from apps.tenants.api import schema
from apps.tenants.roles import Kind

KEY = "uncovered-positions"
OFFICER = Column("officer", _("Responsible officer"))
CONTACT = Column("contact", _("How to reach them"))
DRAFT = """\
Непокрытая позиция возникает, когда по сделкам клиента нужно передать больше денег или ценных бумаг, чем есть \
в портфеле. Недостающее предоставляет брокер за плату, а имущество портфеля обеспечивает этот долг.

Убыток по непокрытой позиции может превысить вложенные средства. При продаже ценных бумаг, которых у клиента нет, \
он ничем не ограничен.

Если стоимость портфеля станет меньше начальной маржи, брокер сообщит об этом и не примет поручений, которые \
увеличивают риск. Если она станет меньше минимальной маржи, брокер закроет позиции без поручения клиента. Цены \
закрытия могут оказаться невыгодными, а оставшийся долг клиент обязан погасить.

Ставки риска и перечень ликвидных ценных бумаг меняются. Поэтому позиции могут быть закрыты, даже если цены \
остались прежними."""

RISK_DISCLOSURE = PublicationKind(
    "risk-disclosure",
    _("Risks of uncovered positions"),
    _("13-71 §26"),
    retention_years=5,
    publisher=Kind.BROKER,
    help=_("What a client risks by borrowing money or securities, and who at the broker controls that risk."),
)


def disclosure_url() -> str:
    """Empty until one is published."""
    return RISK_DISCLOSURE.url(KEY) if RISK_DISCLOSURE.latest(KEY) else ""


class DisclosureForm(ActionForm):
    officer = forms.CharField(
        label=OFFICER.label, max_length=300, help_text=_("Name and post of whoever answers for notices and closing.")
    )
    contact = forms.CharField(label=CONTACT.label, max_length=300, required=False)
    text = forms.CharField(
        label=_("Text of the disclosure"), max_length=50_000, widget=forms.Textarea(attrs={"rows": 14})
    )
    reason = forms.CharField(label=_("Reason for the change"), max_length=300, required=False)

    def prepare(self) -> None:
        self.initial.setdefault("text", DRAFT)
        if published := RISK_DISCLOSURE.latest(KEY):
            content = content_of(published)
            self.initial = {column.name: value for column, value in content.facts}
            self.initial["text"] = "\n\n".join(map(str, content.text))


def publish(actor: Actor, target: None, values: dict[str, Any]) -> Outcome:
    actor.require(LOADERS)
    publication = RISK_DISCLOSURE.publish(
        actor,
        KEY,
        timezone.localdate(),
        facts=[(column, values[column.name]) for column in (OFFICER, CONTACT) if values[column.name]],
        text=[line.strip() for line in values["text"].splitlines() if line.strip()],
        reason=values["reason"] or _("The broker changed its text or its responsible officer."),
    )
    return Outcome(_("The disclosure is published."), RISK_DISCLOSURE.url(KEY), {"version": publication.version})


Action(
    "publish-risk-disclosure",
    "risk-disclosure/",
    _("Risk disclosure"),
    LOADERS,
    publish,
    DisclosureForm,
    help=_("It appears on your public site, and earlier versions stay there. Have your lawyers check the draft."),
    button=_("Publish"),
    returns={"version": schema.INTEGER},
)
