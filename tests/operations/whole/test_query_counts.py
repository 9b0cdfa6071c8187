"""A list page asks the database the same number of questions for one row as for a full page, and no more than today."""

from django.db import connection
from django.test.utils import CaptureQueriesContext

from tests.operations.whole.world import MARKS

pytestmark = MARKS
USUAL = 14
#: The pages that need more than the usual number.
PINNED = {"public-front": 16, "public-index": 23, "report-thresholds": 24, "report-weighted-average": 16}


def test_query_counts(world):
    counts = {}
    for place in world.places:
        if place.name.startswith("report-") or (place.is_public and not place.name.startswith("api-")):
            client = place.visitor
            client.get(place.url())
            for size in (1, 100):
                with CaptureQueriesContext(connection) as queries:
                    assert client.get(place.url(), {"page_size": size}).status_code in (200, 302), place
                counts.setdefault((place.name, place.kind), []).append(len(queries))
    assert {page: pair for page, pair in counts.items() if pair[1] > pair[0]} == {}
    assert {name: max(pair) for (name, _kind), pair in counts.items() if max(pair) > PINNED.get(name, USUAL)} == {}
