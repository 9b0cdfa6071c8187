"""Storing what was read: the role check, all or nothing, the audit log and the history of loads."""

import io
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any
from zoneinfo import ZoneInfo

import pyarrow as pa
import pyarrow.csv
from django.db import connection, transaction
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from apps.tabular.intake import bad_row_files, reading
from apps.tabular.intake.batch import Batch
from apps.tabular.intake.formats.archives import Source
from apps.tabular.intake.kind import KINDS, FileKind, Stored
from apps.tabular.intake.options import Options
from apps.tabular.intake.problems import BadRows, Fault
from apps.tabular.models import Load, LoadedFile
from apps.tenants import audit
from apps.tenants.actors import Actor
from apps.tenants.errors import Refusal
from apps.tenants.locks import lock_until_commit
from apps.tenants.phrases import Text, lazily, phrase
from apps.tenants.scope import org_url
from apps.tenants.work import queueing_last

ROWS = "rows"  # stands for a file's name when rows come without one
#: Files are read before the transaction opens, so as not to hold up other writers, until they fill this much memory.
ROWS_READ_AHEAD = 3_000_000
MOST_REMARKS = 20


def kinds_of(actor: Actor) -> list[FileKind]:
    own = (kind for kind in KINDS.values() if kind.access.covers(actor.organisation.kind))
    return sorted(own, key=lambda kind: kind.order)


def kind_named(actor: Actor, name: str) -> FileKind:
    return KINDS.choose(name, (kind.name for kind in kinds_of(actor)))


def zone_of(actor: Actor) -> ZoneInfo:
    return ZoneInfo(actor.organisation.time_zone)


def draft(actor: Actor, kind: FileKind, names: Sequence[str], options: Options, channel: str) -> Load:
    """A load that is not saved yet."""
    actor.require(kind.access)
    name = ", ".join(names)
    return Load(
        kind=kind.name,
        channel=channel,
        name=name if len(name) <= 300 else name[:299] + "…",
        loaded_by=actor.name,
        user=actor.user,
        options=asdict(options),
    )


@dataclass
class _Tally:
    files: int = 0
    read: int = 0
    rows: int = 0
    stored: Stored | None = None
    faults: list[Fault] = field(default_factory=list)
    remarks: list[tuple[str, Text]] = field(default_factory=list)

    def take(self, actor: Actor, kind: FileKind, batch: Batch) -> None:
        """After a file with bad rows the others are still checked, so that one refusal lists them all."""
        self.files, self.read = self.files + 1, self.read + len(batch)
        reading.check(actor, kind, batch)
        if not self.faults and not batch.faults and (len(batch) or kind.may_be_empty):
            with reading.naming(batch.name):
                if stored := kind.store(actor, batch):
                    self.stored = stored + (self.stored or Stored())
            self.rows += len(batch)
        self.faults += batch.faults
        self.remarks += [(batch.name, remark) for remark in batch.remarks]

    def remark_lines(self) -> str:
        lines = [f"{name}: {remark}" if self.files > 1 else str(remark) for name, remark in self.remarks]
        return "\n".join(lines[:MOST_REMARKS] + ["…"] * (len(lines) > MOST_REMARKS))

    def summary(self) -> Text:
        if self.stored is None:
            return phrase(_("Rows loaded: %(rows)s."), rows=self.rows)
        text = _("Rows loaded: %(rows)s. New: %(added)s, changed: %(changed)s, already stored: %(unchanged)s.")
        return phrase(text, rows=self.rows, **asdict(self.stored))


def _read_ahead(batches: Iterator[Batch], on_read: Callable[[int], None]) -> Iterator[Batch]:
    ahead: list[Batch] = []
    while sum(map(len, ahead)) < ROWS_READ_AHEAD and (batch := next(batches, None)) is not None:
        ahead.append(batch)
        on_read(len(ahead))

    def all_batches() -> Iterator[Batch]:
        while ahead:
            yield ahead.pop(0)
        yield from batches

    return all_batches()


def no_rows(load: Load) -> Refusal:
    return Refusal(_("%(file)s: There are no rows to load."), file=load.name)


