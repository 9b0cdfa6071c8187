"""Dated settings: each has a clause, a unit and a default, and may change from a date on."""

from bisect import bisect_right
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import date
from functools import cache
from typing import Any, Generic, TypeVar

from django.db import transaction
from django.dispatch import Signal
from django.utils.translation import gettext_lazy as _

from apps.tenants import audit
from apps.tenants.actors import Actor
from apps.tenants.errors import Refusal
from apps.tenants.models import Organisation, SettingValue
from apps.tenants.phrases import Text
from apps.tenants.registry import Registry
from apps.tenants.roles import ADMINISTRATORS, Kind
from apps.tenants.scope import within

T = TypeVar("T")
PARAMETERS: Registry["Parameter[Any]"] = Registry()

#: Sent inside the changing transaction, with `keys` and `valid_from` (None for all dates).
settings_changed = Signal()


@dataclass(frozen=True)
class Parameter(Generic[T]):
    """`parse` turns the stored text into a value, or raises a Refusal that says what it expects."""

    key: str
    title: Text
    kinds: tuple[Kind, ...]
    parse: Callable[[str], T]
    default: str = ""
    clause: Text = ""
    unit: Text = ""
    help: Text = ""
    choices: Mapping[str, Text] = field(default_factory=dict)
    #: Finds the organisation whose value applies on the days for which this one has set none.
    inherits_from: Callable[[], Organisation | None] = lambda: None

    def __post_init__(self) -> None:
        PARAMETERS.add(self.key, self)

    def on(self, day: date) -> T | None:
        """The value in force on a day; None if it is not set and has no default."""
        return self.timeline()(day)

    def required_on(self, day: date) -> T:
        value = self.on(day)
        if value is None:
            raise Refusal(_("The setting “%(title)s” (%(key)s) is not set."), title=self.title, key=self.key)
        return value

    def timeline(self) -> Callable[[date], T | None]:
        """`on` for many days, with no query for each."""
        own, inherited, read = self._texts(), self.inherited_texts(), cache(self.read)
        return lambda day: read(own(day) or inherited(day))

    def inherited_texts(self) -> Callable[[date], str]:
        if (source := self.inherits_from()) is None:
            return lambda day: ""
        with within(source):
            texts = self._texts()
        return lambda day: texts(day) or self.default

    def _texts(self) -> Callable[[date], str]:
        rows = list(SettingValue.objects.filter(key=self.key).order_by("valid_from").values_list("valid_from", "value"))
        starts = [start for start, _text in rows]
        texts = ["", *(text for _start, text in rows)]
        return lambda day: texts[bisect_right(starts, day)]

    def word(self, text: str) -> Text:
        return self.choices.get(text, text)

    def read(self, text: str) -> T | None:
        text = text or self.default
        if text and self.choices and text not in self.choices:
            raise Refusal(_("expected one of: %(names)s"), names=", ".join(self.choices))
        return self.parse(text) if text else None


def parameters_of(kind: str) -> dict[str, Parameter[Any]]:
    return {key: parameter for key, parameter in PARAMETERS.items() if kind in parameter.kinds}


@transaction.atomic
def change_settings(actor: Actor, values: Mapping[str, str], valid_from: date | None = None) -> None:
    """Set values from a date on, or with no date for all dates. An empty value restores the default."""
    actor.require(ADMINISTRATORS)
    changed = {}
    for key, written in values.items():
        parameter, text = PARAMETERS.choose(key, parameters_of(actor.organisation.kind)), written.strip()
        try:
            parameter.read(text)
        except Refusal as error:
            raise Refusal(_("%(key)s: “%(value)s”: %(why)s."), key=key, value=text, why=error.message) from None
        before = _history(key)
        if valid_from is None:
            SettingValue.objects.filter(key=key).delete()
        SettingValue.objects.update_or_create(key=key, valid_from=valid_from or date.min, defaults={"value": text})
        if (after := _history(key)) != before:
            changed[key] = before, after
    if changed:
        settings_changed.send(None, keys=list(changed), valid_from=valid_from)
    # Last, as jobs lock the rows that receivers touch before they take the journal's lock.
    for key, (before, after) in changed.items():
        audit.record(actor, "setting.changed", key, before=before, after=after)


def _history(key: str) -> dict[str, str]:
    rows = SettingValue.objects.filter(key=key).order_by("valid_from")
    return {"*" if row.valid_from == date.min else row.valid_from.isoformat(): row.value for row in rows}
