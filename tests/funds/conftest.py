from datetime import datetime
from zoneinfo import ZoneInfo

import pytest

from tests.funds import firm


@pytest.fixture
def clock(time_machine):
    """`clock(day, hour)` sets Moscow time. It starts on Monday evening."""

    def move(day, hour=20):
        time_machine.move_to(datetime(day.year, day.month, day.day, hour, tzinfo=ZoneInfo("Europe/Moscow")))

    move(firm.MONDAY)
    return move


@pytest.fixture
def am(clock, manager):
    firm.set_up(manager)
    return manager
