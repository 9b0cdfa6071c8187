from functools import partial
from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from apps.market import removal
from apps.market.following import FOLLOWERS, follow
from apps.market.reading import Market
from apps.market.reports import list_of
from apps.tabular import intake
from apps.tenants.acting import Action, ActionForm, Outcome
from apps.tenants.actors import Actor
from apps.tenants.api import schema
from apps.tenants.forms import CodeField, DateField, DateTimeField, FlagField
from apps.tenants.models import Organisation
from apps.tenants.navigation import DATA, MenuItem
from apps.tenants.phrases import phrase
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
        "You calculate with the instruments, prices, rates, coefficients and session hours of this exchange. "
        "What you load or set yourself wins over them, and no one else sees it."
    ),
)
MenuItem(_("Followed exchange"), "follow", FOLLOWERS, DATA, 20)


class RemovalForm(ActionForm):
    """Each kind's form has the fields of its key too."""

    key: tuple[str, ...]
    reason = forms.CharField(label=_("Reason"), max_length=300)

    def clean(self) -> None:
        empty = [name for name in self.key if name not in self.errors and not self.cleaned_data[name]]
        if len(empty) == len(self.key) or not self.cleaned_data.get("every"):
            for name in empty:
                self.add_error(name, self.fields[name].error_messages["required"])


def _key_field(field: intake.Field) -> forms.Field:
    if isinstance(field, intake.Moment):
        # A browser's own control would drop the microseconds.
        return DateTimeField(label=field.label, required=False, widget=forms.TextInput)
    return (DateField if isinstance(field, intake.Day) else CodeField)(label=field.label, required=False)


def _removal_form(kind: intake.FileKind) -> type[ActionForm]:
    fields = {name: _key_field(kind.readable[name]) for name in kind.key}
    if len(fields) > 1:
        fields["every"] = FlagField(
            label=_("Remove every row that matches"),
            help_text=_("Then a field above may be left empty: to remove a whole day, for example."),
        )
    return type("RemovalForm", (RemovalForm,), {**fields, "key": kind.key, "field_order": list(fields)})


def _remove(kind: intake.FileKind, actor: Actor, target: None, values: dict[str, Any]) -> Outcome:
    count = removal.remove(
        actor, kind.name, {name: values[name] for name in kind.key if values[name]}, values["reason"]
    )
    url = org_url(f"report-{list_of(kind)}")
    return Outcome(phrase(_("Rows removed: %(count)s."), count=count), url, {"removed": count})


for _kind in (table.kind for table in removal.TABLES.values()):
    Action(
        f"remove-{_kind.name}",
        f"files/{_kind.name}/remove/",
        phrase(_("%(data)s: removal"), data=_kind.title),
        _kind.access,
        partial(_remove, _kind),
        _removal_form(_kind),
        help=_(
            "For a row that was loaded by mistake. The audit log keeps its values. "
            "What was calculated with it is treated as after a correction."
        ),
        button=_("Remove the data"),
        returns={"removed": schema.INTEGER},
    )
