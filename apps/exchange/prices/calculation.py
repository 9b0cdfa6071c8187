"""From a day's stored inputs to the arguments of the rules, and from their answers to rows."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import cache
from math import prod

import msgspec
import numpy as np
import pyarrow as pa

from apps.exchange.prices import look_back
from apps.exchange.prices.inputs import History, Inputs, Security, Trading
from apps.exchange.prices.models import DailyPrice, Segment
from apps.exchange.prices.rules import daily, market
from apps.exchange.prices.rules.current import Series
from apps.exchange.prices.rules.tape import NO_ORDER, UNSTATED, Quotes, Tape, Trades, unscaled
from apps.exchange.prices.tape import segments, tables
from apps.exchange.prices.tape.tables import array
from apps.tenants.numbers import round_half_up

TRADES, QUOTES = Segment.Kind.TRADES, Segment.Kind.QUOTES
PRICING_COLUMNS = ("price", "quantity", "mode", "board")
NO_TAPE = Tape()


def with_modes(trades: pa.Table, trading: Trading) -> pa.Table:
    """A trade's own mode stands; failing that its board's; failing that the auction hours decide."""
    stated = array(trades["mode"], missing=UNSTATED)
    for board, mode in trading.board_modes.items():
        stated = np.where((stated == UNSTATED) & tables.among(trades["board"], [board]), np.int8(mode), stated)
    return tables.with_column(trades, "mode", trading.session.modes(stated, tables.time_of_day(trades)))


def read_tapes(inputs: Inputs, tickers: Collection[str] | None = None) -> dict[str, Tape]:
    if not inputs.segments:
        return {}
    table = with_modes(segments.read(TRADES, inputs.tape(TRADES), tickers, PRICING_COLUMNS), inputs.trading)
    trades = Trades(tables.time_of_day(table), array(table["price"]), array(table["quantity"]), array(table["row"]))
    modes, excluded = array(table["mode"]), tables.among(table["board"], inputs.trading.excluded_boards)
    traded = tables.ticker_runs(table)
    quotes = {
        ticker: Quotes(tables.time_of_day(rows), array(rows["bid"], NO_ORDER), array(rows["ask"], NO_ORDER))
        for ticker, rows in tables.by_ticker(segments.read(QUOTES, inputs.tape(QUOTES), tickers)).items()
    }
    runs = {ticker: traded.get(ticker, slice(0)) for ticker in {*traded, *quotes}}
    return {
        ticker: Tape(trades[run], modes[run], excluded[run], quotes.get(ticker, NO_TAPE.quotes))
        for ticker, run in runs.items()
    }


def read_starts(inputs: Inputs, tickers: Collection[str]) -> dict[str, daily.Start]:
    earlier = look_back.read(inputs.look_back_file, tickers)

    def start(ticker: str, security: Security) -> daily.Start:
        ratio = prod(map(Fraction, security.splits), start=Fraction(1))
        days = market.carried_forward(earlier.get(ticker, ()), inputs.first_day, ratio)
        return daily.Start(security.decimals, security.unit_value, security.previous_close, days)

    return {ticker: start(ticker, inputs.securities[ticker]) for ticker in tickers}


@dataclass(frozen=True)
class Closed:
    """One security's day. `day` is None when its trades are known only by a history row."""

    row: DailyPrice
    tape: Tape
    day: daily.Day | None
    look_back: market.LookBack

    @property
    def minutes(self) -> Series | None:
        return self.day.minutes if self.day else None


def close(inputs: Inputs, tickers: Collection[str] | None = None) -> dict[str, Closed]:
    tapes = read_tapes(inputs, tickers)
    starts = read_starts(inputs, inputs.securities if tickers is None else tickers)
    day_has_trades = cache(lambda: sum(each.rows - each.withdrawn for each in inputs.tape(TRADES)) > 0)
    return {
        ticker: _close(inputs, ticker, tapes.get(ticker, NO_TAPE), start, day_has_trades)
        for ticker, start in starts.items()
    }


def _is_whole(tape: Tape, history: History, day_has_trades: Callable[[], bool]) -> bool:
    """Whether a tape can give what a history row lacks. Quotes alone can only if the security made no trade."""
    if tape.trades or not tape.quotes:
        return bool(tape)
    return day_has_trades() if history.trades is None else history.trades == 0


def _close(inputs: Inputs, ticker: str, tape: Tape, start: daily.Start, day_has_trades: Callable[[], bool]) -> Closed:
    security = inputs.securities[ticker]
    row = DailyPrice(day=inputs.day, ticker=ticker, previous_close=start.previous_close)
    day = None
    if not security.history or _is_whole(tape, security.history, day_has_trades):
        day = daily.close_day(inputs.day, tape, start, inputs.trading.session)
        _fill_calculated(row, day, security)
        row.source = DailyPrice.Source.TAPE if tape else DailyPrice.Source.CARRIED
        row.traded = bool(tape.anonymous(inputs.trading.session))
    else:
        row.close, row.gap = start.previous_close, "history"
        if tape.quotes:
            book = daily.closing_book(tape.quotes, inputs.trading.session)
            row.bid, row.ask = (None if side is None else unscaled(side, security.decimals) for side in book)
    row.had_bid, row.had_ask = bool(tape.quotes.bid.any()), bool(tape.quotes.ask.any())
    if security.history:
        _fill_loaded(row, security.history, security.decimals)
    return Closed(row, tape, day, day.look_back if day else start.look_back)


def _fill_calculated(row: DailyPrice, day: daily.Day, security: Security) -> None:
    prices = {
        name: getattr(day, name) for name in ("open", "close", "first_current", "last_current", "vwap", "bid", "ask")
    }
    for name, price in {**prices, "market_price": day.market.price}.items():
        setattr(row, name, None if price is None else unscaled(price, security.decimals))
    row.trades, row.volume, row.amount = day.totals.trades, Decimal(day.totals.volume), Decimal(day.totals.amount)
    row.value = None if day.value is None else round_half_up(day.value, 2)
    if isinstance(day.market.rule, market.Rule):
        row.market_rule = day.market.rule.value
    if day.value is None or day.market.rule == market.Gap.NO_VALUE:
        row.gap = "no_face" if security.is_bond and not security.face else "no_rate"
    elif day.market.price is None:
        row.gap = "too_little"


def _fill_loaded(row: DailyPrice, history: History, decimals: int) -> None:
    """A history row's figures stand as they were loaded: padded to the security's decimals, never rounded."""
    row.source = DailyPrice.Source.HISTORY
    for name, figure in msgspec.structs.asdict(history).items():
        if isinstance(figure, Decimal):
            padded = round_half_up(figure, 2 if name == "value" else decimals)
            setattr(row, name, padded if padded == figure else figure)
    if history.trades is not None:
        row.trades = history.trades
    if history.market_price is not None:
        row.market_rule, row.gap = "history", ""
    row.had_bid, row.had_ask = row.had_bid or history.bid is not None, row.had_ask or history.ask is not None
    if row.volume is None:
        row.traded = history.close is not None and history.trades != 0
