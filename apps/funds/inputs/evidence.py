"""A depositary's own market data, for rechecking a register."""

from dataclasses import replace
from datetime import date, timedelta

from apps.funds.inputs.market import market_on
from apps.funds.inputs.series import in_todays_units, with_series
from apps.funds.rules.facts import ROUBLE, Cover, CoverItem, MarketDay
from apps.funds.rules.recheck import Evidence
from apps.funds.rules.register import Contents
from apps.market.models import FxRate
from apps.market.reading import Market


def evidence_for(contents: Contents, underlying: str, drawn_on: date, holdings_date: date) -> Evidence:
    market, entries, eve = Market(), contents.entries, drawn_on - timedelta(1)
    priced_on = contents.priced_on or holdings_date
    names = {underlying, *(entry.ticker for entry in entries), *(entry.asset.ticker for entry in entries)}
    cover = Cover(
        underlying, tuple(CoverItem(each.ticker, each.quantity, each.joined) for each in entries if each.joined)
    )
    pool = {(each.asset.ticker, underlying, each.joined) for each in entries if each.group == "pool" and each.joined}
    pooled_names = {underlying, *(name for name, _against, _joined in pool)}

    def on(day: date, since: date) -> MarketDay:
        found = market_on(day, market, [cover], names, since)
        # The manager may have pooled what would pass alone on the depositary's figures.
        return with_series(pool, found, market) if pool and pooled_names <= found.assets.keys() else found

    before, day = on(eve, min(holdings_date, priced_on, eve)), on(drawn_on, priced_on)
    # Until the close, the day's exchange rates and accrued interest go with the last prices.
    opening = {
        ticker: day.quotes.get(ticker, last)._replace(price=in_todays_units(last.price, ticker, eve, drawn_on, market))
        for ticker, last in before.quotes.items()
    }
    set_after = market.calendar.add_working_days(drawn_on, -1)
    rated = {ROUBLE, *market.latest(FxRate, "currency", "date", date__gt=set_after, date__lte=drawn_on)}
    current = replace(
        day,
        quotes={ticker: quote for ticker, quote in day.quotes.items() if quote.day >= priced_on},
        rates={currency: rate for currency, rate in day.rates.items() if currency in rated},
        disclosed_since=priced_on,
    )
    return Evidence(current, (before, replace(before, quotes=opening, rates=day.rates), day), priced_on)
