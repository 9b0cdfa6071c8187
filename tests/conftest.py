import pytest
from django.core.cache import cache
from django.urls import reverse
from django.utils import translation
from hypothesis import HealthCheck, settings

from apps.tenants.actors import Actor
from apps.tenants.scope import within
from tests import support
from tests.browsing import browser_page, worker  # noqa: F401

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True, scope="session")
def _routes():
    """Routes are made once from the declarations, so before any test adds or hides one."""
    reverse("login")


@pytest.fixture(autouse=True)
def _fresh_cache_and_language():
    cache.clear()
    translation.activate("en")


def _inside(kind, slug):
    @pytest.fixture(name=kind)
    def fixture(db):
        """The system's actor in a new organisation, with the test running inside its scope."""
        organisation = support.organisation(kind, slug)
        with within(organisation):
            yield Actor.system(organisation)

    return fixture


exchange = _inside("exchange", "ex")
broker = _inside("broker", "br")
manager = _inside("manager", "am")
depositary = _inside("depositary", "dep")
