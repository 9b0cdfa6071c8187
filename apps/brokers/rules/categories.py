"""Which category a client may have (§§28-31)."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal
from enum import StrEnum

from apps.brokers.rules.rates import Category

WEALTHY = Decimal(3_000_000)
EXPERIENCED = Decimal(600_000)
EXPERIENCE = timedelta(days=180)
TRADE_DAYS = 5
PRICE_AGE = timedelta(days=30)


class Basis(StrEnum):
    NO_CONDITIONS = "no-conditions"
    ASSETS = "assets"
    EXPERIENCE = "experience"
    NEVER_SPECIAL = "never-special"
    TOO_LITTLE = "too-little"
    TOO_NEW = "too-new"
    TOO_FEW_TRADES = "too-few-trades"


ELIGIBLE = {Basis.NO_CONDITIONS, Basis.ASSETS, Basis.EXPERIENCE}
WHATEVER_THE_ASSETS = {Basis.NO_CONDITIONS, Basis.NEVER_SPECIAL}


@dataclass(frozen=True, slots=True)
class Applicant:
    """`assets` are as on the day before. The dates may come from other brokers' documents (§32)."""

    individual: bool
    assets: Decimal
    client_since: date | None = None
    trade_days: Collection[date] = ()


def price_counts(priced: date, day: date) -> bool:
    """§31: a close from the 30 days before `day`. A security without one counts as zero."""
    return day - PRICE_AGE <= priced < day


def basis(category: Category, applicant: Applicant, day: date) -> Basis:
    """§30, for a category that is to apply from `day`."""
    if not applicant.individual or category in (Category.STANDARD, Category.ENTRY):
        return Basis.NO_CONDITIONS
    if category is Category.SPECIAL:
        return Basis.NEVER_SPECIAL
    if applicant.assets >= WEALTHY:
        return Basis.ASSETS
    if applicant.assets < EXPERIENCED:
        return Basis.TOO_LITTLE
    if applicant.client_since is None or applicant.client_since > day - EXPERIENCE:
        return Basis.TOO_NEW
    traded = {each for each in applicant.trade_days if day - EXPERIENCE <= each < day}
    return Basis.EXPERIENCE if len(traded) >= TRADE_DAYS else Basis.TOO_FEW_TRADES
