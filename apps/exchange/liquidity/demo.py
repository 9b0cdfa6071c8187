"""The demo exchange's lists, its archive of morning files, and coefficients for those who follow it."""

from apps.exchange.liquidity import jobs, publications
from apps.exchange.liquidity.models import CoefficientDay, Morning, Ranking
from apps.exchange.prices import reading
from apps.exchange.prices.fiction.listing import INDEX
from apps.exchange.prices.fiction.past import published_on_time
from apps.market.reading import Market
from apps.tenants.dated import change_settings
from apps.tenants.demonstration import Demo, demo_step
from apps.tenants.work import run_now

#: The demo's past is calculated for this many trading days; the scheduler leaves the earlier ones alone.
ARCHIVE_DAYS = 10
#: A broker's set needs a correlation on each of 30 trading days.
COEFFICIENT_DAYS = 31
PUBLISHED = (
    (Ranking, publications.ILLIQUID_LIST),
    (Morning, publications.SPREAD_BETA),
    (CoefficientDay, publications.COEFFICIENTS),
)


@demo_step(30)
def publish_the_past(demo: Demo) -> None:
    with demo.acting("exchange") as actor, published_on_time():
        days = reading.closed_days(actor.organisation)
        change_settings(actor, {"main_index": INDEX, "illiquid_duties": "no"})
        change_settings(actor, {"illiquid_duties": "yes"}, days[-ARCHIVE_DAYS])
        run_now(jobs.COEFFICIENTS, {"from": days[-COEFFICIENT_DAYS], "to": days[-1]}, actor)
        for ranking in Ranking.objects.order_by("day"):
            run_now(jobs.ILLIQUID_LIST, {"quarter": str(ranking.quarter)}, actor)
        coming = Market().calendar.add_trading_days(days[-1], 1)
        run_now(jobs.SPREAD_BETA, {"from": days[-ARCHIVE_DAYS], "to": coming}, actor)
        for model, kind in PUBLISHED:
            for publication in kind.current():
                model.objects.filter(day=publication.date).update(done_at=publication.published_at)
