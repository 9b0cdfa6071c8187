import pytest

from tests.brokers.desk import at, open_desk


@pytest.fixture
def clock(time_machine):
    """`clock("12:00")` sets the present, on Thursday 14 November 2024 unless another day is given."""

    def move(time, day=14):
        time_machine.move_to(at(time, day), tick=False)

    move("10:00")
    return move


@pytest.fixture
def desk(clock, broker):
    open_desk()
    return broker
