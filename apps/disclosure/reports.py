from dataclasses import replace

from django.utils.translation import gettext_lazy as _

from apps.disclosure import site
from apps.disclosure.archive import STAMP
from apps.disclosure.models import Publication
from apps.disclosure.publishing import PUBLICATION_KINDS, version_url
from apps.tabular.reporting import Column, QueryRows, Report, Row
from apps.tenants.navigation import MenuItem, Section
from apps.tenants.roles import Access

DISCLOSURE = Section(_("Disclosure"), 70)
READERS = Access.staff(*site.PUBLISHERS)


def _row(publication: Publication) -> Row:
    return {**vars(publication), "title": PUBLICATION_KINDS[publication.kind].title, "page": version_url(publication)}


Report(
    "publications",
    _("Publications"),
    READERS,
    [
        Column("kind", _("Kind"), on_page=False),
        Column("title", _("Publication")),
        *(replace(column, on_page=True) if column.name == "retain_until" else column for column in STAMP),
    ],
    lambda actor, options: QueryRows(Publication.objects.order_by("-pk"), _row, titled={"kind": PUBLICATION_KINDS}),
    section=DISCLOSURE,
    help=_("Every version that was ever published. None can be changed or deleted."),
    empty=_("Nothing has been published yet."),
)
MenuItem(_("Public site"), "public-front", READERS, DISCLOSURE, 90)
