from functools import partial

from django.urls import URLPattern, path, re_path

from apps.disclosure import api as open_views
from apps.disclosure import views
from apps.disclosure.publishing import KEY, PUBLICATION_KINDS, PublicationKind
from apps.disclosure.remembering import remembered
from apps.disclosure.site import public_page

ONE = rf"(?P<key>{KEY})/"
VERSION = ONE + r"v(?P<version>[0-9]{1,6})/"


def _pages(kind: PublicationKind) -> list[URLPattern]:
    routes = (
        ("", views.archive_page, "-archive"),
        (ONE, views.publication_page, ""),
        (ONE + r"file\.(?P<format>[a-z]{3,4})", views.latest_file, "-latest-file"),
        (VERSION, views.publication_page, "-version"),
        (VERSION + r"(?P<name>[^/]{1,200})", views.file, "-file"),
    )
    door = public_page(kind.publisher)
    return [
        re_path(f"^{kind.name}/{tail}$", door(remembered(partial(view, kind=kind))), name=f"public-{kind.name}{suffix}")
        for tail, view, suffix in routes
    ]


def _open_api(kind: PublicationKind) -> list[URLPattern]:
    name, one = f"api-public-{kind.name}", open_views.publication_view(kind)
    return [
        path(f"{kind.name}/", open_views.archive_view(kind), name=f"{name}-archive"),
        re_path(f"^{kind.name}/{ONE}$", one, name=name),
        re_path(f"^{kind.name}/{VERSION}$", one, name=f"{name}-version"),
    ]


site = [path("public/", views.directory, name="public-directory")]
public = [
    path("", views.front, name="public-front"),
    *(route for kind in PUBLICATION_KINDS.values() for route in _pages(kind)),
]
open_api = [route for kind in PUBLICATION_KINDS.values() for route in _open_api(kind)]
