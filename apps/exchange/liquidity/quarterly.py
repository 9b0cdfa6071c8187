"""Ranking a quarter and publishing its list."""

from collections.abc import Callable
from datetime import date

from django.db import transaction
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from apps.exchange.liquidity import measuring, publications, results, signals
from apps.exchange.liquidity.duties import PUBLISH_LIST
from apps.exchange.liquidity.models import Ranking, Standing
from apps.exchange.liquidity.rules import quarters, ranking
from apps.exchange.liquidity.rules.quarters import Quarter
from apps.exchange.liquidity.wording import NOT_CLOSED, UNKNOWN_CALENDAR, listed
from apps.exchange.prices import reading
from apps.market.reading import Market
from apps.tenants import audit
from apps.tenants.actors import Actor
from apps.tenants.errors import Refusal
from apps.tenants.numbers import round_half_up
from apps.tenants.phrases import phrase


def rank(
    actor: Actor, quarter: Quarter, *, confirm_days: bool = False, progress: Callable[[int, int], None]
) -> Ranking:
    market = Market()
    days = market.calendar.trading_days(quarter.first, quarter.last)
    has_ended = not days or days[-1] <= timezone.localdate()
    with results.calculating(Ranking, quarter.last, quarter.first, expected=has_ended) as row:
        if not has_ended:
            raise Refusal(_("The quarter %(quarter)s has not ended."), quarter=quarter)
        if not days:
            raise Refusal(_("The quarter %(quarter)s has no trading days."), quarter=quarter)
        if missing := sorted({*days} - {*reading.closed_days(actor.organisation, quarter.first, quarter.last)}):
            raise Refusal(NOT_CLOSED, days=listed(missing))
        results.settle_prices(actor, quarter.last)

        def is_confirmed(day: date) -> bool:
            return confirm_days or day.isoformat() in row.confirmed_days

        measures, doubtful = measuring.measure(days, is_confirmed, progress)
        row.publish_by = quarters.publish_by(quarter, market.calendar)
        row.in_force_from = quarters.in_force_from(quarter, market.calendar)
        year = row.in_force_from.year
        row.remark = "" if market.calendar.is_known(year) else phrase(UNKNOWN_CALENDAR, year=year)
        _store(actor, market, row, _standings(market, measures), [day.isoformat() for day in doubtful])
    return row


def _standings(market: Market, measures: dict[str, ranking.Measures]) -> list[Standing]:
    kinds = {ticker: each.kind for ticker, each in market.instruments.items() if each.is_security}
    measures = {ticker: own for ticker, own in measures.items() if ticker in kinds}
    standings = []
    for ticker, weight in ranking.weights(measures, kinds).items():
        own = measures[ticker]
        verdict = ranking.judge(kinds[ticker], weight, own)
        figures = {**vars(own), "value": round_half_up(own.value, 10), "weight": round_half_up(weight, 20)}
        standings.append(
            Standing(ticker=ticker, kind=kinds[ticker], verdict=verdict, illiquid=verdict.is_illiquid, **figures)
        )
    return standings


@transaction.atomic
def _store(actor: Actor, market: Market, row: Ranking, standings: list[Standing], confirmed: list[str]) -> None:
    newly_confirmed, row.confirmed_days = sorted({*confirmed} - {*row.confirmed_days}), confirmed
    results.store(row)
    row.standings.all().delete()
    for standing in standings:
        standing.ranking = row
    Standing.objects.bulk_create(standings)
    PUBLISH_LIST.complete(row.day.isoformat())
    signals.list_calculated.send(None, quarter=row.quarter)
    if newly_confirmed:
        audit.record(actor, "quarter.days_confirmed", row.quarter, after={"days": newly_confirmed})
    publications.publish_list(actor, market, row, [each for each in standings if each.illiquid])


def in_force(day: date) -> Ranking | None:
    """§11: the latest list that has come into force. It is an older one while the governing list is held up."""
    return results.done(Ranking).filter(in_force_from__lte=day).last()
