"""Market data as the rules take it."""

from collections.abc import Collection, Iterable
from dataclasses import replace
from datetime import date
from decimal import Decimal

from apps.funds import models
from apps.funds.inputs.series import with_tracking_data
from apps.funds.rules import facts
from apps.funds.rules.facts import Asset, Contract, Cover, MarketDay, Quote
from apps.market import models as market_models
from apps.market.kinds.columns import CURRENCIES
from apps.market.reading import Market


def market_on(
    day: date, market: Market, covers: Iterable[Cover], names: Collection[str] | None = None, since: date | None = None
) -> MarketDay:
    """Prices for `names`, or for everything, and what the covers' correlations need.

    A delta counts only for its own trading day; `since` admits older ones, for use before today's are disclosed.
    """
    assets = _assets(market)
    contracts = {
        ticker: contract
        for ticker in (market.contracts if names is None else market.contracts.keys() & names)
        if (contract := _contract(ticker, market)).underlying in assets
    }
    events = tuple(
        facts.IssuerEvent(row.ticker, assets[row.ticker].issuer, row.event, row.date, row.ended)
        for row in models.IssuerEvent.objects.filter(date__lte=day).order_by("pk")
        if row.ticker in assets
    )
    priced = None if names is None else {*names, *(contract.underlying for contract in contracts.values())}
    today = MarketDay(
        day,
        assets,
        contracts,
        _quotes(day, market, priced, assets, contracts.values()),
        market.fx_rates(day),
        _deltas(day, last_trading_day(since or day, market), market, contracts),
        specifications={
            row.spec: facts.Specification(**{name: getattr(row, name) for name in facts.Specification.__annotations__})
            for row in models.Specification.objects.all()
        },
        events=events,
    )
    return with_tracking_data(today, covers, market)


def last_trading_day(day: date, market: Market) -> date:
    return day if market.calendar.is_trading(day) else market.calendar.add_trading_days(day, -1)


def _assets(market: Market) -> dict[str, Asset]:
    assets = {code: Asset(code, "currency") for code in CURRENCIES | market.currencies}
    for ticker, row in market.instruments.items():
        named = ticker, row.kind, row.currency, row.name, row.issuer, row.isin
        assets[ticker] = Asset(*named, row.lot, row.government, row.rating, row.index_of)
    for terms in models.SecurityTerms.objects.values("ticker", "restricted", "type", "issue", "tranche", "series"):
        if terms["ticker"] in assets:
            assets[terms["ticker"]] = replace(assets[terms["ticker"]], **terms)
    return assets


def _contract(ticker: str, market: Market) -> Contract:
    row = market.contracts[ticker]
    contract = Contract(ticker, row.kind, row.spec, row.underlying, row.lot, row.last_day, row.strike)
    if future := market.contracts.get(row.underlying):
        under = {"future": future.ticker, "future_lot": future.lot, "future_last_day": future.last_day}
        return replace(contract, underlying=future.underlying, **under)  # type: ignore[arg-type]
    return contract


def _quotes(
    day: date, market: Market, tickers: set[str] | None, assets: dict[str, Asset], contracts: Iterable[Contract]
) -> dict[str, Quote]:
    def averages(among: Collection[str] | None, **more: bool) -> dict[str, market_models.DailyPrice]:
        return market.latest(
            market_models.DailyPrice, "ticker", "date", among, date__lte=day, vwap__isnull=False, **more
        )

    rows = [*averages(tickers, close__isnull=True).values(), *market.latest_closes(day, tickers).values()]
    faces, accrued = market.faces(day), market.accrued(day, tickers)
    quotes = {}
    for row in sorted(rows, key=lambda row: row.date):
        price = row.close or row.vwap
        if row.ticker in assets and price:
            if row.ticker in market.splits:
                ratio = market.split_ratio(row.ticker, row.date, day)
                price = price * ratio.denominator / ratio.numerator
            bond = (
                (faces.get(row.ticker), accrued.get(row.ticker)) if assets[row.ticker].kind == "bond" else (None, None)
            )
            quotes[row.ticker] = Quote(price, row.date, *bond)
    futures = {each.future or each.ticker for each in contracts if assets[each.underlying].kind == "commodity"}
    return quotes | {ticker: Quote(row.vwap, row.date) for ticker, row in averages(futures).items()}


def _deltas(day: date, oldest: date, market: Market, contracts: dict[str, Contract]) -> dict[str, Decimal]:
    """Appendix §3: a category's delta is its call's. A put's own delta, being negative, is that less one."""
    loaded = market.latest(market_models.Delta, "ticker", "date", date__range=(oldest, day))
    options = [_contract(ticker, market) for ticker in sorted(loaded) if ticker in market.contracts]
    by_category = {}
    for option in sorted(options, key=lambda option: (loaded[option.ticker].date, option.kind == "call")):
        delta = loaded[option.ticker].delta
        by_category[option.category] = 1 + delta if delta < 0 else delta
    return {ticker: by_category[each.category] for ticker, each in contracts.items() if each.category in by_category}
