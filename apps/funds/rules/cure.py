"""By when a breach must be cured (§§3.4-3.7)."""

from calendar import monthrange
from collections.abc import Callable
from datetime import date, timedelta
from typing import NamedTuple

from apps.funds.rules.facts import SECURITY_KINDS, Contract, MarketDay
from apps.funds.rules.figures import Check
from apps.funds.rules.review import Review

WORKING_DAYS = 3  # §§3.6, 3.7
MONTHS = 3  # §3.5
NEAR_EXPIRY = 30  # days, §3.5
CURED_IN_DAYS = frozenset({"2.4", "2.8", "2.10"})  # §3.6; the eased limits of §§2.5 and 2.9 are shown under these

AddWorkingDays = Callable[[date, int], date]


class Deadline(NamedTuple):
    day: date
    clause: str


def urgent_clause(check: Check) -> str | None:
    """The clause that allows only three working days, if one applies."""
    if check.clause in CURED_IN_DAYS:
        return "3.6"
    return "3.7" if any(reason.code == "low_today" for reason in check.reasons) else None


def deadline(
    check: Check, found: date, option_last_day: date | None, other_days: int, add_working_days: AddWorkingDays
) -> Deadline:
    """`option_last_day` is given where a move in that option's underlying security caused the breach."""
    if clause := urgent_clause(check):
        return Deadline(add_working_days(found, WORKING_DAYS), clause)
    if option_last_day is None:
        return Deadline(found + timedelta(other_days), "3.4")
    if (option_last_day - found).days < NEAR_EXPIRY:
        return Deadline(max(found, option_last_day), "3.5")
    return Deadline(_months_later(found, MONTHS), "3.5")


def options_on_securities(check: Check, market: MarketDay) -> list[Contract]:
    """The options in a check's value to which §3.5 can apply."""
    contracts = (market.contracts[term.asset] for term in check.terms if term.role in ("call", "put"))
    return [contract for contract in contracts if market.assets[contract.underlying].kind in SECURITY_KINDS]


def caused_by_move(check: Check, at_old_prices: Review, without_trades: Review) -> bool:
    """§3.5: the limit would hold had those securities not moved, and would be broken had the fund not traded."""
    unmoved, untraded = at_old_prices.by_key.get(check.key), without_trades.by_key.get(check.key)
    return bool(unmoved and unmoved.status == "ok" and untraded and untraded.status == "breach")


def _months_later(day: date, months: int) -> date:
    year, month = divmod(day.year * 12 + day.month - 1 + months, 12)
    return date(year, month + 1, min(day.day, monthrange(year, month + 1)[1]))
