from datetime import timedelta

import time_machine
from django.apps import apps
from django.utils import timezone

from apps.duties import outbox
from apps.operations.jobs import SWEEP
from apps.operations.models import UnusedFile
from apps.tenants.files import StoredFileField, save_file
from apps.tenants.models import Owned
from apps.tenants.scope import within
from apps.tenants.work import run_now
from tests import support


def sweep_after(**time):
    with time_machine.travel(timezone.now() + timedelta(**time)):
        return str(run_now(SWEEP).message)


def test_a_file_goes_three_days_after_it_was_first_found_unnamed(exchange, own_files):
    named, named_later, unnamed = (save_file("letters/deep", ".pdf", b"x") for _ in range(3))
    with within(support.organisation("broker")):
        anothers = save_file("letters", ".pdf", b"x")
    outbox.send("first", ["a@test.example"], "Subject", "Body", {"a.pdf": named})

    assert sweep_after(days=100) == "Files deleted: 0."
    outbox.send("second", ["a@test.example"], "Subject", "Body", {"a.pdf": named_later})
    assert sweep_after(days=102, hours=23) == "Files deleted: 0."
    assert sweep_after(days=103, hours=1) == "Files deleted: 1."
    assert [own_files.exists(name) for name in (named, named_later, anothers, unnamed)] == [True, True, True, False]
    assert not UnusedFile.objects.exists()


def test_the_scheduler_asks_for_it_twice_a_day(exchange, own_files):
    assert SWEEP.due(timezone.now())
    run_now(SWEEP)
    assert not SWEEP.due(timezone.now() + timedelta(hours=11))
    assert SWEEP.due(timezone.now() + timedelta(hours=13))


def test_only_an_organisations_rows_name_files():
    naming = [m for m in apps.get_models() if any(isinstance(field, StoredFileField) for field in m._meta.fields)]
    assert naming and all(issubclass(model, Owned) for model in naming)
