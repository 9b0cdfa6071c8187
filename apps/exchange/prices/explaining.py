"""Why each price is what it is, worked out again from the inputs stored with that version of the day."""

from dataclasses import dataclass, replace
from datetime import date, time
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pyarrow as pa
from django.http import Http404
from django.utils import timezone
from django.utils.translation import gettext as _

from apps.exchange.prices import calculation, columns, minutes, schedule
from apps.exchange.prices.inputs import Inputs, Trading
from apps.exchange.prices.models import Calculation, LivePrices, Segment
from apps.exchange.prices.rules import current, market
from apps.exchange.prices.rules.current import Branch
from apps.exchange.prices.rules.tape import MINUTE, NO_ORDER, Mode, Trades, unscaled
from apps.exchange.prices.tape import segments, tables
from apps.tabular.reporting import Column
from apps.tabular.reporting.cells import show
from apps.tenants.errors import Refusal
from apps.tenants.numbers import round_half_up

CURRENT = replace(columns.CURRENT, name="current")


@dataclass(frozen=True)
class Why:
    branch: str
    clause: str
    text: str
    used: market.LookBack = ()


@dataclass(frozen=True)
class Figure:
    column: Column
    value: Decimal | None
    why: Why
    formula: str


def clock(moment: int) -> str:
    return f"{moment // MINUTE // 60:02}:{moment // MINUTE % 60:02}"


