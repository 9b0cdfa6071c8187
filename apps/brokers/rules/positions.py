"""Planned positions (app. 1 §§2-11) and temporary shortfalls (§7)."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from enum import StrEnum

from apps.brokers.rules.rates import ZERO


class Reason(StrEnum):
    BALANCE = "balance"
    TRADE = "trade"
    FEE = "fee"
    LOAN = "loan"


class Payer(StrEnum):
    """App. 1 §9, items 1-8: those whose money is not deducted as a third party's."""

    PROFESSIONAL = "professional"
    CLEARING = "clearing"
    MANAGER = "manager"
    FUND = "fund"
    FOREIGN = "foreign"
    ISSUER = "issuer"
    INDIVIDUAL = "individual"
    CONTRACT = "contract"


@dataclass(frozen=True, slots=True)
class Entry:
    """One part of a position. What the client owes, fees and third parties' funds included, is negative."""

    asset: str
    quantity: Decimal
    reason: Reason = Reason.BALANCE
    settles: date | None = None
    payer: Payer | None = None
    blocked: bool = False


@dataclass(frozen=True, slots=True)
class Position:
    quantity: Decimal
    blocked: Decimal = ZERO


def counts(entry: Entry, count_fees: bool) -> bool:
    """App. 1 §§6 and 8: fees count if the contract says so. §9: money from an excepted payer is not deducted."""
    if entry.reason is Reason.FEE:
        return count_fees
    return entry.reason is not Reason.LOAN or entry.payer is None


def planned(entries: Iterable[Entry], count_fees: bool = True) -> dict[str, Position]:
    """App. 1 §2: A − L of each asset, in its own units. A return (§11) is a positive `loan` entry."""
    total: dict[str, Decimal] = defaultdict(Decimal)
    blocked: dict[str, Decimal] = defaultdict(Decimal)
    for entry in entries:
        if counts(entry, count_fees):
            total[entry.asset] += entry.quantity
            blocked[entry.asset] += entry.quantity if entry.blocked else ZERO
    return {asset: Position(total[asset], blocked[asset]) for asset in total if total[asset] or blocked[asset]}


def lowest_from(day: date, changes: Iterable[tuple[date | None, Decimal]]) -> Decimal:
    """§7: the least that is held at the end of `day` or of any later settlement date."""
    due: dict[date, Decimal] = defaultdict(Decimal, {day: ZERO})
    for settles, quantity in changes:
        due[max(settles or day, day)] += quantity
    held, levels = ZERO, []
    for settles in sorted(due):
        held += due[settles]
        levels.append(held)
    return min(levels)
