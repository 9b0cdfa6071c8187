"""A quarter's seven measures, read one day at a time. Whatever would make a measure too low stops the list."""

from collections import defaultdict
from collections.abc import Callable, Collection, Sequence
from datetime import date
from fractions import Fraction

from django.utils.translation import gettext_lazy as _

from apps.exchange.liquidity.parties import Directory, counted_trades
from apps.exchange.liquidity.rules import ranking
from apps.exchange.liquidity.rules.persons import NO_CODE, Headcount
from apps.exchange.liquidity.wording import listed, sentences
from apps.exchange.prices import reading
from apps.exchange.prices.rules.tape import SCALE
from apps.exchange.prices.tape.tables import ticker_runs
from apps.tenants.errors import Refusal
from apps.tenants.phrases import Text, phrase
from apps.tenants.scope import current_organisation

NO_TAPE = _("Only daily history is loaded for %(tickers)s on %(days)s, and it has no client or member codes.")
NO_CODES = _("Trades in %(tickers)s lack member codes (buyer_member, seller_member) on %(days)s.")
NO_PERSONS = _(
    "Trades in %(tickers)s lack client and member codes (buyer, seller, buyer_member, seller_member) on %(days)s."
)
NO_VALUE = _("The value of trades in %(tickers)s is not known on %(days)s: a rate or a face value is missing.")
NO_CLIENTS = _("No trade has a client code (buyer, seller) on %(days)s.")
EMPTY = _("No trades, quotes or history are loaded for these trading days: %(days)s.")
CONFIRM = _("Load what is missing. If those days are complete as they are, run the job with that confirmed.")


class Tally:
    def __init__(self) -> None:
        self.days: defaultdict[str, list[ranking.Day]] = defaultdict(list)
        self.clients: defaultdict[str, Headcount] = defaultdict(Headcount)
        self.members: defaultdict[str, Headcount] = defaultdict(Headcount)
        self.directory = Directory()
        self.has_clients = False
        self.faults: list[tuple[Text, date, str]] = []
        #: Days that are more likely to be incomplete than true, until a person confirms them.
        self.doubts: list[tuple[Text, date]] = []

    def add(self, day: date) -> None:
        exchange = current_organisation()
        rows = reading.daily(exchange, day, day).get(day, {})
        on_tape = self._count_heads(day)
        units = reading.unit_values(exchange, day)
        if all(row.source == row.Source.CARRIED for row in rows.values()):
            self.doubts.append((EMPTY, day))
        for ticker, row in rows.items():
            value = _value(row, units.get(ticker))
            if row.trades != 0 and ticker not in on_tape:
                self.faults.append((NO_TAPE, day, ticker))
            elif value is None:
                self.faults.append((NO_VALUE, day, ticker))
            else:
                self.days[ticker].append(ranking.Day(row.trades or 0, value, row.had_bid, row.had_ask))

    def _count_heads(self, day: date) -> Collection[str]:
        trades = counted_trades(day)
        parties, runs, known = self.directory.parties(trades), ticker_runs(trades), len(self.faults)
        for ticker, run in runs.items():
            persons = (parties.buyer[run], parties.seller[run])
            members = (parties.buyer_member[run], parties.seller_member[run])
            if any(NO_CODE in side for side in members):
                self.faults.append((NO_PERSONS if any(NO_CODE in side for side in persons) else NO_CODES, day, ticker))
            self.clients[ticker].add(parties.buyer_client[run], parties.seller_client[run])
            self.members[ticker].add(*members)
        self.has_clients |= parties.has_clients
        if runs and not parties.has_clients and len(self.faults) == known:
            self.doubts.append((NO_CLIENTS, day))
        return runs

    def objections(self, confirmed: Callable[[date], bool]) -> list[Text]:
        found = []
        for text in (NO_TAPE, NO_PERSONS, NO_CODES, NO_VALUE):
            if faults := [(day, ticker) for fault, day, ticker in self.faults if fault is text]:
                days, tickers = (sorted(set(column)) for column in zip(*faults, strict=True))
                found.append(phrase(text, days=listed(days), tickers=listed(tickers, 10)))
        # A quarter without a single client code is a tape without that column, whatever anyone confirms.
        doubts = [(text, day) for text, day in self.doubts if not (self.has_clients and confirmed(day))]
        for text in (EMPTY, NO_CLIENTS):
            if days := [day for doubt, day in doubts if doubt is text]:
                found.append(phrase(text, days=listed(days)))
        return [*found, CONFIRM] if doubts and self.has_clients else found


def _value(row: reading.DailyPrice, unit: Fraction | None) -> Fraction | None:
    """Unrounded, unless a history row gave it."""
    if row.trades == 0:
        return Fraction(0)
    if row.source == row.Source.TAPE and row.amount is not None and unit is not None:
        return Fraction(row.amount) / SCALE * unit
    return None if row.value is None else Fraction(row.value)


def measure(
    days: Sequence[date], confirmed: Callable[[date], bool], progress: Callable[[int, int], None]
) -> tuple[dict[str, ranking.Measures], list[date]]:
    """Each security's measures over these closed days, and the days that stand only because they were confirmed."""
    tally = Tally()
    for number, day in enumerate(days, 1):
        tally.add(day)
        progress(number, len(days) + 1)
    if objections := tally.objections(confirmed):
        raise Refusal(sentences(objections))
    measures = {
        ticker: ranking.measure(own, len(tally.clients[ticker]), len(tally.members[ticker]))
        for ticker, own in sorted(tally.days.items())
    }
    return measures, [day for _text, day in tally.doubts]
