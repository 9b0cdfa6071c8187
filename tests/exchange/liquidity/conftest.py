import pytest

from tests.exchange.liquidity.floor import Floor
from tests.exchange.prices.conftest import clock  # noqa: F401


@pytest.fixture
def floor(exchange):
    exchange.organisation.language = "en"
    exchange.organisation.save()
    return Floor(exchange)
