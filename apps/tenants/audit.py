"""The audit log (who changed what) and the event feed (what happened)."""

from collections.abc import Iterator, Mapping
from typing import Any

from django.db import models

from apps.tenants.actors import Actor
from apps.tenants.models import AuditEntry, Event
from apps.tenants.phrases import Text
from apps.tenants.roles import Kind
from apps.tenants.scope import current_organisation
from apps.tenants.wire import to_wire


class Actions(Mapping[str, Text]):
    """Words for the log's codes, which are what is stored and hashed. It lists those of the current organisation."""

    def __init__(self) -> None:
        self._words: dict[str, dict[str, Text]] = {kind: {} for kind in Kind}

    def declare(self, words: Mapping[str, Text], *kinds: Kind) -> None:
        for kind in kinds or Kind:
            self._words[kind].update(words)

    @property
    def _own(self) -> dict[str, Text]:
        return self._words[current_organisation().kind]

    def __getitem__(self, code: str) -> Text:
        return self._own[code]

    def __iter__(self) -> Iterator[str]:
        return iter(sorted(self._own, key=lambda code: str(self[code])))

    def __len__(self) -> int:
        return len(self._own)


ACTIONS = Actions()


def record(
    actor: Actor,
    action: str,
    subject: object,
    *,
    before: Mapping[str, Any] | None = None,
    after: Mapping[str, Any] | None = None,
) -> None:
    """Log a change, in the transaction that makes it. `action` is a code from an app's `audited.py`."""
    entry = AuditEntry(
        actor=actor.name, action=action, subject=str(subject), before=to_wire(before), after=to_wire(after)
    )
    AuditEntry.append([entry])


def snapshot(row: models.Model, *fields: str) -> dict[str, Any]:
    return {name: to_wire(getattr(row, name)) for name in fields}


def emit(type: str, text: Text, /, *, url: str = "", **data: Any) -> None:
    """Add to the organisation's feed, which all of its staff and API keys may read."""
    Event.append([Event(type=type, text=text, url=url, data=to_wire(data))])