class Explanation:
    """One security's day, in a published version (by default the latest) or as it stands during the session."""

    def __init__(self, day: date, ticker: str, version: int | None = None) -> None:
        versions = Calculation.objects.filter(day=day).order_by("-pk")
        source = (
            versions.filter(publication__version=version).first() if version else minutes.sources(day, day).get(day)
        )
        if source is None:
            raise Http404
        self.day, self.source, self.inputs = day, source, Inputs.read(source.inputs_file)
        self.ticker = next((each for each in self.inputs.securities if each.upper() == ticker.upper()), "")
        if not self.ticker:
            raise Http404
        self.security, self.session = self.inputs.securities[self.ticker], self.inputs.trading.session
        self.closed = calculation.close(self.inputs, [self.ticker])[self.ticker]
        self.moments = self.session.minutes()
        if isinstance(source, LivePrices):
            self.moments = self.moments[self.moments <= schedule.since_midnight(timezone.localtime(source.time).time())]

    @property
    def version(self) -> int | None:
        return self.source.publication.version if isinstance(self.source, Calculation) else None

    def figures(self, minute: time | None = None) -> list[Figure]:
        """The day's prices once it is closed, after the current price of the minute asked for."""
        found = []
        if self.closed.day and (minute or not self.version):
            place = self._place(minute) if minute else len(self.moments) - 1
            found.append(self._figure(CURRENT, self._price(self.closed.day.minutes.price[place]), self._current(place)))
        if self.version:
            found += [
                self._figure(each, getattr(self.closed.row, each.name), self._daily(each)) for each in columns.PRICES
            ]
        return found

    def _place(self, minute: time) -> int:
        places = np.flatnonzero(self.moments == schedule.since_midnight(minute))
        if not len(places):
            raise Refusal(_("No current price was calculated at %(time)s."), time=minute)
        return int(places[0])

    def _price(self, price: int) -> Decimal | None:
        return None if price == current.NO_PRICE else unscaled(price, self.security.decimals)

    def _figure(self, column: Column, value: Decimal | None, why: Why) -> Figure:
        formula = ""
        if why.used and value is not None:
            amount = unscaled(sum(day.trades.amount for day in why.used), self.security.decimals)
            volume = sum((day.trades.volume * day.ratio for day in why.used), Fraction(0))
            quantity = round_half_up(volume, 0 if volume.denominator == 1 else 8)
            formula = f"Σ P×Q / Σ Q = {show(amount)} / {show(quantity)} → {show(value)}"
        return Figure(column, value, why, formula)

    def _todays(self, trades: Trades) -> market.LookBack:
        return [market.DayTrades(self.day, trades, self.security.unit_value)] if trades else []

    def _daily(self, column: Column) -> Why:
        history = self.security.history
        if column is columns.SETTLEMENT:
            return Why("close", "§7.2", _("The settlement price is the closing price."))
        if history and getattr(history, column.name) is not None:
            return Why("history", "", _("The figure is taken from the loaded history, as it was loaded."))
        if self.closed.day is None:
            if column is columns.CLOSE and self.closed.row.close is not None:
                return Why("last", "§2.5", self._previous_close())
            return Why("none", "", _("The day is known only by its history row, which does not give this figure."))
        if column is columns.VWAP:
            if used := self._todays(self.closed.tape.for_weighted_average()):
                return Why("trades", "§6.2", _("The weighted average of all the day's trades, except repo."), used)
            return Why("none", "§6.2", _("Not calculated, because the day had no trades other than repo."))
        if column is columns.MARKET_PRICE:
            return self._market(self.closed.day.market)
        return self._open_or_close(self.closed.day.minutes, is_open=column is columns.OPEN)

    def _open_or_close(self, series: current.Series, *, is_open: bool) -> Why:
        mode = Mode.OPENING_AUCTION if is_open else Mode.CLOSING_AUCTION
        if used := self._todays(self.closed.tape.auction(mode, self.session)):
            text = _("The price of the opening auction.") if is_open else _("The price of the closing auction.")
            return Why("auction", "§3.2" if is_open else "§4.4", text, used)
        priced = [place for place, price in enumerate(series.price) if price != current.NO_PRICE] or [
            len(series.price) - 1
        ]
        place = priced[0] if is_open else priced[-1]
        if is_open:
            text = _("There was no opening auction, so it is the day's first current price.")
        else:
            text = _("There was no closing auction, so it is the day's last current price.")
        why = self._current(place)
        return replace(why, clause=f"{'§3.3' if is_open else '§4.3'}, {why.clause}", text=f"{text} {why.text}")

    def _current(self, place: int) -> Why:
        assert self.closed.day
        branches, moment = self.closed.day.minutes.branch, int(self.moments[place])
        branch, values = branches[place], {"time": clock(moment)}
        code = branch.name.lower()
        if branch == Branch.NONE:
            return Why(code, "§2.5", _("Up to %(time)s no trade or quote had ever given a price.") % values)
        if branch == Branch.LAST:
            text = _(
                "At %(time)s the last minute had no anonymous trade and the book gave no price, so the earlier "
                "price stands."
            )
            earlier = next((each for each in range(place, -1, -1) if branches[each] != Branch.LAST), None)
            why = Why(code, "", self._previous_close()) if earlier is None else self._current(earlier)
            return Why(code, "§2.5", f"{text % values} {why.text}", why.used)
        if branch in (Branch.TRADES, Branch.EARLIER_TRADES):
            text = _("At %(time)s it is the weighted average of the anonymous trades of the last ten minutes.")
            if branch == Branch.EARLIER_TRADES:
                text += " " + _("The last minute had none, but the book had a price, so the average was taken again.")
            trades = current.window(self.closed.tape.for_current_price(self.session), moment, self.session)
            return Why(code, "§2.3", text % values, self._todays(trades))
        sides = current.books(self.closed.tape.quotes, np.array([moment]), self.session)
        bid, ask = (show(None if side == NO_ORDER else self._price(side)) for (side,) in sides)
        text = {
            Branch.MID: _(
                "At %(time)s ten minutes had passed without a trade: it is the mid of the bid %(bid)s and the "
                "ask %(ask)s."
            ),
            Branch.BID: _(
                "At %(time)s ten minutes had passed without a trade, and a lone bid of %(bid)s was above the "
                "last price."
            ),
            Branch.ASK: _(
                "At %(time)s ten minutes had passed without a trade, and a lone ask of %(ask)s was below the "
                "last price."
            ),
        }[branch]
        return Why(code, "§2.4", text % {**values, "bid": bid, "ask": ask})

    def _previous_close(self) -> str:
        if not self.security.splits:
            return _("It is the previous close, %(close)s.") % {"close": show(self.security.last_close)}
        text = _("It is the previous close, %(close)s, divided by the split's ratio %(ratio)s and rounded (§4.7).")
        return text % {"close": show(self.security.last_close), "ratio": " × ".join(map(show, self.security.splits))}

    def _market(self, result: market.MarketPrice) -> Why:
        worth = market.value(result.used)
        values = {
            "count": show(market.count(result.used)),
            "today": show(len(self.closed.tape.for_market_price(self.session))),
            "value": show(worth if worth is None else round_half_up(worth, 2)),
            "since": show(self.inputs.first_day),
            "currency": self.security.currency,
        }
        lacks_face = self.closed.row.gap == "no_face"
        text = {
            market.Rule.DAY: _(
                "The day's trades that count (%(count)s) are at least 10 and are worth %(value)s roubles, at "
                "least 500,000."
            ),
            market.Rule.LAST_10: _(
                "The day's trades that count (%(today)s) are fewer than 10. The last 10 since %(since)s are "
                "worth %(value)s roubles, at least 500,000."
            ),
            market.Rule.LAST_500K: _(
                "Neither the day's trades (%(today)s) nor the last 10 qualify, so trades were taken back until "
                "they reached 500,000 roubles: %(count)s, worth %(value)s."
            ),
            market.Gap.TOO_LITTLE: _(
                "Not calculated, because the trades since %(since)s (%(count)s) are worth %(value)s roubles, "
                "under 500,000."
            ),
            market.Gap.NO_VALUE: _(
                "Not calculated, because the bond has no face value. Load it, and close the day again."
            )
            if lacks_face
            else _(
                "Not calculated, because there is no rate of %(currency)s for the day of a trade that is needed. "
                "Load the rates."
            ),
        }[result.rule] % values
        if any(day.ratio != 1 for day in result.used):
            text += " " + _("Trades made before a split are restated: price divided by its ratio, quantity multiplied.")
        return Why(result.rule.value, "§5.3", text, result.used)

    def trades(self, used: market.LookBack) -> pa.Table:
        """The trades as they were on the tape, even those since corrected, each with the ratio of later splits."""
        parts = []
        for part in used:
            stored = segments.of_day(Segment.Kind.TRADES, part.day)
            rows = segments.read(Segment.Kind.TRADES, [], [self.ticker], calculation.PRICING_COLUMNS, only=stored)
            rows = rows.filter(np.isin(tables.array(rows["row"]), part.trades.row))
            rows = calculation.with_modes(rows, self.inputs.trading if part.day == self.day else Trading.on(part.day))
            parts.append(rows.append_column("ratio", pa.repeat(str(part.ratio), len(rows))))
        return pa.concat_tables(tables.alike(parts)) if parts else tables.TRADES.empty_table()
