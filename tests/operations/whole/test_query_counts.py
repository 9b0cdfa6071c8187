"""A list page asks the database a pinned number of questions, the same for one row as for a full page."""

import tomllib
from collections import defaultdict
from pathlib import Path

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from tests.operations.whole.world import MARKS

pytestmark = MARKS
PINNED = tomllib.loads(Path(__file__).with_name("query_counts.toml").read_text())


@pytest.mark.parametrize("size", [1, 100])
def test_query_counts(world, size):
    counts = defaultdict(dict)
    for place in world.places:
        if place.name.startswith("report-") or (place.is_public and not place.name.startswith("api-")):
            place.visitor.get(place.url())
            with CaptureQueriesContext(connection) as queries:
                assert place.visitor.get(place.url(), {"page_size": size}).status_code in (200, 302), place
            counts[place.name][place.kind] = len(queries)
    assert counts == PINNED
