from typing import Any

from django.dispatch import receiver
from django.utils.translation import gettext_lazy as _

from apps.duties import outbox
from apps.tenants.members import invited
from apps.tenants.models import Invitation
from apps.tenants.phrases import phrase


@receiver(invited)
def mail_invitation(invitation: Invitation, path: str, **kwargs: Any) -> None:
    name = invitation.organisation.name
    subject = phrase(_("Invitation to %(organisation)s"), organisation=name)
    body = phrase(
        _("You are invited to join %(organisation)s on Svod. This link works once, for 7 days:\n\n%(link)s"),
        organisation=name,
        link=outbox.absolute_url(path),
    )
    key = f"invitation:{invitation.token_hash[:16]}"
    outbox.post([outbox.letter(key, invitation.email, subject, body, is_secret=True)])
