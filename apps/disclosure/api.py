"""The open API for each kind of publication."""

from typing import Any

from drf_spectacular.utils import extend_schema
from rest_framework.request import Request
from rest_framework.response import Response

from apps.disclosure import archive
from apps.disclosure.publishing import PublicationKind, content_of
from apps.disclosure.site import OpenView
from apps.tabular.reporting.columns import values_of
from apps.tabular.reporting.listing import SHAPES, Listing, listing_parameters, listing_shape
from apps.tenants.api import schema
from apps.tenants.forms import Dates

FILE = schema.object_of(name=schema.TEXT, format=schema.TEXT, size=schema.INTEGER, sha256=schema.TEXT, url=schema.TEXT)


def archive_view(kind: PublicationKind) -> Any:
    class View(OpenView):
        publisher = kind.publisher

        @extend_schema(
            summary=kind.title,
            description="The archive: the latest version of each publication, the newest first.",
            parameters=[*schema.form_parameters(Dates), *listing_parameters([])],
            responses={200: listing_shape(archive.STAMP)},
        )
        def get(self, request: Request) -> Response:
            return Response(archive.archive(request._request, kind).as_json())

    return View.as_view()


def publication_view(kind: PublicationKind) -> Any:
    stamp = {column.name: SHAPES[column.type] for column in archive.STAMP}
    beside = {"facts": schema.ANY_OBJECT, "text": schema.list_of(schema.TEXT), "files": schema.list_of(FILE)}

    class View(OpenView):
        publisher = kind.publisher

        @extend_schema(
            summary=kind.title,
            description="One publication and its rows. The key `latest` is the newest.",
            parameters=listing_parameters(kind.columns),
            responses={200: listing_shape(kind.columns, **stamp, **beside)},
        )
        def get(self, request: Request, key: str, version: str | None = None) -> Response:
            publication = archive.find(kind, key, version)
            content = content_of(publication)
            return Response(
                {
                    **values_of(archive.STAMP, vars(publication)),
                    "facts": {column.name: value for column, value in content.facts},
                    "text": content.text,
                    "files": [
                        {**file, "url": request.build_absolute_uri(file["url"])}
                        for file in archive.files_of(publication)
                    ],
                    **Listing(request._request, content.columns, content.rows).as_json(),
                }
            )

    return View.as_view()
