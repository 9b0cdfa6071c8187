import pytest

from apps.exchange.surveillance.models import Case
from tests.exchange.liquidity.conftest import clock, floor  # noqa: F401
from tests.exchange.liquidity.floor import trade

EVE, DAY = "2024-10-11", "2024-10-14"
#: Without CLIENT7 the average is 100 rather than 110: −9.0909 %. Nobody else moves it as far.
PUMP = (
    trade(DAY, "THIN", 100, 5, "CLIENT1", "CLIENT2", at="10:05"),
    trade(DAY, "THIN", 100, 5, "CLIENT3", "CLIENT4", at="10:06"),
    trade(DAY, "THIN", 130, 2, "CLIENT7", "CLIENT5", at="10:30"),
    trade(DAY, "THIN", 130, 3, "CLIENT7", "CLIENT6", at="10:30"),
)


@pytest.fixture
def watched(floor, clock):  # noqa: F811
    """THIN is on the list from DAY, with a spread of 2 %: it may fall by 8 % and rise by 10 %."""
    clock(f"{DAY} 20:00")
    floor.load("instruments", "ticker,kind", "THIN,receipt")
    floor.set(z_fall="4", z_rise="5", c_formula="fixed", c_fixed="1", main_index="IDX")
    floor.trade_only_on(["2024-09-30", EVE], last=EVE)
    floor.deal(trade("2024-09-30", "THIN"), trade(EVE, "THIN"))
    floor.quotes(f"{EVE} 10:30,THIN,99,101")
    floor.close("2024-09-30", EVE)
    floor.run("illiquid-list", quarter="2024Q3")
    return floor


@pytest.fixture
def case(watched):
    watched.deal(*PUMP)
    watched.run("surveillance", date=DAY)
    return Case.objects.get()
