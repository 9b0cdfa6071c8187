"""Adds or corrects market facts, and announces only what really changed."""

from collections.abc import Callable, Mapping, Sequence
from datetime import datetime
from typing import Any

from django.utils import timezone

from apps.market.changes import Change, announce
from apps.market.models import Origin
from apps.tabular import intake
from apps.tenants import audit
from apps.tenants.actors import Actor
from apps.tenants.locks import lock_until_commit
from apps.tenants.models import Owned
from apps.tenants.roles import Access, Role
from apps.tenants.wire import to_wire

LOADERS = Access.everywhere(
    Role.OPERATOR, Role.RISK_OFFICER, Role.PORTFOLIO_MANAGER, Role.CONTROLLER, Role.ADMINISTRATOR
)
ROWS_IN_AN_ENTRY = 500
Facts = Mapping[str, Any]


def given(batch: intake.Batch, model: type[Owned]) -> list[dict[str, Any]]:
    """What the rows say of the model's fields. An absent column says nothing, so the stored value stays.

    An empty cell clears a value that may be empty, and leaves one that may not.
    """
    fields = [field for field in model._meta.fields if field.name in batch.table.column_names and batch.has(field.name)]
    cleared = {field.name: None if field.null else "" for field in fields if field.null or field.blank}
    return [
        cleared | {field.name: row[field.name] for field in fields if row[field.name] is not None} for row in batch.rows
    ]


def _stored(model: type[Owned], key: Sequence[str], rows: Sequence[Facts]) -> dict[tuple[Any, ...], Any]:
    wanted: dict[str, Any] = {"origin": Origin.LOADED} if hasattr(model, "origin") else {}
    for name in key:
        values = {row[name] for row in rows}
        if name in ("date", "time"):
            wanted[f"{name}__range"] = min(values), max(values)
        elif len(values) <= 500:
            wanted[f"{name}__in"] = values
    return {tuple(getattr(row, name) for name in key): row for row in model.objects.filter(**wanted).iterator()}


def announce_rows(what: str, key: Sequence[str], rows: Sequence[Owned]) -> None:
    def values(*names: str) -> set[Any]:
        return {getattr(row, name) for name in key if name in names for row in rows}

    days = {timezone.localdate(each) if isinstance(each, datetime) else each for each in values("date", "time")}
    codes = values("ticker", "against", "currency")
    announce(Change(what, min(days, default=None), max(days, default=None), codes or None))


def upsert(actor: Actor, what: str, model: type[Owned], key: Sequence[str], rows: Sequence[Facts]) -> intake.Stored:
    return merge(actor, "market.corrected", what, model, key, rows, lambda touched: announce_rows(what, key, touched))


def merge(
    actor: Actor,
    action: str,
    what: str,
    model: type[Owned],
    key: Sequence[str],
    rows: Sequence[Facts],
    on_change: Callable[[list[Any]], None],
) -> intake.Stored:
    """Adds or corrects rows by key, hands those to `on_change`, and logs the corrections under `action`."""
    if not rows:
        return intake.Stored()
    lock_until_commit("market-facts")
    stored = _stored(model, key, rows)
    added, changed, corrections = [], [], []
    for row in rows:
        its_key = tuple(row[name] for name in key)
        if (fact := stored.get(its_key)) is None:
            added.append(model(**row))
        elif after := {name: value for name, value in row.items() if getattr(fact, name) != value}:
            subject = str(fact) if "__str__" in vars(model) else " ".join(to_wire(its_key))
            corrections.append((subject, audit.snapshot(fact, *after), after))
            vars(fact).update(after)
            changed.append(fact)
    model.objects.bulk_create(added, batch_size=2000)
    if changed:
        names = sorted({name for _subject, _before, after in corrections for name in after})
        model.objects.bulk_create(
            changed, 2000, update_conflicts=True, unique_fields=[model._meta.pk.name], update_fields=names
        )
    if added or changed:
        on_change([*added, *changed])
    for start in range(0, len(corrections), ROWS_IN_AN_ENTRY):
        subjects, before, now = zip(*corrections[start : start + ROWS_IN_AN_ENTRY], strict=True)
        was, is_now = dict(zip(subjects, before, strict=True)), dict(zip(subjects, now, strict=True))
        audit.record(actor, action, what, before=was, after=is_now)
    return intake.Stored(len(added), len(changed), len(rows) - len(added) - len(changed))


def declare(name: str, model: type[Owned], key: Sequence[str], **more: Any) -> intake.FileKind:
    """A kind whose rows are a model's rows."""

    def store(actor: Actor, batch: intake.Batch) -> intake.Stored:
        return upsert(actor, name, model, key, given(batch, model))

    return intake.FileKind(
        **{"name": name, "access": LOADERS, "key": key, "by_row": True, "order": 70, "store": store, **more}
    )
