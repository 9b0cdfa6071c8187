from typing import Any

from django.dispatch import receiver

from apps.brokers.changes import ask_for_revaluation, terms_changed
from apps.market.changes import Change, market_changed
from apps.tenants.dated import settings_changed
from apps.tenants.models import Organisation
from apps.tenants.roles import Kind
from apps.tenants.scope import current_organisation


@receiver(market_changed)
def follow_the_market(organisation: Organisation, change: Change, **kwargs: Any) -> None:
    if organisation.kind != Kind.BROKER:
        return
    if change.what == "prices":
        ask_for_revaluation()
    else:
        terms_changed()


@receiver(settings_changed)
def follow_the_settings(**kwargs: Any) -> None:
    if current_organisation().kind == Kind.BROKER:
        terms_changed()
