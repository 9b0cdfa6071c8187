"""What people add to a breach: comments, actions, an owner, and when it should have been found."""

from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from apps.duties import outbox
from apps.funds.access import RISK_OFFICERS, WORKERS
from apps.funds.breaches.tracking import Deadlines, keep_duty
from apps.funds.models import Breach, Note
from apps.market.reading import Market
from apps.tenants import audit
from apps.tenants.acting import Action, ActionForm, Outcome
from apps.tenants.actors import Actor
from apps.tenants.errors import Refusal
from apps.tenants.forms import DateField, FlagField
from apps.tenants.locks import lock_journals
from apps.tenants.models import Membership
from apps.tenants.phrases import phrase


def _hold(breach: Breach) -> None:
    """Keeps the daily checks from writing to it meanwhile."""
    lock_journals()
    breach.refresh_from_db()


class NoteForm(ActionForm):
    text = forms.CharField(label=_("Comment"), max_length=4000, widget=forms.Textarea(attrs={"rows": 3}))
    is_action = FlagField(label=_("This is the action taken or decided on (§3.2)"))


def _note(actor: Actor, breach: Breach, values: dict[str, Any]) -> Outcome:
    _hold(breach)
    Note.objects.create(breach=breach, author=actor.name, **values)
    if values["is_action"]:
        breach.action = values["text"]
        breach.save()
        keep_duty(breach)
    audit.record(actor, "breach.noted", breach, after=values)
    return Outcome(_("Saved."), breach.url)


Action("note-breach", "breaches/<int:pk>/note/", _("Comment on a breach"), WORKERS, _note, NoteForm, Breach)


class OwnerForm(ActionForm):
    owner = forms.ChoiceField(label=_("Responsible"))

    def prepare(self) -> None:
        members = Membership.objects.filter(user__is_active=True).select_related("user").order_by("user__email")
        working = {role for _kind, role in WORKERS.pairs}
        self.people = {member.user.email: member.user for member in members if working & set(member.roles)}
        self.fields["owner"].choices = [(email, str(user)) for email, user in self.people.items()]  # type: ignore[attr-defined]
        self.initial.setdefault("owner", self.target.owner and self.target.owner.email)

    def clean_owner(self) -> Any:
        return self.people[self.cleaned_data["owner"]]


def _assign(actor: Actor, breach: Breach, values: dict[str, Any]) -> Outcome:
    _hold(breach)
    before, breach.owner = breach.owner, values["owner"]
    if before != breach.owner:
        breach.save()
        keep_duty(breach)
        emails = [{"owner": user and user.email} for user in (before, values["owner"])]
        audit.record(actor, "breach.assigned", breach, before=emails[0], after=emails[1])
        subject = phrase(_("You are responsible for: %(which)s"), which=str(breach))
        outbox.send(f"assigned:{breach.pk}", [values["owner"].email], subject, outbox.absolute_url(breach.url))
    return Outcome(_("Saved."), breach.url)


Action("assign-breach", "breaches/<int:pk>/owner/", _("Assign a breach"), WORKERS, _assign, OwnerForm, Breach)


class FoundForm(ActionForm):
    found = DateField(label=_("Should have been found on"))
    reason = forms.CharField(label=_("Reason"), max_length=1000)


def _backdate(actor: Actor, breach: Breach, values: dict[str, Any]) -> Outcome:
    _hold(breach)
    if values["found"] > breach.opened:
        raise Refusal(_("The checks found it earlier than that."))
    before = audit.snapshot(breach, "found", "cure_by")
    breach.backdated = values["found"]
    Deadlines(Market().calendar).set(breach)
    breach.save()
    keep_duty(breach)
    Note.objects.create(breach=breach, author=actor.name, text=f"{values['found']:%d.%m.%Y}: {values['reason']}")
    audit.record(actor, "breach.backdated", breach, before=before, after=audit.snapshot(breach, "found", "cure_by"))
    return Outcome(_("Saved."), breach.url)


Action(
    "backdate-breach",
    "breaches/<int:pk>/found/",
    _("Correct the day it was found"),
    RISK_OFFICERS,
    _backdate,
    FoundForm,
    Breach,
    help=_("The time to cure a breach runs from the day it was or should have been found."),
)
