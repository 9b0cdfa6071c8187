from datetime import date
from typing import Any

from django.dispatch import receiver

from apps.market.changes import followers
from apps.market.parameters import MAIN_SESSION
from apps.tenants.dated import settings_changed
from apps.tenants.scope import within


@receiver(settings_changed)
def pass_on_the_session(keys: list[str], valid_from: date | None, **kwargs: Any) -> None:
    if MAIN_SESSION.key in keys:
        for follower in followers():
            with within(follower):
                settings_changed.send(None, keys=[MAIN_SESSION.key], valid_from=valid_from)
