"""By when a breach must be cured (§§3.4-3.7)."""

from calendar import monthrange
from collections.abc import Callable
from datetime import date, timedelta
from typing import NamedTuple

from apps.funds.rules.episodes import Episode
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


def urgent_clause(check: Check) -> str:
    """The clause that allows only three working days, if one applies."""
    if check.clause in CURED_IN_DAYS:
        return "3.6"
    return "3.7" if any(reason.code == "low_today" for reason in check.reasons) else ""


def deadline(episode: Episode, found: date, other_days: int, add_working_days: AddWorkingDays) -> Deadline:
    """`found` is the day it was or should have been found; `other_days` is the period of §3.4."""
    if episode.urgent_since == episode.opened:
        return Deadline(add_working_days(found, WORKING_DAYS), episode.urgent_clause)
    if episode.option_last_day is None:
        allowed = Deadline(found + timedelta(other_days), "3.4")
    elif (episode.option_last_day - found).days < NEAR_EXPIRY:
        allowed = Deadline(max(found, episode.option_last_day), "3.5")
    else:
        allowed = Deadline(_months_later(found, MONTHS), "3.5")
    if episode.urgent_since:  # a correlation has since fallen under 0.5
        return min(allowed, Deadline(add_working_days(episode.urgent_since, WORKING_DAYS), episode.urgent_clause))
    return allowed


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
