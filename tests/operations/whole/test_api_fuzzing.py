"""Schemathesis against every operation of the API's own schema, seeded. SVOD_FUZZ_EXAMPLES makes it search longer."""

import os
from functools import cache

import schemathesis
from django.test.client import ClientHandler
from django.urls import resolve
from hypothesis import Phase, given, seed, settings
from hypothesis import strategies as st
from schemathesis import GenerationMode

from tests import support
from tests.operations.whole.world import MARKS, undone
from tests.routes import STAFF_ROLES

pytestmark = MARKS
EXAMPLES = int(os.environ.get("SVOD_FUZZ_EXAMPLES", 8))
SEED = int(os.environ.get("SVOD_FUZZ_SEED", 1))


def site(environ, start_response):
    """The portal as a WSGI application that keeps nothing of a request, and leaves the test's connection open."""
    with undone():
        response = handler()(environ)
    start_response(f"{response.status_code} {response.reason_phrase}", list(response.items()))
    return [response.content]


@cache
def handler():
    return ClientHandler(enforce_csrf_checks=False)


def _fuzz(operation, place, headers, samples):
    """Yields the requests that failed. Most take real ids and codes, so as to get past the first look-up."""
    drawn = []

    @seed(SEED)
    @settings(max_examples=EXAMPLES, phases=[Phase.generate])
    @given(st.one_of([operation.as_strategy(mode) for mode in GenerationMode]), st.randoms(use_true_random=True))
    def draw(case, random):
        case.path_parameters = {**(case.path_parameters or {}), "org": place.kind}
        if random.random() < 0.8:
            case.path_parameters |= {"id" if name == "pk" else name: value for name, value in place.arguments.items()}
        for values in (case.query, case.body):
            if isinstance(values, dict) and random.random() < 0.8:
                for name in [name for name in values if random.random() < 0.8]:
                    if name in samples:
                        values[name] = samples[name]
                    elif values is case.query:
                        del values[name]
        drawn.append(case)

    draw()
    for case in drawn:
        yield case, case.call(headers=headers, base_url="http://localhost")


def test_no_request_gets_a_server_error(world, caplog):
    schema = schemathesis.openapi.from_wsgi("/api/v1/schema/", site)
    keys = {
        kind: support.api_client(*STAFF_ROLES[kind], of=each).defaults["HTTP_AUTHORIZATION"]
        for kind, each in world.organisations.items()
    }
    places = {
        "/" + resolve(place.url()).route: place for place in world.first_places() if place.name.startswith("api-")
    }
    by_shape = {_shape(route): place for route, place in places.items()}
    samples, failures, statuses = cache(world.samples), {}, []
    for operation in (each.ok() for each in schema.get_all_operations()):
        place = by_shape[_shape(operation.path)]
        is_client = place.visitor is world.client
        session = f"sessionid={world.client.cookies['sessionid'].value}"
        headers = {"Cookie": session} if is_client else {"Authorization": keys[place.kind]}
        for case, response in _fuzz(operation, place, headers, samples(place.kind)):
            statuses.append(response.status_code)
            if response.status_code >= 500:
                asked = (case.path_parameters, case.query, case.body)
                failures[operation.label] = f"{caplog.records[-1].exc_info[1]!r} for {asked!a}"[:600]
    assert not failures, "\n".join(f"{label}: {why}" for label, why in failures.items())
    assert sum(status < 300 for status in statuses) > len(statuses) / 5


def _shape(address):
    """An address with each argument, in Django's spelling or OpenAPI's, as a star."""
    return tuple("*" if set(part) & set("<{") else part for part in address.replace("^", "").rstrip("$").split("/"))
