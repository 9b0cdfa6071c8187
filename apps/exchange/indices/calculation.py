"""One index's day, closed or in progress: from the chain of its bases to its opening, minute and closing values."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, date
from decimal import Decimal

from django.utils.translation import gettext_lazy as _

from apps.exchange.indices.models import Base, Index, IndexDay
from apps.exchange.indices.records import Link, Record
from apps.exchange.indices.rules import value
from apps.exchange.indices.rules.value import Chain, Holding
from apps.exchange.indices.valuation import NotCalculated, Valuer, worth
from apps.exchange.indices.wording import said
from apps.exchange.prices import reading
from apps.exchange.prices.reading import DailyPrice, Minutes
from apps.tenants.numbers import round_half_up

FACTOR_PLACES = 10
Prices = Mapping[str, Decimal | None]


@dataclass(frozen=True)
class Session:
    """The securities' prices of a day. While it goes on there are no closing ones."""

    day: date
    opening: Prices
    closing: Prices | None
    minutes: Minutes | None
    #: Securities that were traded, by their history rows, at times that are not known.
    untimed: frozenset[str] = frozenset()

    @classmethod
    def closed(cls, valuer: Valuer, day: date) -> "Session":
        rows = valuer.prices(day)
        loaded = {ticker for ticker, row in rows.items() if row.source == DailyPrice.Source.HISTORY and row.traded}
        return cls(
            day,
            {t: row.open if row.open is not None or row.traded else row.previous_close for t, row in rows.items()},
            {ticker: row.close for ticker, row in rows.items()},
            reading.minutes(valuer.market.organisation, day),
            frozenset(ticker for ticker in loaded if rows[ticker].first_current is None),
        )

    @classmethod
    def live(cls, valuer: Valuer, day: date, opening: Prices) -> "Session":
        return cls(day, opening, None, reading.minutes(valuer.market.organisation, day))


def minute_prices(minutes: Minutes, record: Record) -> dict[str, Sequence[Decimal | None]]:
    """A security with no minutes of its own was not traded, and stays at the price that it opened with."""
    found: dict[str, Sequence[Decimal | None]] = {}
    for each in record.holdings:
        has_own = any(minutes.current_prices(each.ticker))
        found[each.ticker] = (
            minutes.index_prices(each.ticker) if has_own else [record.opening[each.ticker]] * len(minutes.times)
        )
    return found


def start_of(valuer: Valuer, index: Index) -> list[Holding]:
    """The first base at the first prices. For a security with no weighted average that day, its close stands."""
    first = index.first_date
    assert first
    base = index.base_on(first)
    if base is None:
        raise NotCalculated(said(_("No base is in force on the first date, %(day)s."), day=first))
    holdings = valuer.at_close(base, first)
    if index.first_prices == Index.FirstPrices.CLOSE and (
        first in valuer.closed or not valuer.market.calendar.is_trading(first)
    ):
        return holdings
    if first not in valuer.closed:
        raise NotCalculated(
            said(_("The index starts from the prices of %(day)s, and that day is not closed."), day=first)
        )
    averages = {ticker: row.vwap for ticker, row in valuer.prices(first).items()}
    return [replace(each, price=averages.get(each.ticker) or each.price) for each in holdings]


def link_of(valuer: Valuer, chain: Chain, old: Base, new: Base) -> Link:
    day = valuer.day_before(new.effective)
    purpose = said(
        _("The base of %(effective)s cannot be linked at the close of %(day)s"), effective=new.effective, day=day
    )
    worths = (worth(valuer.at_close(base, day), purpose) for base in (old, new))
    return Link(new.effective, day, next(worths), next(worths), chain.factor)


def previous_day(index: Index, day: date) -> IndexDay | None:
    return index.days.filter(is_latest=True, date__lt=day, version__gt=IndexDay.LIVE).order_by("date").last()


def chain_on(valuer: Valuer, index: Index, day: date, previous: IndexDay | None) -> tuple[Chain, list[Link]]:
    """The previous day's chain, or failing that the first day's, carried through the changes of base since."""
    assert index.first_date
    chain = Record.of(previous).chain if previous else None
    since = previous.date if previous and chain else index.first_date
    if chain is None:
        purpose = said(_("The first value, of %(day)s, cannot be set"), day=index.first_date)
        chain = Chain(index.first_value, worth(start_of(valuer, index), purpose))
    old, links = index.base_on(since), []
    for new in {base.effective: base for base in index.bases.filter(effective__gt=since, effective__lte=day)}.values():
        assert old
        links.append(link_of(valuer, chain, old, new))
        chain, old = chain.rebased(links[-1].old, links[-1].new), new
    return chain, [link for link in links if previous is None or link.effective > previous.date]


def calculate(valuer: Valuer, index: Index, session: Session) -> tuple[IndexDay, Record]:
    """An unsaved row, which says why if it has no value."""
    day, record = session.day, Record()
    previous = previous_day(index, day)
    row = IndexDay(index=index, date=day, previous_close=previous.close if previous else None)
    try:
        if base := index.base_on(day):
            record.holdings = valuer.holdings(base, day, session.closing or {})
            record.opening = {each.ticker: session.opening.get(each.ticker) for each in record.holdings}
            if previous:
                record.before = valuer.at_close(base, previous.date, counted_on=day)
        record.chain, record.links = chain_on(valuer, index, day, previous)
        if previous is None:
            record.start = start_of(valuer, index)
        _fill_values(row, record, record.chain, session)
    except NotCalculated as why:
        row.gap = why.message
    row.record = record.dump()
    return row, record


def _fill_values(row: IndexDay, record: Record, chain: Chain, session: Session) -> None:
    row.factor = round_half_up(chain.factor, FACTOR_PLACES)
    row.open = chain.value(value.repriced(record.holdings, record.opening))
    latest, minutes = record.holdings, session.minutes
    if minutes and minutes.times and not session.untimed & record.opening.keys():
        prices = minute_prices(minutes, record)
        # With any price at all, only what else a holding lacks is left.
        if not value.lacks(value.repriced(record.holdings, dict.fromkeys(prices, Decimal(1)))):
            record.first_minute = minutes.times[0].astimezone(UTC)
            record.values = value.minute_values(chain, record.holdings, prices)
        if session.closing is None:
            row.time = minutes.times[-1]
            latest = value.repriced(record.holdings, {ticker: own[-1] for ticker, own in prices.items()})
        else:
            row.minutes_file = minutes.file
    worth(latest, _("Not calculated"))
    row.last = chain.value(latest)
    row.close = None if session.closing is None else row.last
    if known := [each for each in record.values if each is not None]:
        seen = [each for each in (*known, row.open, row.close) if each is not None]
        row.high, row.low, row.mean = max(seen), min(seen), value.daily_mean(known)
