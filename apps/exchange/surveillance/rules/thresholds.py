"""§§18-19, 22-25: how far an illiquid security's price may fall or rise. Figures are in per cent."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal, localcontext
from enum import StrEnum
from fractions import Fraction
from math import ceil

from apps.exchange.liquidity.rules.daily import WORKING_DIGITS, kept

# §§18-19: the ends of beta's intervals, and each interval's correction.
BETA_ENDS = tuple(map(Decimal, ("1", "1.2", "1.5", "2")))
F1 = tuple(map(Decimal, ("0", "0.25", "0.5", "1", "1.5")))
F2 = tuple(map(Decimal, ("0", "1", "1.2", "1.5", "2")))
#: §24.
LEAST_SAMPLE = 3


class Formula(StrEnum):
    MEAN_OF_RATIOS = "mean_of_ratios"
    RATIO_OF_SUMS = "ratio_of_sums"
    FIXED = "fixed"


@dataclass(frozen=True)
class Policy:
    """What was agreed with the regulator (§§22-25), then the readings of the text's damaged formulas."""

    z_fall: Decimal
    z_rise: Decimal
    top_share: Decimal | None
    addon: Decimal = Decimal(0)
    formula: Formula = Formula.MEAN_OF_RATIOS
    fixed_c: Decimal | None = None
    c_by_kind: bool = True
    f1_in_volatilities: bool = False
    ends_included: bool = True


@dataclass(frozen=True)
class Listed:
    """A security on the list, with the day's figures."""

    ticker: str
    kind: str
    weight: Decimal
    spread: Decimal | None = None
    volatility: Decimal | None = None
    beta: Decimal | None = None

    @property
    def ratio(self) -> Decimal | None:
        """σ/S."""
        if self.volatility is None or self.spread is None or self.spread <= 0:
            return None
        with localcontext(prec=WORKING_DIGITS):
            return self.volatility / self.spread


@dataclass(frozen=True)
class Continuity:
    """C, and the securities that it was taken from."""

    c: Decimal | None
    sample: tuple[Listed, ...] = ()


class Gap(StrEnum):
    NO_SPREAD = "no_spread"
    NO_C = "no_c"
    NO_BETA = "no_beta"


@dataclass(frozen=True)
class Threshold:
    f1: Decimal
    f2: Decimal
    fall: Decimal
    rise: Decimal

    def against(self, deviation: Fraction) -> Decimal:
        return self.fall if deviation < 0 else self.rise

    def is_exceeded_by(self, deviation: Fraction) -> bool:
        """§§22-23: reaching the threshold is not exceeding it."""
        return abs(deviation) > Fraction(self.against(deviation))


def sample_size(listed: int, top_share: Decimal) -> int:
    """§24: m is at least P per cent of the list and at least three, but no more than there are."""
    return min(max(ceil(Fraction(top_share) * listed / 100), LEAST_SAMPLE), listed)


def continuity(listed: Sequence[Listed], kind: str, policy: Policy) -> Continuity:
    """§24. A security with no σ/S is passed over, and the next by weight takes its place."""
    if policy.formula == Formula.FIXED or policy.top_share is None:
        return Continuity(policy.fixed_c)
    peers = [each for each in listed if each.kind == kind or not policy.c_by_kind]
    usable = sorted((each for each in peers if each.ratio is not None), key=lambda each: (-each.weight, each.ticker))
    sample = tuple(usable[: sample_size(len(peers), policy.top_share)])
    if not sample:
        return Continuity(None)
    with localcontext(prec=WORKING_DIGITS):
        if policy.formula == Formula.RATIO_OF_SUMS:
            return Continuity(kept(_total(sample, "volatility") / _total(sample, "spread")), sample)
        return Continuity(kept(_total(sample, "ratio") / len(sample)), sample)


def _total(sample: Sequence[Listed], figure: str) -> Decimal:
    return sum((getattr(each, figure) for each in sample), Decimal(0))


def corrections(beta: Decimal, index_volatility: Decimal, policy: Policy) -> tuple[Decimal, Decimal]:
    """§§18-19: f1 and f2."""
    step = (bisect_left if policy.ends_included else bisect_right)(BETA_ENDS, beta)
    return F1[step] * (index_volatility if policy.f1_in_volatilities else 1), F2[step] * index_volatility


def threshold(security: Listed, c: Decimal | None, index_volatility: Decimal | None, policy: Policy) -> Threshold | Gap:
    """§§22-23: Z × C × S + f(β) + R. Only shares are corrected for beta (§12)."""
    if security.spread is None or security.spread < 0:
        return Gap.NO_SPREAD
    if c is None:
        return Gap.NO_C
    f1 = f2 = Decimal(0)
    with localcontext(prec=WORKING_DIGITS):
        if security.kind == "share":
            if security.beta is None or index_volatility is None:
                return Gap.NO_BETA
            f1, f2 = corrections(security.beta, index_volatility, policy)
        base = c * security.spread
        fall, rise = policy.z_fall * base + f1 + policy.addon, policy.z_rise * base + f2 + policy.addon
        return Threshold(f1, f2, kept(fall), kept(rise))
