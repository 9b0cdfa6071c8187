"""What an administrator does, by page and API."""

from datetime import datetime, time, timedelta
from typing import Any

from django import forms
from django.conf import settings
from django.http import Http404
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from apps.tenants import audit, keys, members
from apps.tenants.acting import Action, ActionForm, Outcome
from apps.tenants.actors import Actor
from apps.tenants.api import schema
from apps.tenants.dated import Parameter, change_settings, parameters_of
from apps.tenants.forms import DateField, FlagField
from apps.tenants.models import ApiKey, Invitation, Membership, SettingValue
from apps.tenants.organisations import PROFILE, change_profile
from apps.tenants.phrases import phrase
from apps.tenants.roles import ADMINISTRATORS, roles_of, staff_roles_of
from apps.tenants.scope import org_url

LONGEST_KEY_LIFE = timedelta(days=731)


class RolesForm(ActionForm):
    roles = forms.MultipleChoiceField(label=_("Roles"), widget=forms.CheckboxSelectMultiple)
    offered = staticmethod(roles_of)

    def prepare(self) -> None:
        self.fields["roles"].choices = [(r.value, r.label) for r in self.offered(self.actor.organisation.kind)]  # type: ignore[attr-defined]
        if self.target:
            self.initial["roles"] = self.target.roles


class InviteForm(RolesForm):
    email = forms.EmailField(label=_("Email"), max_length=254)
    field_order = ["email", "roles"]


def _invite(actor: Actor, target: None, values: dict[str, Any]) -> Outcome:
    invitation = members.invite(actor, values["email"], values["roles"])
    message = phrase(_("An invitation is on its way to %(email)s."), email=invitation.email)
    return Outcome(message, org_url("report-invitations"), {"id": invitation.pk})


def _withdraw(actor: Actor, invitation: Invitation, values: dict[str, Any]) -> Outcome:
    members.withdraw_invitation(actor, invitation)
    return Outcome(_("The invitation is withdrawn."), org_url("report-invitations"))


def _change_roles(actor: Actor, membership: Membership, values: dict[str, Any]) -> Outcome:
    members.change_roles(actor, membership, values["roles"])
    return Outcome(_("Saved."), org_url("home" if membership.user == actor.user else "report-members"))


def _remove(actor: Actor, membership: Membership, values: dict[str, Any]) -> Outcome:
    members.remove_member(actor, membership)
    return Outcome(_("The member is removed."), "/" if membership.user == actor.user else org_url("report-members"))


Action(
    "invite",
    "invitations/new/",
    _("Invite a member"),
    ADMINISTRATORS,
    _invite,
    InviteForm,
    help=_("The link goes by mail and works once, for 7 days."),
    button=_("Invite"),
    returns={"id": schema.INTEGER},
)
Action(
    "invitation-withdraw",
    "invitations/<int:pk>/withdraw/",
    _("Withdraw the invitation"),
    ADMINISTRATORS,
    _withdraw,
    target=Invitation,
    button=_("Withdraw"),
)
Action(
    "member-roles",
    "members/<int:pk>/roles/",
    _("Change roles"),
    ADMINISTRATORS,
    _change_roles,
    RolesForm,
    Membership,
    help=_("When someone stops being an administrator, the API keys that they issued are revoked."),
)
Action(
    "member-remove",
    "members/<int:pk>/remove/",
    _("Remove the member"),
    ADMINISTRATORS,
    _remove,
    target=Membership,
    help=_("They lose access at once, and the API keys that they issued are revoked."),
    button=_("Remove"),
)


class KeyForm(RolesForm):
    name = forms.CharField(label=_("What it is for"), max_length=100)
    read_only = FlagField(label=_("Read only"))
    expires = DateField(label=_("Last day"), help_text=_("At most two years from now."))
    field_order = ["name", "roles", "read_only", "expires"]
    offered = staticmethod(staff_roles_of)

    def prepare(self) -> None:
        super().prepare()
        self.initial.setdefault("expires", timezone.localdate() + timedelta(days=365))

    def clean_expires(self) -> datetime:
        if self.cleaned_data["expires"] > timezone.localdate() + LONGEST_KEY_LIFE:
            raise forms.ValidationError(_("At most two years from now."))
        return timezone.make_aware(datetime.combine(self.cleaned_data["expires"], time(23, 59, 59)))


