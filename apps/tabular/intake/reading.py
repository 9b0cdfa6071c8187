"""From a file to checked batches. Nothing here writes."""

import hashlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

from django.utils.translation import gettext_lazy as _

from apps.tabular.intake import conversion, formats, header, limits
from apps.tabular.intake.batch import Batch
from apps.tabular.intake.fields import Code
from apps.tabular.intake.formats import archives, json_tables, spool
from apps.tabular.intake.formats.archives import Source
from apps.tabular.intake.kind import FileKind
from apps.tabular.intake.options import Options
from apps.tabular.intake.problems import BadRows, printable
from apps.tenants.actors import Actor
from apps.tenants.errors import Refusal
from apps.tenants.phrases import lazily


@contextmanager
def naming(file: str) -> Iterator[None]:
    """Puts the file's name before any refusal; a bad row already has it."""
    try:
        yield
    except BadRows:
        raise
    except Refusal as refusal:
        message = refusal.message
        refusal.message = lazily(lambda: f"{file}: " + "\n".join(map(printable, str(message).split("\n"))))
        raise


def from_path(path: Path | str) -> Source:
    path = Path(path)
    name = printable(path.name or str(path))
    with naming(name):
        try:
            with path.open("rb") as file:
                if not path.is_file():  # a pipe
                    parts = (file.read(limits.MB) for _part in range(limits.FILE_BYTES // limits.MB + 1))
                    return Source(name, spool.gathered(parts))
                limits.check_size(path.stat().st_size, limits.FILE_BYTES)
                return Source(name, spool.mapped(file))
        except OSError as error:
            raise Refusal(_("The file cannot be opened: %(reason)s."), reason=error.strerror) from None


def digest(source: Source) -> str:
    found = hashlib.sha256(source.content).hexdigest()
    spool.release(source.content)
    return found


def layouts(kind: FileKind, source: Source, options: Options) -> Iterator[tuple[str, header.Layout]]:
    """The name and the layout of the file, or of each file in an archive."""
    members = archives.unpack(source)
    while True:
        with naming(source.name):
            member = next(members, None)
        if member is None:
            return
        with naming(member.name):
            layout = header.choose(formats.sheets(member.content, options.encoding), kind, options)
        yield member.name, layout


def typed(name: str, layout: header.Layout, kind: FileKind, options: Options, zone: ZoneInfo) -> Batch:
    with naming(name):
        layout.insist()
        return conversion.to_batch(name, layout, kind, options, zone)


def batches(kind: FileKind, source: Source, options: Options, zone: ZoneInfo) -> Iterator[Batch]:
    for name, layout in layouts(kind, source, options):
        yield typed(name, layout, kind, options, zone)


def from_rows(kind: FileKind, name: str, rows: Sequence[Mapping[str, Any]], options: Options, zone: ZoneInfo) -> Batch:
    """Rows of Python values or of text, under any headers that a file could have."""
    with naming(name):
        sheet = json_tables.records(rows if any(rows) else [])
        sheet.headers = sheet.headers or [field.name for field in kind.shown_fields]
        layout = header.choose([sheet], kind, options)
    return typed(name, layout, kind, options, zone)


def check(actor: Actor, kind: FileKind, batch: Batch) -> None:
    """Runs the checks that need stored data. Afterwards the batch holds its good rows, and `faults` the others."""
    for field in kind.fields:
        if isinstance(field, Code) and field.among and batch.has(field.name):
            batch.match(field.name, field.among(actor), field.unknown)
    batch.drop_refused()
    try:
        with naming(batch.name):
            if kind.check and len(batch):
                kind.check(actor, batch)
    except Refusal:
        if not batch.faults:  # otherwise it may only be the effect of the rows that were dropped
            raise
    if kind.key:
        batch.unique(*kind.key)
