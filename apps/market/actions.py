from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from apps.market.following import FOLLOWERS, follow
from apps.market.reading import Market
from apps.tenants.acting import Action, ActionForm, Outcome
from apps.tenants.actors import Actor
from apps.tenants.models import Organisation
from apps.tenants.navigation import DATA, MenuItem
from apps.tenants.roles import Kind
from apps.tenants.scope import org_url


class FollowForm(ActionForm):
    exchange = forms.ModelChoiceField(
        Organisation.objects.filter(kind=Kind.EXCHANGE),
        label=_("Exchange"),
        to_field_name="slug",
        required=False,
        empty_label=_("None: only our own data"),
    )

    def prepare(self) -> None:
        self.initial.setdefault("exchange", Market().exchange)


def _follow(actor: Actor, target: None, values: dict[str, Any]) -> Outcome:
    follow(actor, values["exchange"])
    return Outcome(_("Saved."), org_url("follow"))


Action(
    "follow",
    "follow/",
    _("Followed exchange"),
    FOLLOWERS,
    _follow,
    FollowForm,
    help=_(
        "You calculate with the instruments, prices, rates and coefficients that this exchange publishes. "
        "Data that you load yourself wins over it, and no one else sees yours."
    ),
)
MenuItem(_("Followed exchange"), "follow", FOLLOWERS, DATA, 20)
