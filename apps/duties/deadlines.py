"""Opening, completing and lapsing duties. Every function may be called again with the same key."""

from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass
from datetime import datetime, timedelta

from django.db.models import QuerySet
from django.utils import timezone

from apps.duties.models import Duty
from apps.tenants.locks import in_turn
from apps.tenants.models import User
from apps.tenants.phrases import Text, in_every_language
from apps.tenants.registry import Registry
from apps.tenants.roles import Role

DUTY_KINDS: Registry["DutyKind"] = Registry()


def open_duties() -> QuerySet[Duty]:
    return Duty.objects.filter(done_at=None, lapsed_at=None)


@dataclass(frozen=True)
class DutyKind:
    name: str
    title: Text
    clause: Text
    #: Who is reminded when a duty has no owner of its own.
    role: Role
    #: How long before the deadline the first reminder goes.
    warn_before: timedelta
    #: The portal does it by itself, so people are warned beforehand only when it is at risk.
    automatic: bool = False

    def __post_init__(self) -> None:
        DUTY_KINDS.add(self.name, self)

    def draft(self, key: str, due_at: datetime, subject: str = "", url: str = "", owner: User | None = None) -> Duty:
        warn_at = due_at - self.warn_before
        return Duty(
            kind=self.name, key=key, due_at=due_at, warn_at=warn_at, subject=subject[:300], url=url, owner=owner
        )

    @in_turn()
    def open(self, key: str, due_at: datetime, subject: str = "", url: str = "", owner: User | None = None) -> Duty:
        """Create the duty, or bring an open one up to date. A finished one is left as it is."""
        draft = self.draft(key, due_at, subject, url, owner)
        values = {name: getattr(draft, name) for name in ("due_at", "warn_at", "subject", "url", "owner_id")}
        duty, _created = Duty.objects.get_or_create(kind=self.name, key=key, defaults=values)
        changed = {name: value for name, value in values.items() if getattr(duty, name) != value}
        if changed and self._open([key]).update(**changed):
            if "due_at" in changed:
                self._open([key]).update(warned_at=None, alarmed_at=None)
            duty.refresh_from_db()
        return duty

    def open_many(self, drafts: Iterable[Duty]) -> None:
        """Create duties made by `draft`; keys that exist are skipped."""
        if new := list(drafts):
            with in_turn():
                Duty.objects.bulk_create(new, ignore_conflicts=True)

    def complete(self, *keys: str, at: datetime | None = None) -> None:
        """The first completion stands: a later correction does not move it."""
        self._in_parts(keys, lambda duties: duties.update(done_at=at or timezone.now(), risk=""))

    def lapse(self, *keys: str) -> None:
        self._in_parts(keys, lambda duties: duties.update(lapsed_at=timezone.now(), risk=""))

    @in_turn()
    def revive(self, key: str) -> None:
        """A lapsed duty is owed again."""
        Duty.objects.filter(kind=self.name, key=key, done_at=None).update(lapsed_at=None)

    def move(self, *keys: str, due_at: datetime) -> None:
        """Give open duties another deadline, with reminders of its own."""
        times = {"due_at": due_at, "warn_at": due_at - self.warn_before, "warned_at": None, "alarmed_at": None}
        self._in_parts(keys, lambda duties: duties.update(**times))

    @in_turn()
    def set_risk(self, key: str, why: Text) -> None:
        """Say why the duty may be missed; an empty `why` says that nothing stands in its way any more.

        People hear of an automatic duty only through its risks, so each new one is told to them.
        """
        duty = self._open([key]).first()
        if duty and in_every_language(duty.risk) != in_every_language(why):
            self._open([key]).update(risk=why, **({"warned_at": None} if why and self.automatic else {}))

    def _open(self, keys: Collection[str]) -> QuerySet[Duty]:
        return open_duties().filter(kind=self.name, key__in=keys)

    def _in_parts(self, keys: tuple[str, ...], change: Callable[[QuerySet[Duty]], int]) -> None:
        for start in range(0, len(keys), 10_000):
            with in_turn():
                change(self._open(keys[start : start + 10_000]))
