"""Finding publications, for the public pages and the open API alike."""

from typing import Any

from django.http import Http404, HttpRequest
from django.utils.translation import gettext_lazy as _

from apps.disclosure.models import Publication
from apps.disclosure.publishing import PublicationKind
from apps.tabular.reporting import Column, QueryRows, Row, Type
from apps.tabular.reporting.listing import Listing
from apps.tenants.forms import Dates, cleaned
from apps.tenants.scope import org_url

STAMP = (
    Column("key", _("Code"), on_page=False),
    Column("date", _("Date"), Type.DATE, link=lambda row: row["page"]),
    Column("subject", _("Subject"), link=lambda row: row["page"]),
    Column("version", _("Version"), Type.COUNT),
    Column("published_at", _("Published at"), Type.TIME),
    Column("reason", _("Reason for the correction")),
    Column("retain_until", _("Kept at least until"), Type.DATE, on_page=False),
    Column("sha256", "SHA-256", on_page=False),
)


def stamp_of(publication: Publication) -> Row:
    return {**vars(publication), "page": org_url(f"public-{publication.kind}", key=publication.key)}


def archive(request: HttpRequest, kind: PublicationKind) -> Listing:
    dates: dict[str, Any] = cleaned(Dates(request.GET))
    found = kind.current()
    if dates["from"]:
        found = found.filter(date__gte=dates["from"])
    if dates["to"]:
        found = found.filter(date__lte=dates["to"])
    return Listing(request, STAMP, QueryRows(found, stamp_of))


def find(kind: PublicationKind, key: str, version: str | None) -> Publication:
    """`latest` in place of a key is the publication of the newest day."""
    found = kind.current() if key == "latest" else kind.versions(key)
    publication = (found.filter(version=int(version)) if version else found).first()
    if publication is None:
        raise Http404
    return publication


def files_of(publication: Publication) -> list[dict[str, Any]]:
    """Excel and PDF first."""
    address = {"key": publication.key, "version": publication.version}
    files = [
        {
            "name": file.name,
            "format": file.name.rpartition(".")[2],
            "size": file.size,
            "sha256": file.sha256,
            "url": org_url(f"public-{publication.kind}-file", name=file.name, **address),
        }
        for file in publication.files.all()
    ]
    return sorted(
        files, key=lambda file: ({"xlsx": 0, "pdf": 1, "csv": 3, "json": 4}.get(file["format"], 2), file["name"])
    )
