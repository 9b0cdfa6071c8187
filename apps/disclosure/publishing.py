"""Kinds of publication, and publishing a version."""

import hashlib
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import lru_cache
from typing import Any

from django.db import transaction
from django.db.models import Exists, OuterRef, QuerySet
from django.utils import timezone, translation
from django.utils.translation import gettext_lazy as _

from apps.disclosure import content as contents
from apps.disclosure.content import Content
from apps.disclosure.models import Publication, PublishedFile
from apps.tabular.reporting import Column, Row
from apps.tabular.reporting.cells import show
from apps.tabular.reporting.exports import as_csv
from apps.tenants import audit
from apps.tenants.actors import Actor
from apps.tenants.files import read_file, save_file
from apps.tenants.locks import lock_journals
from apps.tenants.phrases import Text, in_every_language, lazily, phrase
from apps.tenants.registry import Registry
from apps.tenants.roles import Kind
from apps.tenants.scope import current_organisation, org_url

DATA = "data.json"
KEY = r"[A-Za-z0-9][A-Za-z0-9_.-]{0,99}"
PUBLICATION_KINDS: Registry["PublicationKind"] = Registry()


@dataclass(frozen=True)
class PublicationKind:
    """It gets an archive, a page for each version, Excel and CSV files, and the same in the open API."""

    name: str
    title: Text
    clause: Text
    retention_years: int
    columns: Sequence[Column] = ()
    publisher: Kind = Kind.EXCHANGE
    help: Text = ""
    #: Its place in the public site's menu; None keeps it out of the menu, though not off the front page.
    order: int | None = 50
    #: For an official form: a template that extends this one and lays out `values` (the facts by name) and `content`.
    template: str = "disclosure/publication.html"

    def __post_init__(self) -> None:
        PUBLICATION_KINDS.add(self.name, self)

    def versions(self, key: str) -> QuerySet[Publication]:
        return Publication.objects.filter(kind=self.name, key=key).order_by("-version")

    def latest(self, key: str) -> Publication | None:
        return self.versions(key).first()

    def current(self) -> QuerySet[Publication]:
        """The latest version of each, the newest day first."""
        all_versions = Publication.objects.filter(kind=self.name)
        later = all_versions.filter(key=OuterRef("key"), version__gt=OuterRef("version"))
        return all_versions.filter(~Exists(later)).order_by("-date", "-pk")

    def url(self, key: str) -> str:
        """The permanent address of the latest version."""
        return org_url(f"public-{self.name}", key=key)

    @transaction.atomic
    def publish(
        self,
        actor: Actor,
        key: str,
        day: date,
        rows: Iterable[Row] = (),
        *,
        subject: Text = "",
        facts: Sequence[tuple[Column, Any]] = (),
        text: Sequence[Text] = (),
        attachments: Mapping[str, bytes] | None = None,
        reason: Text = "",
    ) -> Publication:
        """Make the next version, unless the latest has this very content: then that one is returned.

        `subject` defaults to the day. `reason` says why a correction was made, and is kept from version 2 on.
        An attached `.xlsx` takes the place of the standard workbook.
        """
        if not re.fullmatch(KEY, key):
            raise ValueError(f"{key!r} cannot be part of an address")
        attached = dict(attachments or {})
        digests = {name: _sha256(data) for name, data in attached.items() if not name.endswith(".xlsx")}
        content = Content(self.columns, list(rows), facts, text, digests)
        data = contents.dump(content)
        lock_journals()
        latest = self.latest(key)
        if latest and latest.sha256 == _sha256(data):
            return latest
        publication = Publication.objects.create(
            kind=self.name,
            key=key,
            version=latest.version + 1 if latest else 1,
            date=day,
            subject=subject or lazily(lambda: show(day)),
            reason=(reason or _("Recalculated after its inputs changed.")) if latest else "",
            retain_until=timezone.localdate() + timedelta(days=366 * self.retention_years),
            sha256=_sha256(data),
        )
        files = {DATA: data, **self._standard_files(publication, content, attached), **attached}
        stored = PublishedFile.objects.bulk_create(_stored(publication, name, each) for name, each in files.items())
        audit.record(actor, "publication.published", publication, after=seal_of(publication, stored))
        self._announce(publication)
        return publication

    def _standard_files(self, publication: Publication, content: Content, attached: Iterable[str]) -> dict[str, bytes]:
        from apps.tabular.reporting.excel import Sheet, workbook  # openpyxl is slow to import

        if not self.columns:
            return {}
        stem = f"{self.name}-{publication.key}-v{publication.version}"
        with translation.override("ru"):
            files = {f"{stem}.csv": as_csv(self.columns, content.rows)}
            if not any(name.endswith(".xlsx") for name in attached):
                stamp = _("Version %(version)s, published %(time)s")
                notes = [
                    current_organisation().name,
                    stamp % {"version": publication.version, "time": show(publication.published_at)},
                    *(f"{label}: {value}" for label, value in fact_lines(content)),
                    *content.text,
                ]
                sheet = Sheet(f"{self.title}: {publication.subject}", self.columns, content.rows, notes)
                files[f"{stem}.xlsx"] = workbook(sheet)
        return files

    def _announce(self, publication: Publication) -> None:
        facts = audit.snapshot(publication, "kind", "key", "version", "date", "sha256")
        text = phrase(
            _("Published: %(title)s, %(subject)s, version %(version)s"),
            title=self.title,
            subject=publication.subject,
            version=publication.version,
        )
        audit.emit("publication.published", text, url=version_url(publication), **facts)


def seal_of(publication: Publication, files: Iterable[PublishedFile]) -> dict[str, Any]:
    """What the audit log keeps of it. `svod verify` compares old entries with this, so it never changes."""
    return {
        **audit.snapshot(publication, "kind", "key", "version", "date", "published_at", "retain_until", "sha256"),
        "subject": in_every_language(publication.subject),
        "reason": in_every_language(publication.reason),
        "files": {file.name: file.sha256 for file in files},
    }


def version_url(publication: Publication, prefix: str = "") -> str:
    return org_url(f"{prefix}public-{publication.kind}-version", key=publication.key, version=publication.version)


def fact_lines(content: Content) -> list[tuple[Text, str]]:
    return [(column.label, column.word(show(column.value({column.name: value})))) for column, value in content.facts]


def content_of(publication: Publication) -> Content:
    """Its stored content, with the links and colours that its kind's columns have today."""
    content = _load(publication.files.get(name=DATA).file)
    today = {column.name: column for column in PUBLICATION_KINDS[publication.kind].columns}
    columns = [
        replace(today[c.name], label=c.label, type=c.type, choices=c.choices, places=None) if c.name in today else c
        for c in content.columns
    ]
    return replace(content, columns=columns)


@lru_cache(maxsize=64)
def _load(file: str) -> Content:
    """Stored files never change and their names never repeat."""
    return contents.load(read_file(file))


def _sha256(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def _stored(publication: Publication, name: str, data: bytes) -> PublishedFile:
    file = save_file("publications", "." + name.rpartition(".")[2], data)
    return PublishedFile(publication=publication, name=name, file=file, sha256=_sha256(data), size=len(data))
