"""What follows a change of a price, a rate or a position: a revaluation."""

from apps.brokers.models import Portfolio, TermsChange
from apps.tenants.work import JOBS, enqueue


def ask_for_revaluation() -> None:
    if Portfolio.objects.exists():
        enqueue(JOBS["margin"])


def terms_changed() -> None:
    TermsChange.objects.create()
    ask_for_revaluation()
