"""The public site's pages."""

from typing import Any

from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils.cache import patch_cache_control
from django.utils.translation import gettext as _

from apps.disclosure import archive
from apps.disclosure.models import Publication
from apps.disclosure.publishing import PUBLICATION_KINDS, PublicationKind, content_of, fact_lines, version_url
from apps.disclosure.remembering import remembered
from apps.disclosure.site import PUBLIC_LINKS, PUBLISHERS, public_page
from apps.tabular.reporting.cells import show
from apps.tabular.reporting.listing import Listing
from apps.tenants.files import download, read_file
from apps.tenants.forms import Dates
from apps.tenants.models import Organisation
from apps.tenants.pages import is_fragment
from apps.tenants.scope import current_organisation, org_url

YEAR = 365 * 24 * 3600


def directory(request: HttpRequest) -> HttpResponse:
    organisations = Organisation.objects.filter(kind__in=PUBLISHERS).order_by("-kind", "name")  # exchanges first
    return render(request, "disclosure/directory.html", {"title": _("Disclosure"), "organisations": organisations})


@public_page(None)
@remembered
def front(request: HttpRequest) -> HttpResponse:
    publisher = current_organisation().kind
    kinds = sorted((k for k in PUBLICATION_KINDS.values() if k.publisher == publisher), key=lambda k: k.order or 100)
    cards = []
    for kind in kinds:
        latest = kind.current().first()
        if latest or kind.order is not None:
            card = {"kind": kind, "latest": latest, "archive_url": org_url(f"public-{kind.name}-archive")}
            cards.append(card | ({"url": kind.url(latest.key), "files": archive.files_of(latest)} if latest else {}))
    links = [{"link": link, "url": org_url(link.route)} for link in PUBLIC_LINKS if link.publisher == publisher]
    return render(request, "disclosure/front.html", {"title": _("Disclosure"), "cards": cards, "links": links})


def archive_page(request: HttpRequest, kind: PublicationKind) -> HttpResponse:
    listing = archive.archive(request, kind)
    if all(str(row["subject"]) == show(row["date"]) for row in listing.shown):
        listing.columns = [column for column in listing.columns if column.name != "subject"]
    context = {"title": kind.title, "kind": kind, "listing": listing, "form": Dates(request.GET)}
    return render(request, "tabular/listing.html" if is_fragment(request) else "disclosure/archive.html", context)


def publication_page(request: HttpRequest, kind: PublicationKind, key: str, version: str | None = None) -> HttpResponse:
    publication = archive.find(kind, key, version)
    content = content_of(publication)
    listing = Listing(request, content.columns, content.rows) if content.columns else None
    if is_fragment(request):
        return render(request, "tabular/listing.html", {"listing": listing})
    versions = [{"publication": each, "url": version_url(each)} for each in kind.versions(publication.key)]
    context: dict[str, Any] = {
        "title": f"{kind.title}: {publication.subject}",
        "kind": kind,
        "publication": publication,
        "content": content,
        "values": {column.name: value for column, value in content.facts},
        "facts": fact_lines(content),
        "text": content.text,
        "listing": listing,
        "files": archive.files_of(publication),
        "versions": versions,
        "is_superseded": publication.version < len(versions),
        "archive_url": org_url(f"public-{kind.name}-archive"),
        "api_url": version_url(publication, "api-"),
    }
    return render(request, kind.template, context)


def file(request: HttpRequest, kind: PublicationKind, key: str, version: str, name: str) -> HttpResponse:
    publication = get_object_or_404(Publication, kind=kind.name, key=key, version=int(version))
    stored = get_object_or_404(publication.files, name=name)
    response = download(stored.name, read_file(stored.file))
    response["ETag"] = f'"{stored.sha256}"'
    patch_cache_control(response, public=True, max_age=YEAR, immutable=True)
    return response


def latest_file(request: HttpRequest, kind: PublicationKind, key: str, format: str) -> HttpResponse:
    """A permanent address for a robot: `…/latest/file.xlsx`."""
    for each in archive.files_of(archive.find(kind, key, None)):
        if each["format"] == format:
            return redirect(each["url"])
    raise Http404
