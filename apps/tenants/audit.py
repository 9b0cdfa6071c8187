"""The audit log (who changed what) and the event feed (what happened)."""

from collections.abc import Mapping
from typing import Any

from django.db import models

from apps.tenants.actors import Actor
from apps.tenants.models import AuditEntry, Event
from apps.tenants.phrases import Text
from apps.tenants.wire import to_wire


def record(
    actor: Actor,
    action: str,
    subject: object,
    *,
    before: Mapping[str, Any] | None = None,
    after: Mapping[str, Any] | None = None,
) -> None:
    """Log a change, in the transaction that makes it. `action` is a code such as `member.removed`."""
    entry = AuditEntry(
        actor=actor.name, action=action, subject=str(subject), before=to_wire(before), after=to_wire(after)
    )
    AuditEntry.append([entry])


def snapshot(row: models.Model, *fields: str) -> dict[str, Any]:
    return {name: to_wire(getattr(row, name)) for name in fields}


def emit(type: str, text: Text, /, *, url: str = "", **data: Any) -> None:
    """Add to the organisation's feed, which all of its staff and API keys may read."""
    Event.append([Event(type=type, text=text, url=url, data=to_wire(data))])
