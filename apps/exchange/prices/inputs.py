"""Everything that a day's prices depend on. It is stored with them, so that an old version can explain itself."""

import hashlib
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from fractions import Fraction

import msgspec

from apps.exchange.prices import parameters, parquet, schedule
from apps.exchange.prices.models import Calculation, Segment
from apps.exchange.prices.rules import daily
from apps.exchange.prices.rules.market import LOOK_BACK_DAYS
from apps.exchange.prices.rules.tape import Mode, Session
from apps.exchange.prices.tape import segments
from apps.market import models as facts
from apps.market.reading import Market
from apps.tenants.files import read_file, save_file


class History(msgspec.Struct, frozen=True, omit_defaults=True):
    open: Decimal | None = None
    close: Decimal | None = None
    vwap: Decimal | None = None
    market_price: Decimal | None = None
    bid: Decimal | None = None
    ask: Decimal | None = None
    trades: int | None = None
    value: Decimal | None = None


class Security(msgspec.Struct, frozen=True, omit_defaults=True):
    decimals: int
    currency: str
    rate: Decimal | None
    is_bond: bool = False
    face: Decimal | None = None
    #: As published for the previous closed day, and the ratios of the splits since.
    last_close: Decimal | None = None
    splits: tuple[Decimal, ...] = ()
    history: History | None = None

    @property
    def unit_value(self) -> Fraction | None:
        return daily.unit_value(self.face, self.rate, is_bond=self.is_bond)

    @property
    def previous_close(self) -> Decimal | None:
        if self.last_close is None:
            return None
        return daily.after_splits(self.last_close, map(Fraction, self.splits), self.decimals)


@dataclass(frozen=True)
class Trading:
    """The settings that say which trade counts where."""

    session: Session
    board_modes: dict[str, Mode]
    excluded_boards: tuple[str, ...]

    @classmethod
    def on(cls, day: date) -> "Trading":
        modes, excluded = parameters.BOARD_MODES.on(day), parameters.EXCLUDED_BOARDS.on(day)
        return cls(schedule.session_on(day), modes or {}, excluded or ())


@dataclass(frozen=True)
class Inputs:
    day: date
    trading: Trading
    securities: dict[str, Security]
    segments: list[int]
    #: The first of the 90 trading days, and the earlier trades that the market price may reach.
    first_day: date
    look_back_file: str
    look_back_digest: str
    format: int = parquet.FORMAT

    @property
    def fingerprint(self) -> str:
        return hashlib.sha256(msgspec.json.encode(replace(self, look_back_file=""))).hexdigest()

    def tape(self, kind: str) -> list[Segment]:
        return list(Segment.objects.filter(pk__in=self.segments, kind=kind).order_by("next_row", "pk"))

    def save(self) -> str:
        return save_file(f"prices/{self.day}", ".json", msgspec.json.encode(self))

    @classmethod
    def read(cls, name: str) -> "Inputs":
        stored = msgspec.json.decode(read_file(name))
        parquet.require_format(name, stored["format"])
        return msgspec.convert(stored, cls, str_keys=True)


def terms_on(market: Market, day: date) -> dict[str, Security]:
    """Every security (§2.1), with what turns its prices into roubles on a day."""
    listed = [each for each in market.instruments.values() if each.is_security]
    bonds = {each.ticker for each in listed if each.kind == facts.Instrument.Kind.BOND}
    rates, faces = market.fx_rates(day), market.faces(day) if bonds else {}
    return {
        each.ticker: Security(
            each.decimals,
            each.currency,
            rates.get(each.currency),
            is_bond=each.ticker in bonds,
            face=faces.get(each.ticker) if each.ticker in bonds else None,
        )
        for each in listed
    }


def gather(market: Market, day: date, listed: set[str] | None = None) -> Inputs:
    """Earlier days with data must be closed. With `listed`, other securities join only if they have data."""
    previous = Calculation.objects.filter(is_latest=True, day__lt=day).order_by("-day").first()
    closes = dict(previous.prices.filter(close__isnull=False).values_list("ticker", "close")) if previous else {}
    loaded = facts.DailyPrice.objects.filter(origin=facts.Origin.LOADED, date=day)
    history = {ticker: History(*row) for ticker, *row in loaded.values_list("ticker", *History.__struct_fields__)}
    tape = list(segments.current().filter(day=day))
    if listed is not None:
        listed = listed.union(closes, history, *(segment.tickers for segment in tape))

    def splits(ticker: str) -> tuple[Decimal, ...]:
        dated = sorted(market.splits.get(ticker, {}).items())
        return tuple(ratio for when, ratio in dated if previous and previous.day < when <= day and ratio != 1)

    return Inputs(
        day,
        Trading.on(day),
        securities={
            ticker: msgspec.structs.replace(
                terms, last_close=closes.get(ticker), splits=splits(ticker), history=history.get(ticker)
            )
            for ticker, terms in terms_on(market, day).items()
            if listed is None or ticker in listed
        },
        segments=[segment.pk for segment in tape],
        first_day=market.calendar.add_trading_days(day, 1 - LOOK_BACK_DAYS),
        look_back_file=previous.look_back_file if previous else "",
        look_back_digest=previous.look_back_digest if previous else "",
    )
