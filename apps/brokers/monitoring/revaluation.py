"""The `margin` job: value the book, then open and end margin calls and closings in one transaction."""

from datetime import datetime, timedelta

import numpy as np
from django.db import transaction
from django.db.models import Max
from django.db.models.functions import TruncDate
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from apps.brokers import bulk
from apps.brokers.book import lists, states
from apps.brokers.book.market_day import market_day
from apps.brokers.closing import closings
from apps.brokers.models import Closing, Inputs, MarginCall, Notice, Revaluation, TermsChange
from apps.brokers.monitoring import arrow_files, inputs, snapshots
from apps.brokers.monitoring.falls import BELOW_INITIAL, BELOW_MINIMUM, Fall, Replay
from apps.brokers.monitoring.results import Result
from apps.brokers.notices import journal
from apps.brokers.rules import fast
from apps.tenants import audit, inserting
from apps.tenants.errors import Refusal
from apps.tenants.files import discard_file
from apps.tenants.locks import exclusively
from apps.tenants.phrases import phrase
from apps.tenants.scope import org_url

FILES_KEPT = 2
#: Of older revaluations only each day's last is kept.
ALL_KEPT_FOR = timedelta(days=7)


def latest(at: datetime | None = None) -> Revaluation | None:
    rows = Revaluation.objects.filter(at__lte=at) if at else Revaluation.objects.all()
    return rows.order_by("at", "pk").last()


def revalue(at: datetime | None = None, *, unattended: bool = False) -> Revaluation:
    """A moment before the latest revaluation is only looked back at: no call, notice or deadline changes."""
    with exclusively("revaluation", wait=True):
        previous, revision, now = latest(), states.latest_revision(), timezone.now()
        at = min(at, now) if at else max(now, previous.at if previous else now)
        looks_back = previous is not None and at < previous.at
        if looks_back and (then := latest(at)):
            revision = then.revision
        columns = snapshots.at_revision(revision, keep=not looks_back)
        result = Result.of(columns, revision, inputs.gather(columns.assets, at))
        if unattended:
            _require_terms(result)
        file = arrow_files.save(result.table())
        return _record(result, file) if looks_back else _act(result, previous, file)


def _require_terms(result: Result) -> None:
    """A notice cannot be taken back, so none goes out by itself only because a new broker's files came out of order."""
    conditions = result.moment.conditions
    if (conditions.lists and conditions.clearing) or all(
        conditions.asset(code).is_money for code in result.columns.assets
    ):
        return
    if (np.isin(result.valuation.status, BELOW_INITIAL) & ~_open(MarginCall, result)).any():
        raise Refusal(
            _(
                "Load clearing rates and the liquid list. Without them every security counts as zero, and notices "
                "would go out. If that is right, start the revaluation yourself."
            )
        )


@transaction.atomic
def _record(result: Result, file: str) -> Revaluation:
    for old in Revaluation.objects.exclude(file="").order_by("-at", "-pk")[FILES_KEPT - 1 :]:
        discard_file(old.file)
        Revaluation.objects.filter(pk=old.pk).update(file="")
    return Revaluation.objects.create(
        at=result.moment.at,
        revision=result.revision,
        inputs=inputs.store(result.moment),
        counts=result.counts(),
        uncovered=result.uncovered(),
        faults=result.faults(),
        file=file,
    )


def _open(model: type[MarginCall | Closing], result: Result) -> np.ndarray:
    """Which of the result's portfolios have one open."""
    return np.isin(result.columns.ids, list(model.objects.filter(ended=None).values_list("portfolio", flat=True)))


def _act(result: Result, previous: Revaluation | None, file: str) -> Revaluation:
    """Only portfolios whose status has changed cost a row. One that cannot be valued stays as it was."""
    status, ids, at = result.valuation.status, result.columns.ids, result.moment.at
    called, closing = _open(MarginCall, result), _open(Closing, result)
    to_call = np.flatnonzero(np.isin(status, BELOW_INITIAL) & ~called)
    to_close = np.flatnonzero(np.isin(status, BELOW_MINIMUM) & ~closing)
    recovered = ids[called & (status == fast.OK)].tolist()
    replay = Replay(result, previous, ids[np.union1d(to_call, to_close)].tolist())
    calls, shortfalls = replay.falls(to_call, BELOW_INITIAL), replay.falls(to_close, BELOW_MINIMUM)
    with transaction.atomic():
        revaluation = _record(result, file)
        for part in bulk.parts(recovered):
            MarginCall.objects.filter(portfolio__in=bulk.listed(part), ended=None).update(ended=at)
        inserting.insert(MarginCall, ("portfolio_id", "arose"), _call_rows(calls))
        closings.end(result, np.flatnonzero(closing & (status != fast.CLOSE) & (status != fast.UNKNOWN)))
        closings.begin(shortfalls, at)
        closings.reschedule(at)
        lists.watch_rates(market_day(timezone.localdate(at)))
        notices = journal.issue(calls)
        _announce(
            revaluation, previous, calls=len(calls), notices=notices, closings=len(shortfalls), recovered=len(recovered)
        )
    return revaluation


def _call_rows(calls: list[Fall]) -> list[tuple[int, object]]:
    times = {time: bulk.stored_time(time) for time in {fall.time for fall in calls}}
    return [(fall.portfolio, times[fall.time]) for fall in calls]


def _announce(revaluation: Revaluation, previous: Revaluation | None, **counts: int) -> None:
    url = org_url("report-margin")
    if any(counts.values()):
        text = _("Margin calls: %(calls)s new, %(recovered)s ended. New closings: %(closings)s.")
        audit.emit("margin.changed", phrase(text, **counts), url=url, at=revaluation.at, **counts)
    if missing := sorted({*revaluation.faults["missing"]} - {*(previous.faults["missing"] if previous else ())}):
        text = _("Portfolios cannot be valued without a price for: %(assets)s.")
        audit.emit("margin.unpriced", phrase(text, assets=", ".join(missing[:20])), url=url, assets=missing)


def thin_out() -> None:
    """Forget the older revaluations that add nothing to a portfolio's daily history. Notices keep their inputs."""
    before = timezone.now() - ALL_KEPT_FOR
    old = Revaluation.objects.filter(at__lt=before, file="")
    last_times = old.annotate(day=TruncDate("at")).values("day").annotate(last=Max("at")).values("last")
    with exclusively("revaluation", wait=True), transaction.atomic():
        for part in bulk.parts(list(old.exclude(at__in=last_times).values_list("inputs", flat=True))):
            Revaluation.objects.filter(inputs__in=part).delete()
            Inputs.objects.filter(pk__in=part).exclude(pk__in=Notice.objects.values("inputs")).delete()
        if TermsChange.objects.filter(at__lt=before).delete()[0]:
            TermsChange.objects.create()
