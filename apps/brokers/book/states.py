"""Reading and changing portfolios' states. Each change of the book is one revision."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from datetime import date, datetime
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

from django.db.models import Q, QuerySet
from django.utils import timezone

from apps.brokers import bulk
from apps.brokers.book import encoding
from apps.brokers.changes import ask_for_revaluation
from apps.brokers.models import Portfolio, PortfolioRate, State
from apps.brokers.models.rates import OwnRate
from apps.brokers.rules.assets import Contract
from apps.brokers.rules.positions import Entry, Reason
from apps.brokers.rules.rates import BrokerRate, Category, Pair
from apps.tenants import inserting
from apps.tenants.locks import lock_until_commit


class Change(NamedTuple):
    """None leaves that text as it was."""

    portfolio: int
    since: datetime
    contract: str | None = None
    positions: str | None = None


def latest_revision() -> int:
    return State.objects.order_by("-revision").values_list("revision", flat=True).first() or 0


def current() -> QuerySet[State]:
    return State.objects.filter(replaced=None)


def standing(first: int, last: int | None = None) -> QuerySet[State]:
    """The states of a revision, or of any from `first` to `last`."""
    return State.objects.filter(Q(replaced=None) | Q(replaced__gt=first), revision__lte=first if last is None else last)


def lock_book() -> None:
    """Writers take turns, so that revisions are committed in their order."""
    lock_until_commit("book")


def own_rate(row: OwnRate) -> BrokerRate:
    minimum = None if row.minimum_down is None else Pair(row.minimum_down, row.minimum_up)
    return BrokerRate(Pair(row.down, row.up), minimum)


class Revision:
    """One change of the book, made in the caller's transaction."""

    def __init__(self) -> None:
        lock_book()

    @cached_property
    def number(self) -> int:
        ask_for_revaluation()
        return latest_revision() + 1

    def write(self, changes: Iterable[Change]) -> int:
        """Returns how many portfolios really changed."""
        count = 0
        for part in bulk.parts(changes):
            rows = current().filter(portfolio__in=bulk.listed([change.portfolio for change in part]))
            before = {owner: rest for owner, *rest in rows.values_list("portfolio", "pk", "contract", "positions")}
            times = {since: bulk.stored_time(since) for since in {change.since for change in part}}
            replaced, added = [], []
            for owner, since, contract, positions in part:
                pk, *was = before.get(owner, (None, "", ""))
                texts = [was[0] if contract is None else contract, was[1] if positions is None else positions]
                if texts != was:
                    replaced += [pk] if pk else []
                    added.append((owner, self.number, times[since], *texts))
            if added:
                State.objects.filter(pk__in=bulk.listed(replaced)).update(replaced=self.number)
                inserting.insert(State, ("portfolio_id", "revision", "since", "contract", "positions"), added)
            count += len(added)
        return count

    def restate_contracts(self, portfolios: Collection[int]) -> None:
        """Bring states in line with their portfolios' terms, categories and own rates."""
        now = timezone.now()
        terms = Portfolio.objects.values_list(
            "pk", "client__category", "liquid_list", "use_sets", "count_fees", "clearing_house"
        )
        for part in bulk.parts(sorted(portfolios)):
            higher = defaultdict(list)
            for rate in bulk.among(PortfolioRate.objects.order_by("asset"), "portfolio", part):
                higher[rate.portfolio_id].append((rate.asset, own_rate(rate)))
            rows = list(bulk.among(terms, "pk", part))
            self.write(Change(row[0], now, _contract(*row[1:], tuple(higher.get(row[0], ())))) for row in rows)


@lru_cache(maxsize=4096)
def _contract(category: str, *terms: Any) -> str:
    return encoding.write_contract(Contract(Category(category), *terms))


def _settled(entry: Entry, day: date) -> Entry:
    """A trade that settled before the day is part of the balance."""
    if entry.reason is Reason.TRADE and entry.settles and entry.settles < day:
        return replace(entry, reason=Reason.BALANCE, settles=None)
    return entry


def post(movements: Iterable[tuple[datetime, int, Sequence[Entry]]]) -> None:
    """Add entries to portfolios. Each of a portfolio's times gets a state, as a shortfall may date from any of them."""
    timelines: dict[int, dict[datetime, list[Entry]]] = defaultdict(lambda: defaultdict(list))
    for time, portfolio, entries in movements:
        timelines[portfolio][time] += entries
    queues = {owner: sorted(timeline, reverse=True) for owner, timeline in timelines.items()}
    while times := {owner: queue.pop() for owner, queue in queues.items() if queue}:
        revision, merged = Revision(), {}
        for owner, text in bulk.among(current().values_list("portfolio", "positions"), "portfolio", times):
            entries = [*encoding.read_entries(text), *timelines[owner][times[owner]]]
            merged[owner] = [_settled(entry, timezone.localdate(times[owner])) for entry in entries]
        revision.write(Change(owner, times[owner], positions=text) for owner, text in encoding.write_entries(merged))
