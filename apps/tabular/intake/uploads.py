"""Uploads: kept as they came, confirmed by their sender, and loaded by a worker."""

import hashlib
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import asdict, replace
from datetime import datetime, timedelta
from functools import partial
from pathlib import Path
from typing import Any

from django.core.files import File
from django.core.files.storage import default_storage
from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from apps.tabular.intake import limits, loading, reading
from apps.tabular.intake.batch import Batch
from apps.tabular.intake.formats import spool
from apps.tabular.intake.formats.archives import Source
from apps.tabular.intake.kind import KINDS, FileKind
from apps.tabular.intake.options import Options
from apps.tabular.intake.problems import printable
from apps.tabular.models import Load, LoadedFile
from apps.tenants.actors import Actor
from apps.tenants.errors import Refusal
from apps.tenants.files import discard_file, open_file, save_file
from apps.tenants.models import JobRun
from apps.tenants.phrases import Text
from apps.tenants.roles import STAFF
from apps.tenants.scope import org_url
from apps.tenants.work import Job, Run, enqueue

DRAFTS_KEPT = timedelta(days=2)
FILES_KEPT = timedelta(days=30)


def receive(actor: Actor, kind: FileKind, files: Sequence[File], options: Options, channel: str) -> Load:
    """Keeps the files as a draft. Nothing in them is stored as data until the draft is confirmed."""
    names = [printable(file.name or "file")[-200:] for file in files]
    load = loading.draft(actor, kind, names, options, channel)
    load.state = Load.State.DRAFT
    kept = []
    for name, file in zip(names, files, strict=True):
        with reading.naming(name):
            limits.check_size(file.size, limits.FILE_BYTES)
        digest = hashlib.sha256()
        for chunk in file.chunks(limits.MB):
            digest.update(chunk)
        stored = save_file("uploads", "", file)
        kept.append(LoadedFile(load=load, name=name, size=file.size, sha256=digest.hexdigest(), stored=stored))
    with transaction.atomic():
        load.save()
        LoadedFile.objects.bulk_create(kept)
    return load


def source_of(file: LoadedFile) -> Source:
    if not file.stored:
        raise Refusal(_("%(file)s: The upload is no longer kept. Upload it again."), file=file.name)
    try:
        with Path(default_storage.path(file.stored)).open("rb") as local:
            return Source(file.name, spool.mapped(local))
    except NotImplementedError:  # a remote storage has no paths
        with open_file(file.stored) as remote:
            return Source(file.name, spool.gathered(iter(partial(remote.read, limits.MB), b"")))


def _own_draft(actor: Actor, load: Load) -> QuerySet[Load]:
    actor.require(KINDS[load.kind].access)
    return Load.objects.filter(pk=load.pk, state=Load.State.DRAFT)


def revise(actor: Actor, load: Load, options: Options) -> None:
    if _own_draft(actor, load).update(options=asdict(options)):
        load.options = asdict(options)


@transaction.atomic
def confirm(actor: Actor, load: Load) -> None:
    """Whoever confirms answers for the load. Confirming twice queues it once."""
    if _own_draft(actor, load).update(state=Load.State.QUEUED, loaded_by=actor.name, user=actor.user):
        Load.objects.filter(pk=load.pk).update(run=enqueue(LOAD, {"load": load.pk}, actor))
    load.refresh_from_db()


@transaction.atomic
def discard(actor: Actor, load: Load) -> None:
    if draft := _own_draft(actor, load).select_for_update().first():
        _forget(draft)
        draft.delete()


@transaction.atomic
def again(actor: Actor, load: Load) -> Load:
    """A new draft that takes over the files of a load that went wrong, so that they need not be sent again."""
    files = list(load.files.exclude(stored="").select_for_update())
    has_failed = load.state == Load.State.QUEUED and load.run and load.run.state == JobRun.State.FAILED
    if not files or not (load.state == Load.State.REFUSED or has_failed):
        raise Refusal(_("%(file)s: The upload is no longer kept. Upload it again."), file=load.name)
    draft = loading.draft(actor, KINDS[load.kind], [load.name], Options(**load.options), Load.Channel.PAGE)
    draft.state = Load.State.DRAFT
    draft.save()
    load.files.update(stored="")
    for file in files:
        file.pk, file.load = None, draft
    LoadedFile.objects.bulk_create(files)
    return draft


def batches_of(actor: Actor, load: Load) -> Iterator[Batch]:
    return loading.batches_of(actor, load, map(source_of, load.files.all()))


def _perform(run: Run) -> Text:
    load = Load.objects.get(pk=run.options["load"])
    if not load.is_finished:
        actor, files = replace(run.actor, user=load.user), load.files.count()
        run.progress(10, 100)
        with suppress(Refusal):  # the load has recorded and announced it; the job itself has not failed
            load = loading.carry_out(
                actor,
                load,
                batches_of(actor, load),
                on_read=lambda read: run.progress(10 + 50 * read // max(files, read), 100),
            )
    return load.message


def _forget(load: Load) -> None:
    """The files go only once no committed row names them."""
    for name in [load.bad_rows, *load.files.values_list("stored", flat=True)]:
        if name:
            discard_file(name)
    load.files.update(stored="")
    Load.objects.filter(pk=load.pk).update(bad_rows="")


def _stale(now: datetime) -> QuerySet[Load]:
    drafts = Load.objects.filter(state=Load.State.DRAFT, started_at__lt=now - DRAFTS_KEPT)
    old = Load.objects.filter(started_at__lt=now - FILES_KEPT)
    return (
        drafts | old.filter(bad_rows__gt="") | old.filter(pk__in=LoadedFile.objects.exclude(stored="").values("load"))
    )


def _tidy_due(now: datetime) -> list[dict[str, Any]]:
    return [{}] if now.minute == 0 and _stale(now).exists() else []


def _tidy(run: Run) -> Text:
    for load in _stale(timezone.now()):
        with transaction.atomic():
            _forget(load)
            Load.objects.filter(pk=load.pk, state=Load.State.DRAFT).delete()
    return _("Old uploads were removed.")


LOAD = Job(
    "load",
    _("Loading a file"),
    STAFF,
    _perform,
    queue="imports",
    result_url=lambda options: org_url("load", pk=options["load"]),
)
TIDY = Job(
    "tidy-uploads", _("Remove old uploads"), STAFF, _tidy, due=_tidy_due, queue="imports", lane="load", routine=True
)
