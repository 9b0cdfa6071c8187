"""All that the rules say of a draft: what it breaks, what to know before approving it, and its figures."""

from collections.abc import Collection
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from fractions import Fraction

from apps.exchange.indices import wording
from apps.exchange.indices.models import Base, Change, Index, IndexDay, TradingMember
from apps.exchange.indices.parameters import LEAST_VOLUME, VOLUME_MONTHS
from apps.exchange.indices.records import Record
from apps.exchange.indices.rules import composition, value
from apps.exchange.indices.rules.composition import Candidate
from apps.exchange.indices.rules.findings import Finding
from apps.exchange.indices.rules.timing import DAY, Timing
from apps.exchange.indices.valuation import Valuer
from apps.market.reading import Market
from apps.tenants.phrases import Text

Quantities = dict[str, Decimal]


@dataclass
class Figures:
    """What a notice states, at the closing prices of `day`. What cannot be worked out is None."""

    quantities: Quantities
    day: date | None = None
    weights: dict[str, Fraction] = field(default_factory=dict)
    factor: Fraction | None = None
    value: Decimal | None = None


@dataclass
class Review:
    is_first: bool
    earliest: date
    disclose_by: date | None
    breaches: list[Finding]
    warnings: list[Finding] = field(default_factory=list)
    #: For a list: the new one, the one that it replaces, and their securities.
    new: Figures = field(default_factory=lambda: Figures({}))
    old: Figures = field(default_factory=lambda: Figures({}))
    securities: dict[str, Candidate] = field(default_factory=dict)

    @property
    def breach_texts(self) -> list[Text]:
        return [wording.finding(each) for each in self.breaches]

    @property
    def warning_texts(self) -> list[Text]:
        return [wording.finding(each) for each in self.warnings]

    @property
    def issuers(self) -> int:
        return composition.count_issuers(self.securities[ticker] for ticker in self.new.quantities)


def candidates(market: Market, tickers: Collection[str], day: date) -> dict[str, Candidate]:
    months = VOLUME_MONTHS.required_on(day)
    history = market.daily_prices(*composition.volume_period(day, months), tickers)
    return {
        ticker: Candidate(
            ticker,
            market.instruments[ticker].kind,
            market.instruments[ticker].issuer,
            composition.monthly_volume((row.value for row in history.get(ticker, {}).values()), months),
        )
        for ticker in sorted(tickers)
    }


def differing(old: Quantities, new: Quantities) -> set[str]:
    return {ticker for ticker in {*old, *new} if old.get(ticker) != new.get(ticker)}


def replaced_base(change: Change, today: date) -> Base | None:
    """The list that would stand on the change's date without it."""
    assert change.index
    bases = change.index.bases.filter(effective__lte=max(change.effective or today, today))
    own = Base.objects.filter(change=change.pk).first() if change.pk else None
    return (
        bases.exclude(effective=own.effective, pk__gte=own.pk).filter(effective__lte=own.effective) if own else bases
    ).last()


def indicative(valuer: Valuer, index: Index, listed: Base | Change, effective: date, today: date) -> Figures:
    """A list as if it came in at the latest close."""
    figures = Figures(valuer.quantities(listed, effective), valuer.last_closed(today))
    if figures.day is None:
        return figures
    holdings = valuer.at_close(listed, figures.day)
    if holdings and not value.lacks(holdings):
        figures.weights = value.weights(holdings)
    row = index.days.filter(is_latest=True, date=figures.day, version__gt=IndexDay.LIVE).first()
    if row and row.close is not None:
        record, figures.value = Record.of(row), row.close
        if record.chain and figures.weights:
            worths = value.capitalisation(record.holdings), value.capitalisation(holdings)
            figures.factor = record.chain.rebased(*worths).factor
    return figures


def review(change: Change, today: date, valuer: Valuer | None = None) -> Review:
    """As if it were disclosed today."""
    if change.index is None:
        return _review_edition(change, today)
    return _review_list(change, change.index, today, valuer or Valuer())


def _dated(change: Change, timing: Timing, *, is_first: bool) -> Review:
    day = change.effective
    breaches = timing.breaches(day) if day else [Finding("no_date")]
    if change.ground and not change.summary:
        breaches.append(Finding("no_summary"))
    return Review(is_first, timing.earliest(), timing.disclose_by(day) if day else None, breaches)


def _review_edition(change: Change, today: date) -> Review:
    editions = list(change.siblings.filter(state__in=Change.STANDING).order_by("effective", "number"))
    regular = [each.effective for each in editions[1:] if each.effective and not each.ground]
    settled = editions[0].effective - DAY if editions and editions[0].effective else date.min
    found = _dated(change, Timing(today, regular, bool(change.ground) or not editions, settled), is_first=not editions)
    if not change.text and not change.pdf:
        found.breaches.append(Finding("no_text"))
    elif editions and (change.text, change.pdf) == (editions[-1].text, editions[-1].pdf):
        found.breaches.append(Finding("no_difference"))
    return found


def _review_list(change: Change, index: Index, today: date, valuer: Valuer) -> Review:
    bases, calendar = list(index.bases.select_related("change")), valuer.market.calendar
    # A loaded base was a change too, and nothing says that it had an exceptional ground.
    regular = [base.effective for base in bases[1:] if not (base.change and base.change.ground)]
    begun = [index.first_date or date.min, bases[0].effective] if bases else []
    settled = max([valuer.last_closed(today) or date.min, *begun])
    found = _dated(change, Timing(today, regular, bool(change.ground) or not bases, settled), is_first=not bases)
    if found.is_first:
        found.earliest = calendar.add_trading_days(found.earliest - DAY, 1)
        if change.effective and not calendar.is_trading(change.effective):
            found.breaches.append(Finding("not_trading"))

    effective = max(change.effective or today, today)
    found.new = indicative(valuer, index, change, effective, today)
    if old := replaced_base(change, today):
        found.old = indicative(valuer, index, old, effective, today)
    found.securities = candidates(valuer.market, {*found.new.quantities, *found.old.quantities}, today)
    listed, least = [found.securities[ticker] for ticker in found.new.quantities], LEAST_VOLUME[index.kind].on(today)
    found.breaches += composition.breaches(index.kind, listed, least)
    changed = differing(found.old.quantities, found.new.quantities)
    if old and not changed:
        found.breaches.append(Finding("no_difference"))
    if lacking := value.lacks(valuer.at_close(change, found.new.day or today)):
        # A list that cannot be valued cannot be linked to the one before it. The first has until its first day.
        (found.warnings if found.is_first else found.breaches).append(
            Finding("unvalued", {"lacks": wording.lacks(lacking)})
        )
    if found.is_first:
        found.new.factor = Fraction(1)

    if least is None:
        found.warnings.append(Finding("volume_unset", {"key": LEAST_VOLUME[index.kind].key}))
    if nameless := [each.ticker for each in listed if not each.issuer]:
        found.warnings.append(Finding("no_issuer", {"tickers": wording.named(nameless)}))
    if not TradingMember.objects.exists():
        found.warnings.append(Finding("no_members"))
    if old and old.created_at > change.created_at:
        found.warnings.append(Finding("moved_on"))
    if change.effective == today and index.days.filter(date=today, version=IndexDay.LIVE).exists():
        found.warnings.append(Finding("same_day"))
    for later in {base.effective: base for base in bases if base.effective > effective}.values():
        both = (valuer.quantities(each, later.effective) for each in (change, later))
        if undone := changed & differing(*both):
            found.warnings.append(Finding("later", {"day": later.effective, "tickers": wording.named(undone)}))
    return found