def _store(actor: Actor, kind: FileKind, load: Load, batches: Iterable[Batch]) -> None:
    tally = _Tally()
    for batch in batches:
        tally.take(actor, kind, batch)
    if tally.faults:
        raise BadRows(tally.faults)
    if not tally.read and not kind.may_be_empty:
        raise no_rows(load)
    load.rows, load.message = tally.rows, tally.summary()
    load.remarks = lazily(tally.remark_lines) if tally.remarks else ""
    if tally.stored:
        load.added, load.changed, load.unchanged = tally.stored.added, tally.stored.changed, tally.stored.unchanged


def _finish(actor: Actor, load: Load, state: str, files: Sequence[LoadedFile]) -> None:
    load.state, load.finished_at = state, timezone.now()
    load.save()
    for file in files:
        file.load = load
        file.save()
    if state == Load.State.DONE:
        facts = audit.snapshot(load, "id", "rows", "added", "changed", "unchanged")
        digests = list(load.files.values("name", "sha256"))
        audit.record(actor, "file.loaded", f"{load.kind}: {load.name}", after={**facts, "files": digests})
    # A partner's rows may come every second, and it has had its answer.
    if load.channel != Load.Channel.SYSTEM and load.files.exists():
        text = phrase("%(kind)s, %(name)s. %(how)s", kind=KINDS[load.kind].title, name=load.name, how=load.message)
        event = "file.loaded" if state == Load.State.DONE else "file.refused"
        audit.emit(event, text, url=org_url("load", pk=load.pk), load=load.pk, kind=load.kind, rows=load.rows)


def carry_out(
    actor: Actor,
    load: Load,
    batches: Iterator[Batch],
    files: Sequence[LoadedFile] = (),
    on_read: Callable[[int], None] = lambda files: None,
) -> Load:
    """Stores every batch or none. A refusal is recorded in the history, then raised. Safe to call again."""
    kind = KINDS[load.kind]
    actor.require(kind.access)
    try:
        batches = _read_ahead(batches, on_read)
        with transaction.atomic(), queueing_last():
            lock_until_commit(f"load:{kind.name}")
            if load.pk and (stored := Load.objects.get(pk=load.pk)).is_finished:
                return stored
            _store(actor, kind, load, batches)
            if connection.vendor == "postgresql":
                # Left until commit, a million rows' foreign keys would be checked under the journals' lock.
                connection.check_constraints()
            _finish(actor, load, Load.State.DONE, files)
    except Refusal as refusal:
        load.message = refusal.message
        if isinstance(refusal, BadRows):
            load.message, load.errors = refusal.headline, refusal.table.num_rows
            load.bad_rows = bad_row_files.save(refusal)
        with transaction.atomic():
            _finish(actor, load, Load.State.REFUSED, files)
        raise
    return load


def batches_of(actor: Actor, load: Load, sources: Iterable[Source]) -> Iterator[Batch]:
    for source in sources:
        yield from reading.batches(KINDS[load.kind], source, Options(**load.options), zone_of(actor))


def load_sources(actor: Actor, kind: FileKind, sources: Sequence[Source], options: Options, channel: str) -> Load:
    load = draft(actor, kind, [source.name for source in sources], options, channel)
    files = [
        LoadedFile(name=source.name[:300], size=len(source.content), sha256=reading.digest(source))
        for source in sources
    ]
    return carry_out(actor, load, batches_of(actor, load, sources), files)


def rows_of(actor: Actor, load: Load, rows: Sequence[Mapping[str, Any]]) -> Iterator[Batch]:
    yield reading.from_rows(KINDS[load.kind], load.name, rows, Options(**load.options), zone_of(actor))


def load_rows(actor: Actor, kind: str, rows: Iterable[Mapping[str, Any]], **options: Any) -> Load:
    """Loads rows of text or Python values. The keywords are those of `Options`."""
    load = draft(actor, kind_named(actor, kind), [ROWS], Options(**options), Load.Channel.SYSTEM)
    return carry_out(actor, load, rows_of(actor, load, list(rows)))


def load_text(actor: Actor, kind: str, content: str | bytes, *, name: str = "", **options: Any) -> Load:
    """Loads the contents of a file."""
    source = Source(name or f"{kind}.csv", content.encode() if isinstance(content, str) else content)
    return load_sources(actor, kind_named(actor, kind), [source], Options(**options), Load.Channel.SYSTEM)


def load_table(actor: Actor, kind: str, table: pa.Table, **options: Any) -> Load:
    """Loads an Arrow table, through the same checks as a file."""
    pyarrow.csv.write_csv(table, text := io.BytesIO())
    return load_text(actor, kind, text.getvalue(), decimal_mark="point", **options)
