"""Market data as the rules take it."""

from collections.abc import Collection, Iterable
from dataclasses import replace
from datetime import date
from decimal import Decimal

from apps.funds import models
from apps.funds.inputs.series import in_todays_units, with_tracking_data
from apps.funds.rules import facts
from apps.funds.rules.facts import Asset, Contract, Cover, MarketDay, Quote
from apps.market.kinds.columns import CURRENCIES
from apps.market.models import Accrued, DailyPrice, Delta, Instrument
from apps.market.reading import Market


def market_on(
    day: date, market: Market, covers: Iterable[Cover], names: Collection[str] | None = None, since: date | None = None
) -> MarketDay:
    """Prices for `names`, or for everything, and what the covers' correlations need.

    A delta or a correlation counts only for its own day; `since` admits older ones, until today's are disclosed.
    """
    listed = market.contracts.keys() if names is None else market.contracts.keys() & names
    contracts = {ticker: _contract(ticker, market) for ticker in listed}
    disclosures = list(models.IssuerEvent.objects.filter(date__lte=day).order_by("pk"))
    instruments = _instruments(
        market,
        None
        if names is None
        else {*names, *(each.underlying for each in contracts.values()), *(row.ticker for row in disclosures)},
    )
    assets = _assets(market, instruments)
    contracts = {ticker: contract for ticker, contract in contracts.items() if contract.underlying in assets}
    events = tuple(
        facts.IssuerEvent(row.ticker, assets[row.ticker].issuer, row.event, row.date, row.ended)
        for row in disclosures
        if row.ticker in assets
    )
    oldest = last_trading_day(since or day, market)
    today = MarketDay(
        day,
        assets,
        contracts,
        _quotes(day, oldest, market, instruments) | _averages(day, market, contracts.values(), assets),
        market.fx_rates(day),
        _deltas(day, oldest, market, contracts),
        specifications={
            row.spec: facts.Specification(**{name: getattr(row, name) for name in facts.Specification.__annotations__})
            for row in models.Specification.objects.all()
        },
        events=events,
        disclosed_since=market.calendar.add_working_days(since, -1) if since else None,
        other_issuers=frozenset() if names is None else _issuers(market),
    )
    return with_tracking_data(today, covers, market)


def last_trading_day(day: date, market: Market) -> date:
    return day if market.calendar.is_trading(day) else market.calendar.add_trading_days(day, -1)


def _instruments(market: Market, tickers: Collection[str] | None) -> dict[str, Instrument]:
    if tickers is None:
        return market.instruments
    return {row.ticker: row for row in market.layers(Instrument, lambda rows: rows.filter(ticker__in=list(tickers)))}


def _issuers(market: Market) -> frozenset[str]:
    return frozenset(dict(market.layers(Instrument, lambda rows: rows.values_list("ticker", "issuer"))).values())


def _assets(market: Market, instruments: dict[str, Instrument]) -> dict[str, Asset]:
    assets = {code: Asset(code, "currency") for code in CURRENCIES | market.currencies}
    for ticker, row in instruments.items():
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
        return replace(contract, underlying=future.underlying, **under)
    return contract


def _last_prices(day: date, recent: date, market: Market, tickers: set[str]) -> dict[str, tuple[Decimal, date]]:
    """Each latest close, else weighted average. Whole histories are searched only for those with no recent price."""
    wanted = {"ticker__in": list(tickers), "date__range": (recent, day)}
    rows = market.layers(
        DailyPrice, lambda found: found.filter(**wanted).values_list("ticker", "date", "close", "vwap")
    )
    if older := tickers - {ticker for ticker, _day, close, vwap in rows if close or vwap}:
        averaged = market.latest(DailyPrice, "ticker", "date", older, date__lte=day, vwap__isnull=False)
        found = [*averaged.values(), *market.latest_closes(day, older).values()]
        rows += [(row.ticker, row.date, row.close, row.vwap) for row in found]
    rows.sort(key=lambda row: row[1])
    return {ticker: (close or vwap, dated) for ticker, dated, close, vwap in rows if close or vwap}


def _quotes(day: date, recent: date, market: Market, instruments: dict[str, Instrument]) -> dict[str, Quote]:
    bonds = {ticker: row.face for ticker, row in instruments.items() if row.kind == Instrument.Kind.BOND}
    amortised = market.latest(Accrued, "ticker", "date", bonds, date__lte=day, face__isnull=False)
    faces, accrued = bonds | {ticker: row.face for ticker, row in amortised.items()}, market.accrued(day, bonds)
    return {
        ticker: Quote(in_todays_units(price, ticker, dated, day, market), dated, faces.get(ticker), accrued.get(ticker))
        for ticker, (price, dated) in _last_prices(day, recent, market, set(instruments)).items()
    }


def _averages(day: date, market: Market, contracts: Iterable[Contract], assets: dict[str, Asset]) -> dict[str, Quote]:
    """Appendix §1.4: the weighted average prices of commodity futures."""
    futures = {each.future or each.ticker for each in contracts if assets[each.underlying].kind == "commodity"}
    rows = market.latest(DailyPrice, "ticker", "date", futures, date__lte=day, vwap__isnull=False)
    return {ticker: Quote(row.vwap, row.date) for ticker, row in rows.items() if row.vwap}


def _deltas(day: date, oldest: date, market: Market, contracts: dict[str, Contract]) -> dict[str, Decimal]:
    """Appendix §3: a category's delta is its call's. A put's own delta, being negative, is that less one."""
    loaded = market.latest(Delta, "ticker", "date", date__range=(oldest, day))
    options = [_contract(ticker, market) for ticker in sorted(loaded) if ticker in market.contracts]
    by_category = {}
    for option in sorted(options, key=lambda option: (loaded[option.ticker].date, option.kind == "call")):
        delta = loaded[option.ticker].delta
        by_category[option.category] = 1 + delta if delta < 0 else delta
    return {ticker: by_category[each.category] for ticker, each in contracts.items() if each.category in by_category}
