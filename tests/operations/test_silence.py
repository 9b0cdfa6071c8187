from datetime import UTC, datetime, timedelta

import time_machine

from apps.operations.models import Heartbeat
from tests import support

BEAT = datetime(2024, 11, 1, 9, tzinfo=UTC)


def test_the_home_page_says_when_the_scheduler_has_stopped(depositary):
    Heartbeat.objects.update_or_create(pk=1, defaults={"at": BEAT})
    controller, warned = support.member("controller"), []
    for seconds in (119, 120):
        with time_machine.travel(BEAT + timedelta(seconds=seconds), tick=False):
            warned.append("has not run since 2024-11-01 12:00:00" in support.logged_in(controller).get("/o/dep/").text)
    assert warned == [False, True]
