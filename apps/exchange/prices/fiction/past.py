"""The demo's archive is made in a minute, but shows the times at which it would have come out."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta
from typing import Any

from django.db.models.signals import pre_save

from apps.disclosure.models import Publication
from apps.exchange.prices import schedule

BEFORE_THE_OPEN = ("index-notices", "spread-beta")


def _stamp(instance: Publication, **kwargs: Any) -> None:
    day = instance.date
    if instance.kind in BEFORE_THE_OPEN:
        due = schedule.moment(day, schedule.session_on(day).main.start) - timedelta(minutes=90)
    else:
        due = schedule.session_end(day) + timedelta(minutes=5)
    instance.published_at = min(instance.published_at, due)


@contextmanager
def published_on_time() -> Iterator[None]:
    """The time is set before a publication is sealed, so its files and the audit log agree with it."""
    pre_save.connect(_stamp, Publication)
    try:
        yield
    finally:
        pre_save.disconnect(_stamp, Publication)