def _issue_key(actor: Actor, target: None, values: dict[str, Any]) -> Outcome:
    key, token = keys.issue_key(
        actor, values["name"], values["roles"], values["expires"], read_only=values["read_only"]
    )
    return Outcome(_("Copy the key now: it will not be shown again."), data={"id": key.pk, "key": token})


def _revoke_key(actor: Actor, key: ApiKey, values: dict[str, Any]) -> Outcome:
    keys.revoke_key(actor, key)
    return Outcome(_("The key is revoked."), org_url("report-api-keys"))


Action(
    "key-issue",
    "api-keys/new/",
    _("Issue an API key"),
    ADMINISTRATORS,
    _issue_key,
    KeyForm,
    help=_("A key can do what its roles can do, in this organisation only."),
    button=_("Issue the key"),
    template="tenants/key.html",
    returns={"id": schema.INTEGER, "key": schema.optional(schema.TEXT)},
    secrets=("key",),
)
Action(
    "key-revoke",
    "api-keys/<int:pk>/revoke/",
    _("Revoke the key"),
    ADMINISTRATORS,
    _revoke_key,
    target=ApiKey,
    help=_("It stops working at once."),
    button=_("Revoke"),
)


class SettingForm(ActionForm):
    value = forms.CharField(label=_("Value"), required=False, max_length=2000)
    vars()["from"] = DateField(
        label=_("In force from"),
        required=False,
        help_text=_("Leave it empty to set the value for all dates, in place of any dated ones."),
    )

    def prepare(self) -> None:
        parameter: Parameter[Any] = self.target
        if parameter.choices:
            choices = [("", _("Default")), *parameter.choices.items()]
            self.fields["value"] = forms.ChoiceField(label=_("Value"), required=False, choices=choices)
        self.fields["value"].help_text = parameter.unit
        rows, today = SettingValue.objects.filter(key=parameter.key).order_by("valid_from"), timezone.localdate()
        self.history = [(row.valid_from, parameter.word(row.value)) for row in rows]
        self.default, self.inherited = parameter.word(parameter.default), parameter.inherited_texts()(today)
        current = rows.filter(valid_from__lte=today).last()
        self.initial.setdefault("value", current.value if current else "" if self.inherited else parameter.default)


def _find_parameter(actor: Actor, key: str) -> Parameter[Any]:
    parameter = parameters_of(actor.organisation.kind).get(key)
    if parameter is None:
        raise Http404
    return parameter


def _change_setting(actor: Actor, parameter: Parameter[Any], values: dict[str, Any]) -> Outcome:
    change_settings(actor, {parameter.key: values["value"]}, values["from"])
    return Outcome(_("Saved."), org_url("report-settings"))


Action(
    "setting",
    "settings/<slug:key>/",
    _("Change a setting"),
    ADMINISTRATORS,
    _change_setting,
    SettingForm,
    _find_parameter,
    template="tenants/setting.html",
)


class ProfileForm(ActionForm):
    name = forms.CharField(label=_("Name"), max_length=200)
    language = forms.ChoiceField(label=_("Language of mail"), choices=settings.LANGUAGES)
    requires_second_factor = FlagField(
        label=_("Require a second factor"),
        help_text=_("Members who have none must set one up before they can go on."),
    )

    def prepare(self) -> None:
        self.initial = audit.snapshot(self.actor.organisation, *PROFILE)


def _change_profile(actor: Actor, target: None, values: dict[str, Any]) -> Outcome:
    change_profile(actor, values)
    return Outcome(_("Saved."), org_url("profile"))


Action("profile", "profile/", _("Organisation"), ADMINISTRATORS, _change_profile, ProfileForm)
