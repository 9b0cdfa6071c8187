"""Rechecking an organisation's journals, publications and files. Each check yields what is wrong."""

import hashlib
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from django.apps import apps
from django.core.files.storage import default_storage
from django.utils.translation import gettext as _

from apps.disclosure.models import Publication, PublishedFile
from apps.disclosure.publishing import seal_of
from apps.operations.stored import held_files, named_files
from apps.tenants.models import AuditEntry, Chained
from apps.tenants.scope import current_organisation

#: A journal's last entry at some moment: `journal`, `organisation`, `number` and `digest`.
Head = Mapping[str, Any]


def journals() -> dict[str, type[Chained]]:
    return {model._meta.label_lower: model for model in apps.get_models() if issubclass(model, Chained)}


def _chains(counts: Counter[str]) -> Iterator[str]:
    for label, model in journals().items():
        number, digest = 0, ""
        for entry in model.objects.order_by("number").iterator():
            where = {"journal": label, "number": entry.number}
            if entry.number != number + 1:
                yield _("%(journal)s: entries are missing before no. %(number)s.") % where
            elif entry.digest != entry.digest_after(digest):
                yield _("%(journal)s: entry no. %(number)s was altered.") % where
            number, digest = entry.number, entry.digest
            counts["entries"] += 1


def _heads(heads: Iterable[Head]) -> Iterator[str]:
    """A chain that was cut short, or written anew, is whole in itself: only an earlier note of its end shows it."""
    for head in heads:
        model = journals().get(head["journal"])
        if not (model and model.objects.filter(number=head["number"], digest=head["digest"]).exists()):
            yield _("%(journal)s: entry no. %(number)s is not the one in the backup.") % head


def _publications(counts: Counter[str]) -> Iterator[str]:
    """Each publication against the audit entry that sealed it."""

    entries = AuditEntry.objects.filter(action="publication.published")
    seals = dict(entries.values_list("subject", "after").iterator())
    for publication in Publication.objects.prefetch_related("files").iterator(2000):
        name = str(publication)
        # It may have been published since the seals were read.
        seal = seals.pop(name, None) or entries.filter(subject=name).values_list("after", flat=True).first()
        if seal is None:
            yield _("The publication %(name)s is not in the audit log.") % {"name": name}
        elif seal != seal_of(publication, publication.files.all()):
            yield _("The publication %(name)s differs from its entry in the audit log.") % {"name": name}
        counts["publications"] += 1
    for name in seals:
        yield _("The publication %(name)s was deleted.") % {"name": name}


def _files(counts: Counter[str]) -> Iterator[str]:
    named = named_files(apps.get_models())
    missing = named - set(held_files(str(current_organisation().pk)))
    if missing:
        # A running portal may have replaced a file, and deleted it, in between.
        missing &= named_files(apps.get_models())
    for name in sorted(missing):
        yield _("The stored file %(file)s is missing.") % {"file": name}
    for published in PublishedFile.objects.select_related("publication").iterator():
        if published.file in named and published.file not in missing:
            with default_storage.open(published.file) as stored:
                data = stored.read()
            if (hashlib.sha256(data).hexdigest(), len(data)) != (published.sha256, published.size):
                where = {"file": published.name, "name": published.publication}
                yield _("The file %(file)s of the publication %(name)s was altered.") % where
    counts["files"] += len(named)


def faults(counts: Counter[str], heads: Iterable[Head] = ()) -> Iterator[str]:
    """In the current organisation. `counts` gains the `entries`, `publications` and `files` that were checked."""
    yield from _chains(counts)
    yield from _heads(heads)
    yield from _publications(counts)
    yield from _files(counts)
