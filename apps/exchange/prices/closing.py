"""Closing days in order, each from the one before it, and closing them again when their inputs change."""

import hashlib
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field
from datetime import date

from django.db import transaction
from django.utils.translation import gettext_lazy as _

from apps.exchange.prices import calculation, followers, look_back, minutes, parquet, publications, signals
from apps.exchange.prices.duties import CLOSE_THE_DAY
from apps.exchange.prices.inputs import Inputs, gather
from apps.exchange.prices.models import Calculation, DailyPrice, Pending
from apps.exchange.prices.schedule import DAY
from apps.exchange.prices.tape import segments
from apps.market import models as facts
from apps.market.reading import Market
from apps.tenants import audit
from apps.tenants.actors import Actor
from apps.tenants.files import save_file
from apps.tenants.inserting import insert_objects
from apps.tenants.phrases import Text, lazily

Results = dict[str, calculation.Closed]


@dataclass
class Outcome:
    closed: list[date] = field(default_factory=list)
    revised: list[date] = field(default_factory=list)
    unchanged: list[date] = field(default_factory=list)


def closed_days() -> set[date]:
    return set(Calculation.objects.filter(is_latest=True).values_list("day", flat=True))


def unclosed_days(through: date) -> set[date]:
    """Trading days with trades, quotes or a security's history that were never closed."""
    closed = Calculation.objects.filter(is_latest=True).values("day")
    securities = facts.Instrument.objects.filter(kind__in=facts.Instrument.SECURITIES).values("ticker")
    history = facts.DailyPrice.objects.filter(origin=facts.Origin.LOADED, ticker__in=securities)
    candidates = facts.TradedDay.objects.filter(date__lte=through).exclude(date__in=closed).values("date")
    market = Market()
    on_tape = segments.days_with_rows(segments.current().filter(day__lte=through).exclude(day__in=closed))
    return {
        # Quotes alone do not make a trading day.
        *(day for day in on_tape if market.calendar.is_trading(day)),
        *history.filter(date__in=candidates).values_list("date", flat=True).distinct(),
    }


def first_day_with_data() -> date:
    return min(closed_days() | unclosed_days(date.max), default=date.max)


def close_days(
    actor: Actor, through: date, asked: Collection[date] = (), progress: Callable[[int, int], None] | None = None
) -> Outcome:
    """Close the days asked for and all days with data up to `through`; recheck closed days that follow a change.

    The caller holds the lane. Each day is a transaction of its own, so a run that is cut short loses nothing.
    """
    # The notes are read first: a change that comes later leaves a note of its own.
    notes = list(Pending.objects.order_by("first", "pk"))
    closed = closed_days()
    last_closed = max(closed, default=date.min)
    through = max(through, last_closed)
    notes = [note for note in notes if note.first <= through]
    wanted = {*asked, *unclosed_days(through)}
    since = min((note.first for note in notes), default=date.max)
    first = min([since, *wanted])
    days = sorted(day for day in wanted | closed if day >= first)
    market, outcome = Market(), Outcome()
    if notes:
        followers.hand_over_other_history(since, min(max(note.last for note in notes), through))
    for done, day in enumerate(days):
        if day in wanted or day >= since:
            # Should the run stop after this day, a note must be left for the closed days that follow it.
            note = Pending(first=day + DAY, last=day + DAY) if day < min(since, last_closed) else None
            changed = _close_day(actor, market, day, _reason(notes, day), note, in_full=day in wanted)
            (outcome.closed if day not in closed else outcome.revised if changed else outcome.unchanged).append(day)
            if changed and note:
                since, notes = note.first, [*notes, note]
        if progress:
            progress(done + 1, len(days))
    with transaction.atomic():
        seen = Pending.objects.filter(pk__in=[note.pk for note in notes])
        seen.filter(last__lte=through).delete()
        seen.update(first=through + DAY)
    return outcome


def _reason(notes: Sequence[Pending], day: date) -> Text:
    reasons = [note.reason for note in notes if note.first <= day <= note.last and note.reason]
    if not reasons and (earlier := [note for note in notes if note.first <= day]):
        reasons = [_("An earlier change affects this day."), *(note.reason for note in earlier if note.reason)]
    reasons = reasons or [_("The day was calculated again from changed data.")]
    return lazily(lambda: " ".join(dict.fromkeys(map(str, reasons))))


def _close_day(actor: Actor, market: Market, day: date, reason: Text, note: Pending | None, *, in_full: bool) -> bool:
    """Whether a new version was made. Unless `in_full`, securities listed since then are not added to an old day."""
    latest = Calculation.objects.filter(day=day, is_latest=True).first()
    listed = set(latest.prices.values_list("ticker", flat=True)) if latest and not in_full else None
    inputs = gather(market, day, listed)
    changed = latest is None or latest.fingerprint != inputs.fingerprint
    if changed:
        results = calculation.close(inputs)
        version = _draft(inputs, results)
    with transaction.atomic():
        if changed:
            _store(actor, version, inputs, results, market, reason)
            if note:
                note.save()
        signals.day_closed.send(None, organisation=actor.organisation, day=day, changed=changed)
        CLOSE_THE_DAY.complete(day.isoformat())
    return changed


def _draft(inputs: Inputs, results: Results) -> Calculation:
    kept = parquet.encode(look_back.as_table({ticker: each.look_back for ticker, each in results.items()}))
    sources = {each.row.source for each in results.values()}
    return Calculation(
        day=inputs.day,
        fingerprint=inputs.fingerprint,
        inputs_file=inputs.save(),
        minutes_file=minutes.save(inputs, {ticker: each.minutes for ticker, each in results.items()}),
        look_back_file=save_file(f"prices/{inputs.day}", ".parquet", kept),
        look_back_digest=hashlib.sha256(kept).hexdigest(),
        has_minutes=any(each.tape for each in results.values()) or DailyPrice.Source.HISTORY not in sources,
    )


def _store(actor: Actor, version: Calculation, inputs: Inputs, results: Results, market: Market, reason: Text) -> None:
    rows = [each.row for each in results.values()]
    version.publication = publications.publish_day(actor, version.day, rows, market, reason)
    Calculation.objects.filter(day=version.day, is_latest=True).update(is_latest=False)
    version.save()
    for row in rows:
        row.calculation_id = version.pk
    insert_objects(DailyPrice, rows)
    followers.hand_over_day(version.day, rows)
    traded = {ticker: (each.tape, each.day.minutes) for ticker, each in results.items() if each.day}
    followers.hand_over_minute(inputs, inputs.trading.session.main.end, traded)
    audit.record(
        actor, "day.closed", version.day, after={"version": version.publication.version, "inputs": version.fingerprint}
    )
