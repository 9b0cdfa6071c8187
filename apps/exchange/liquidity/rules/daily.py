"""§§16-17: spread, volatility and beta for a day, from the trading days before it. Figures are in per cent."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal, localcontext
from enum import StrEnum
from itertools import pairwise

#: N of §§16-17. Its first change needs the price of one day more.
DAYS = 30

WORKING_DIGITS = 60
# Far finer than any published figure, and coarse enough that a beta of exactly 1.2 is not left as 1.2000…01.
_KEPT = Decimal("1e-20")


@dataclass(frozen=True)
class Close:
    """A security or an index at the end of a main session. A day that is not known has no figures."""

    close: Decimal | None = None
    bid: Decimal | None = None
    ask: Decimal | None = None
    #: There was an anonymous trade in the main session.
    traded: bool = True
    #: New securities for one old, from a split since the trading day before.
    split: Decimal = Decimal(1)

    @property
    def is_priced_by_bid(self) -> bool:
        return not self.traded and bool(self.bid)

    @property
    def price(self) -> Decimal | None:
        """§17: the close; on a day with no trade, the best bid if there is one."""
        return self.bid if self.is_priced_by_bid else self.close

    @property
    def spread(self) -> Decimal | None:
        """§16: 2(A − B)/(A + B), on a day that ended with both."""
        if not self.bid or not self.ask:
            return None
        with localcontext(prec=WORKING_DIGITS):
            return 200 * (self.ask - self.bid) / (self.ask + self.bid)


class Gap(StrEnum):
    NO_QUOTES = "no_quotes"
    NO_PRICES = "no_prices"
    NO_INDEX = "no_index"
    FLAT_INDEX = "flat_index"


@dataclass(frozen=True)
class Figures:
    spread: Decimal | None
    spread_days: int
    volatility: Decimal | None
    correlation: Decimal | None
    beta: Decimal | None
    gaps: tuple[Gap, ...]


def kept(value: Decimal) -> Decimal:
    with localcontext(prec=3 * WORKING_DIGITS):
        return value.quantize(_KEPT)


def changes(closes: Sequence[Close]) -> list[Decimal | None]:
    """§17: each day's price over that of the day before, less one. A split is no change of price."""
    with localcontext(prec=WORKING_DIGITS):
        return [
            100 * (now.price * now.split / before.price - 1) if now.price and before.price else None
            for before, now in pairwise(closes)
        ]


def deviations(closes: Sequence[Close]) -> list[Decimal] | None:
    """§17: the last 30 changes, each less their mean; None unless all 30 are known."""
    known = [change for change in changes(closes[-DAYS - 1 :]) if change is not None]
    if len(known) < DAYS:
        return None
    with localcontext(prec=WORKING_DIGITS):
        mean = sum(known, Decimal(0)) / DAYS
        return [change - mean for change in known]


def _covariance(left: Sequence[Decimal], right: Sequence[Decimal]) -> Decimal:
    return sum((a * b for a, b in zip(left, right, strict=True)), Decimal(0)) / (DAYS - 1)


def volatility(centred: Sequence[Decimal] | None) -> Decimal | None:
    """§17: the sample standard deviation, from `deviations`."""
    if centred is None:
        return None
    with localcontext(prec=WORKING_DIGITS):
        return kept(_covariance(centred, centred).sqrt())


def figures(closes: Sequence[Close], index: Sequence[Decimal] | None, *, is_share: bool) -> Figures:
    """§§12, 16, 17. `closes` end on the trading day before; `index` is the main index's `deviations`."""
    spreads = [spread for close in closes[-DAYS:] if (spread := close.spread) is not None]
    own = deviations(closes)
    sigma, index_sigma = volatility(own), volatility(index)
    gaps = [*([] if spreads else [Gap.NO_QUOTES]), *([] if own else [Gap.NO_PRICES])]
    correlation = beta = None
    with localcontext(prec=WORKING_DIGITS):
        spread = kept(sum(spreads, Decimal(0)) / len(spreads)) if spreads else None
        if is_share and not index_sigma:
            gaps.append(Gap.FLAT_INDEX if index else Gap.NO_INDEX)
        elif is_share and own and index:
            # r × σ / σ_I is the covariance over the index's variance, which is zero for a price that never moved.
            covariance, variance = _covariance(own, index), _covariance(index, index)
            beta = kept(covariance / variance)
            correlation = kept(covariance / (_covariance(own, own) * variance).sqrt()) if sigma else None
    return Figures(spread, len(spreads), sigma, correlation, beta, tuple(gaps))
