from functools import partial

from apps.disclosure.publishing import PUBLICATION_KINDS
from tests.routes import ANYONE, Route, staff


def newest(kind, *names):
    publication = kind.current().first()
    assert publication, f"The demo has published no {kind.name}"
    known = {"key": publication.key, "version": publication.version, "name": "data.json", "format": "json"}
    return {name: known[name] for name in names}


ARGUMENTS = {
    "": ["key"],
    "-latest-file": ["key", "format"],
    "-version": ["key", "version"],
    "-file": ["key", "version", "name"],
}

ROUTES = {
    "public-directory": Route(ANYONE),
    "public-front": Route(ANYONE),
    "report-publications": Route(staff("exchange", "broker")),
}
for kind in PUBLICATION_KINDS.values():
    ROUTES[f"public-{kind.name}-archive"] = Route(ANYONE, site=kind.publisher)
    for suffix, names in ARGUMENTS.items():
        ROUTES[f"public-{kind.name}{suffix}"] = Route(ANYONE, args=partial(newest, kind, *names), site=kind.publisher)
