"""Telling an organisation, and those who follow it, that market data has changed."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from datetime import date

from django.dispatch import Signal

from apps.market.models import Following, TradedDay
from apps.tenants.models import Organisation
from apps.tenants.scope import across_organisations, current_organisation, within

#: Sent with `organisation` and `change`, in that organisation's scope and in the changing transaction.
#: Receivers do no more than note the change and queue a job. `followed` is true where the change is the exchange's.
market_changed = Signal()

#: Sent with `ticker` before an exchange's instrument is removed. A receiver whose data names it raises a Refusal.
removing_instrument = Signal()

#: What an exchange loads of these kinds is its own until it publishes figures from it.
UNPUBLISHED_INPUTS = ("history", "prices")


@dataclass(frozen=True)
class Change:
    #: The name of the file kind: instruments, history, prices, fx, accrued, splits, correlations, contracts,
    #: deltas or calendar; or "following" when the followed exchange is another.
    what: str
    first: date | None = None
    last: date | None = None
    #: Tickers or currencies; None for any.
    tickers: Collection[str] | None = None
    #: An exchange calculated and disclosed it; otherwise it was loaded.
    published: bool = False


def followers() -> list[Organisation]:
    owner = current_organisation()
    with across_organisations():
        theirs = Following.objects.filter(exchange=owner).values("organisation")
        return list(Organisation.objects.filter(pk__in=theirs).order_by("pk"))


def announce(change: Change) -> None:
    market_changed.send(None, organisation=current_organisation(), change=change)
    if change.published or change.what not in UNPUBLISHED_INPUTS:
        for follower in followers():
            with within(follower):
                market_changed.send(None, organisation=follower, change=change, followed=True)


def note_traded_days(days: Iterable[date]) -> None:
    """Whoever stores trades or history calls this."""
    TradedDay.objects.bulk_create((TradedDay(date=day) for day in set(days)), ignore_conflicts=True)
