"""Preparing a trading day's spreads and betas from the days before it."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from math import prod

from django.db import transaction
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from apps.exchange.liquidity import index_history, publications, results, signals
from apps.exchange.liquidity.duties import PUBLISH_MORNING
from apps.exchange.liquidity.models import Figure, Morning
from apps.exchange.liquidity.parameters import MAIN_INDEX
from apps.exchange.liquidity.rules import daily
from apps.exchange.liquidity.wording import listed, sentences
from apps.exchange.prices import reading
from apps.market.models import Instrument
from apps.market.reading import Market
from apps.tenants.actors import Actor
from apps.tenants.phrases import Text, phrase


@dataclass(frozen=True)
class Inputs:
    """Each list of closes runs along `days`."""

    days: list[date]
    index: list[daily.Close]
    kinds: dict[str, str]
    closes: dict[str, list[daily.Close]]

    def figures(self, *tickers: str) -> dict[str, daily.Figures]:
        index = daily.deviations(self.index)
        return {
            ticker: daily.figures(self.closes[ticker], index, is_share=self.kinds[ticker] == Instrument.Kind.SHARE)
            for ticker in tickers
        }


def prepare(actor: Actor, day: date) -> Morning:
    market = Market()
    days = market.calendar.trading_days_before(day, daily.DAYS + 1)
    expected = market.calendar.is_trading(day) and day <= timezone.localdate()
    with results.calculating(Morning, day, days[0], expected=expected) as row:
        results.require_trading(market.calendar, day)
        results.require_closed(actor, days[-1])
        index = index_history.find(market, MAIN_INDEX.on(day))
        inputs, unclosed = _gather(market, days, index)
        row.index = index.ticker if index else ""
        row.index_volatility = daily.volatility(daily.deviations(inputs.index))
        row.remark = sentences([_about_index(day, index, inputs), unclosed])
        _store(actor, market, row, inputs)
    return row


def _gather(market: Market, days: list[date], index: Instrument | None) -> tuple[Inputs, Text]:
    prices = reading.daily(market.organisation, days[0], days[-1])
    known = (market.instruments.get(ticker) for ticker in prices.get(days[-1], {}))
    kinds = {each.ticker: each.kind for each in known if each and each.is_security}

    def close(ticker: str, before: date, day: date) -> daily.Close:
        row = prices.get(day, {}).get(ticker)
        if row is None:
            return daily.Close()
        ratios = (ratio for when, ratio in market.splits.get(ticker, {}).items() if before < when <= day)
        return daily.Close(row.close, row.bid, row.ask, row.traded, prod(ratios, start=Decimal(1)))

    steps = list(zip([days[0], *days], days, strict=False))
    closes = {ticker: [close(ticker, *step) for step in steps] for ticker in sorted(kinds)}
    levels = index_history.closes(market, index, days[0], days[-1])
    unclosed = [day for day in days if day not in prices]
    remark = phrase(_("There are no prices for these trading days: %(days)s."), days=listed(unclosed))
    inputs = Inputs(days, [daily.Close(levels.get(day)) for day in days], dict(sorted(kinds.items())), closes)
    return inputs, remark if unclosed else ""


def _about_index(day: date, index: Instrument | None, inputs: Inputs) -> Text:
    if index is None:
        return index_history.why_none(MAIN_INDEX.on(day))
    missing = [each for each, level in zip(inputs.days, inputs.index, strict=True) if not level.close]
    return phrase(index_history.NO_VALUES, index=index.ticker, days=listed(missing)) if missing else ""


def _store(actor: Actor, market: Market, row: Morning, inputs: Inputs) -> None:
    figures = [
        Figure(
            ticker=ticker,
            kind=inputs.kinds[ticker],
            spread=each.spread,
            spread_days=each.spread_days,
            volatility=each.volatility,
            beta=each.beta,
            gaps=list(each.gaps),
        )
        for ticker, each in inputs.figures(*inputs.kinds).items()
    ]
    earlier, row.inputs_file = row.inputs_file, results.save_inputs(inputs, row.inputs_file)
    with transaction.atomic():
        results.store(row)
        if row.inputs_file != earlier:
            row.figures.all().delete()
            for figure in figures:
                figure.morning = row
            Figure.objects.bulk_create(figures)
            signals.morning_changed.send(None, day=row.day)
        PUBLISH_MORNING.complete(row.day.isoformat())
        publications.publish_morning(actor, market, row, figures)
