"""Noting that days must be checked again, because something that their checks read has changed."""

from collections.abc import Collection
from datetime import date

from django.db import transaction
from django.db.models import F, OuterRef, QuerySet, Subquery
from django.utils import timezone

from apps.funds.models import Holdings
from apps.tenants.locks import lock_journals


@transaction.atomic
def recheck(since: date | None = None, funds: Collection[int] | None = None) -> None:
    """The days from `since` on. A change with no date leaves the past alone, and touches each fund's latest day."""
    lock_journals()
    days = Holdings.objects.all() if funds is None else Holdings.objects.filter(fund__in=list(funds))
    if since is None or since == date.min:
        come = Holdings.objects.filter(fund=OuterRef("fund"), date__lte=timezone.localdate())
        latest = come.order_by("-date").values("date")[:1]
        days = days.filter(date=Subquery(latest))
    else:
        days = days.filter(date__gte=since)
    days.update(revision=F("revision") + 1)


def unchecked() -> QuerySet[Holdings]:
    return Holdings.objects.filter(revision__gt=F("checked_revision")).exclude(fund__ended__lt=F("date"))
