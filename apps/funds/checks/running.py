"""Checking funds for a day, and storing what was found."""

import gc
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from datetime import date, timedelta
from functools import cache

from django.db import transaction
from django.db.models import Exists, OuterRef, Q, QuerySet, Subquery

from apps.funds import stored
from apps.funds.breaches.tracking import follow_findings
from apps.funds.checks import schedule
from apps.funds.checks.results import Result, result_of
from apps.funds.checks.staleness import recheck
from apps.funds.inputs.books import books_on, covers_on
from apps.funds.inputs.market import market_on
from apps.funds.models import Exposure, Fund, FundDay, Holdings, LimitCheck
from apps.funds.rules.facts import MarketDay
from apps.funds.rules.valuation import Pricing
from apps.market.reading import Market
from apps.tenants.files import read_file, save_file
from apps.tenants.inserting import insert_objects
from apps.tenants.locks import lock_journals

FUNDS_IN_A_TRANSACTION = 100


def stored_market(name: str) -> MarketDay:
    return stored.load(read_file(name), MarketDay)


def funds_on(day: date) -> QuerySet[Fund]:
    """Those that have not ended, less those whose first holdings are later."""
    held = Holdings.objects.filter(fund=OuterRef("pk"))
    begun = Q(Exists(held.filter(date__lte=day))) | ~Exists(held)
    return Fund.objects.filter(begun).exclude(ended__lt=day)


@contextmanager
def _collecting_rarely() -> Iterator[None]:
    """The checks make millions of short-lived tuples and no cycles; looking for cycles took a quarter of the time."""
    usual = gc.get_threshold()
    gc.set_threshold(200_000)
    try:
        yield
    finally:
        gc.set_threshold(*usual)


@_collecting_rarely()
def check_funds(day: date, funds: Sequence[Fund], progress: Callable[[int, int], None]) -> Counter[str]:
    # Read before any input, so that a change made during the run leaves the day due again.
    revisions = dict(Holdings.objects.filter(date=day).values_list("fund", "revision"))
    market = Market()
    covers = covers_on(day, funds, market)
    if not schedule.prices_are_in(day, market):
        revisions = {}
    pricing = Pricing(market_on(day, market, (cover for each in covers.values() for cover in each)))
    snapshot = save_file("fund-checks", ".json", stored.dump(pricing.market).encode())
    market_of, totals = cache(stored_market), Counter[str]()
    for start in range(0, len(funds), FUNDS_IN_A_TRANSACTION):
        part = funds[start : start + FUNDS_IN_A_TRANSACTION]
        held = list(Holdings.objects.filter(date=day, fund__in=part).select_related("fund"))
        books, earlier = books_on(day, held, market, covers), _earlier_days(day, part)
        results = [
            result_of(fund, books.get(fund.pk), pricing, earlier.get(fund.pk), market_of, market) for fund in part
        ]
        for result in results:
            result.day.market = snapshot
            totals.update(breaches=result.day.breaches, warnings=result.day.warnings, unknowns=result.day.unknowns)
        with transaction.atomic():
            lock_journals()
            _store(day, part, results)
            follow_findings(day, part, market.calendar)
            _mark_checked(held, revisions)
        progress(start + len(part), len(funds))
    with transaction.atomic():
        lock_journals()
        schedule.update_duty(day, market)
    return totals


def _earlier_days(day: date, funds: Sequence[Fund]) -> dict[int, FundDay]:
    before = FundDay.objects.filter(fund=OuterRef("pk"), date__lt=day).exclude(book="").order_by("-date")
    latest = Fund.objects.filter(pk__in=[fund.pk for fund in funds]).values(day=Subquery(before.values("pk")[:1]))
    return {each.fund_id: each for each in FundDay.objects.filter(pk__in=latest).defer("book")}


def _store(day: date, funds: Sequence[Fund], results: list[Result]) -> None:
    # Each day's hedges start from the day before's, so a correction is carried forward.
    had = dict(FundDay.objects.filter(date=day, fund__in=funds).values_list("fund", "hedges"))
    changed = [each.day.fund_id for each in results if had.get(each.day.fund_id) != each.day.hedges]
    # So is a change of the book, where a later breach may have had its cause judged against it (§3.5).
    if breached := set(
        FundDay.objects.filter(date__gt=day, fund__in=funds, breaches__gt=0).values_list("fund", flat=True)
    ):
        books = dict(FundDay.objects.filter(date=day, fund__in=breached).values_list("fund", "book"))
        days = (each.day for each in results if each.day.fund_id in breached)
        changed += [each.fund_id for each in days if books.get(each.fund_id) != each.book]
    recheck(day + timedelta(1), changed)
    for model in (FundDay, LimitCheck, Exposure):
        model.objects.filter(date=day, fund__in=funds).delete()
    FundDay.objects.bulk_create(result.day for result in results)
    insert_objects(LimitCheck, [check for result in results for check in result.checks])
    insert_objects(Exposure, [exposure for result in results for exposure in result.exposures])


def _mark_checked(held: list[Holdings], revisions: dict[int, int]) -> None:
    by_revision = defaultdict(list)
    for each in held:
        if each.fund_id in revisions:
            by_revision[revisions[each.fund_id]].append(each.pk)
    for revision, rows in by_revision.items():
        Holdings.objects.filter(pk__in=rows).update(checked_revision=revision)
