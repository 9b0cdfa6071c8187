"""One portfolio at one moment, position by position, by the decimal rules."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import datetime
from decimal import Decimal
from functools import cached_property
from itertools import groupby
from typing import Any

from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from apps.brokers import columns, words
from apps.brokers.book import encoding, states
from apps.brokers.models import Notice, Portfolio, Revaluation, State
from apps.brokers.monitoring import inputs, revaluation
from apps.brokers.monitoring.inputs import Moment
from apps.brokers.rules import margin
from apps.brokers.rules.assets import ROUBLE, Contract
from apps.brokers.rules.margin import Figures, Holding, NotCalculated, Status
from apps.brokers.rules.positions import Entry, Position, planned
from apps.brokers.rules.rates import Pair
from apps.brokers.rules.triggers import triggers
from apps.tabular.reporting import Column, Row, Type
from apps.tabular.reporting.cells import badge, show
from apps.tenants.errors import Refusal
from apps.tenants.phrases import Text, lazily, phrase

HISTORY_POINTS = 200
NOTES = {
    "unlisted": _("Off the list: zero"),
    "missing": _("No price"),
    **words.WARNINGS,
}
NOTE_TONES = {"unlisted": "muted", "missing": "bad", "stale": "warn", "unrated": "warn"}


def _asset_cell(row: Row) -> str:
    note = row["note"] and badge(NOTES[row["note"]], NOTE_TONES[row["note"]])
    return columns.lines(row["asset"], row["set"] and badge(row["set"], "muted"), note)


def _reason_cell(row: Row) -> str:
    reason = " ".join(map(str, filter(None, (words.REASONS[row["reason"]], row["settles"] and show(row["settles"])))))
    payer = row["payer"] and f"{_('Excepted payer')}: {words.PAYERS[row['payer']]}"
    return columns.lines(reason, payer, row["blocked"] and badge(_("Blocked"), "warn"))


def _price_cell(row: Row) -> str:
    """A bond's price, or one in another currency, has its roubles beneath it."""
    differs = row["price"] and row["unit_price"] and row["price"] != row["unit_price"]
    return columns.lines(show(row["price"]), differs and f"{show(margin.money(row['unit_price']))} ₽")


POSITIONS = (
    replace(columns.ASSET, cell=_asset_cell),
    Column("quantity", _("Planned position"), Type.NUMBER, help=_("13-71 appendix 1 §2")),
    Column("price", _("Price"), Type.NUMBER, help=_("As quoted; for a currency, its rate"), cell=_price_cell),
    Column("priced_at", _("Price's time"), Type.TIME, on_page=False),
    Column("unit_price", _("Price in roubles"), Type.NUMBER, on_page=False),
    columns.money(
        "value", _("Amount, roubles"), help=_("Position × price × exchange rate; a bond with accrued interest")
    ),
    Column("initial_rate", _("Initial rate"), Type.NUMBER, 4, help=_("13-71 appendix 1 §§16-21")),
    columns.money("initial_risk", _("Initial risk"), help=_("Amount × initial rate")),
    Column("minimum_rate", _("Minimum rate"), Type.NUMBER, 4, help=_("13-71 appendix 1 §§16-21")),
    columns.money("minimum_risk", _("Minimum risk"), help=_("Amount × minimum rate")),
    Column("set", _("Index set"), on_page=False),
    Column("notice_price", _("Notice at price"), Type.NUMBER, 4, help=_("If no other price moves")),
    Column("closing_price", _("Closing at price"), Type.NUMBER, 4, help=_("If no other price moves")),
    Column("note", _("Remark"), choices=NOTES, on_page=False),
)
ENTRIES = (columns.ASSET, columns.QUANTITY, Column("reason", _("Reason and settlement date"), cell=_reason_cell))
SETS = (
    Column("set", _("Index set")),
    columns.money("initial_long", _("Initial risk of longs")),
    columns.money("initial_short", _("Initial risk of shorts")),
    columns.money("minimum_long", _("Minimum risk of longs")),
    columns.money("minimum_short", _("Minimum risk of shorts")),
)


def _both_rates(holding: Holding) -> dict[str, Pair]:
    return {"initial": holding.treatment.rates.initial, "minimum": holding.treatment.rates.minimum}


def why_not(gaps: Mapping[str, str]) -> Text:
    listed = lazily(lambda: "; ".join(f"{code}: {words.GAPS[gap]}" for code, gap in sorted(gaps.items())))
    return phrase(_("Not calculated, because of missing data. %(gaps)s."), gaps=listed)


