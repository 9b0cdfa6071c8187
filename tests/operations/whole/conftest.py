import pytest
import time_machine
from django.db import transaction

from apps.tenants.demonstration import build_demo
from tests.operations.whole.world import World
from tests.routes import NOON


@pytest.fixture(scope="package")
def world(django_db_setup, django_db_blocker):
    with django_db_blocker.unblock(), time_machine.travel(NOON), transaction.atomic():
        yield World(build_demo())
        transaction.set_rollback(True)