@dataclass(frozen=True)
class Explanation:
    state: State
    moment: Moment

    @cached_property
    def contract(self) -> Contract:
        return encoding.read_contract(self.state.contract)

    @cached_property
    def entries(self) -> list[Entry]:
        return encoding.read_entries(self.state.positions)

    @cached_property
    def held(self) -> list[Holding]:
        return self._holdings(planned(self.entries, self.contract.count_fees))

    def _holdings(self, positions: Mapping[str, Position]) -> list[Holding]:
        return margin.holdings(positions, self.contract, self.moment.conditions, self.moment.prices)

    def with_currencies(self) -> dict[str, Holding]:
        """What is held, and each currency that trading it would bring in."""
        held = {each.asset.code: each for each in self.held}
        absent = {ROUBLE, *(each.asset.currency for each in self.held)} - held.keys()
        return held | {each.asset.code: each for each in self._holdings(dict.fromkeys(absent, Position(Decimal(0))))}

    @cached_property
    def fault(self) -> Text:
        try:
            margin.require_prices(self.held, self.moment.prices)
        except NotCalculated as failure:
            return why_not(failure.gaps)
        return ""

    @cached_property
    def figures(self) -> Figures | None:
        return None if self.fault else margin.exact_figures(self.held).rounded()

    @property
    def status(self) -> Status:
        if self.figures is None:
            return Status.UNKNOWN
        return margin.status(self.figures, self.contract.category, self.moment.conditions.rule_set)

    @property
    def shortfall(self) -> Decimal | None:
        """The roubles that would end the margin call."""
        return max(-self.figures.free(self.moment.conditions.rule_set), Decimal(0)) if self.figures else None

    def summary(self) -> dict[str, Any]:
        return {"at": self.moment.at, "status": self.status.value, **columns.figures_row(self.figures)}

    def stale(self) -> list[tuple[str, datetime]]:
        used = {code for each in self.held if each.counted for code in (each.asset.code, each.asset.currency)}
        return [
            (code, quote.time) for code, quote in sorted(self.moment.quotes.items()) if code in used and quote.stale
        ]

    def _note(self, holding: Holding) -> str | None:
        if not holding.counted:
            return "unlisted"
        if holding.price is None:
            return "missing"
        if not holding.treatment.rated:
            return "unrated"
        quotes = (self.moment.quotes.get(code) for code in (holding.asset.code, holding.asset.currency))
        return "stale" if any(quote and quote.stale for quote in quotes) else None

    def positions(self) -> Iterator[Row]:
        for each in sorted(self.held, key=lambda each: (each.asset.is_money, each.asset.code)):
            code, quote = each.asset.code, self.moment.quotes.get(each.asset.code)
            row: dict[str, Any] = {"asset": code, "quantity": each.quantity, "unit_price": each.price}
            row |= {"price": quote and quote.price, "priced_at": quote and quote.time, "note": self._note(each)}
            row |= {"set": each.treatment.group, "value": None if row["note"] == "missing" else each.value}
            if each.counted and each.price is not None:
                for name, pair in _both_rates(each).items():
                    rate = pair.up if each.quantity < 0 else pair.down
                    row |= {f"{name}_rate": rate, f"{name}_risk": abs(each.value) * rate}
            if self.figures:
                rule_set = self.moment.conditions.rule_set
                found = triggers(self.held, code, self.moment.prices, self.contract.category, rule_set)
                row |= {"notice_price": found.notice, "closing_price": found.closing}
            yield row

    def sets(self) -> Iterator[Row]:
        members = sorted((each for each in self.held if each.treatment.group), key=lambda each: each.treatment.group)
        for group, some in groupby(members if self.figures else (), lambda each: each.treatment.group):
            row: dict[str, Any] = {"set": group}
            for each in some:
                for name, pair in _both_rates(each).items():
                    row[f"{name}_long"] = row.get(f"{name}_long", 0) + each.risk(pair).fall
                    row[f"{name}_short"] = row.get(f"{name}_short", 0) + each.risk(pair).rise
            yield row


def present(portfolio: Portfolio, at: datetime | None = None) -> Explanation:
    """Its current state at the latest prices. Nothing is stored."""
    state = states.current().get(portfolio=portfolio)
    codes = {entry.asset for entry in encoding.read_entries(state.positions)}
    return Explanation(state, inputs.gather(codes, at or timezone.now()))


def as_revalued(portfolio: Portfolio, at: datetime | None = None) -> Explanation:
    """As the last revaluation found it; a portfolio that is newer than that is valued now."""
    last = revaluation.latest(at)
    state = last and states.standing(last.revision).filter(portfolio=portfolio).order_by("-revision").first()
    if last and state:
        return Explanation(state, inputs.recall(last.inputs_id))
    if at:
        raise Refusal(_("The portfolio had not been revalued by that time."))
    return present(portfolio)


def of_notice(notice: Notice) -> Explanation:
    return Explanation(notice.state, inputs.recall(notice.inputs_id))


def history(portfolio: Portfolio, until: datetime | None = None) -> list[dict[str, Any]]:
    """Its figures at past revaluations, worked out again from their inputs. A long history is sampled evenly."""
    past = Revaluation.objects.filter(at__lte=until) if until else Revaluation.objects.all()
    rows = list(past.order_by("-at", "-pk").values_list("revision", "inputs"))
    rows = rows[:: -(-len(rows) // HISTORY_POINTS) or 1][::-1]
    own = list(State.objects.filter(portfolio=portfolio).order_by("revision"))
    moments, points = inputs.recall_all([pk for _revision, pk in rows]), []
    for revision, pk in rows:
        if state := next((each for each in reversed(own) if each.revision <= revision), None):
            points.append(Explanation(state, moments[pk]).summary())
    return points
