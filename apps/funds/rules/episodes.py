"""From what each day's check found, to breaches that open and close (§§3.2(5)-(6), 3.4-3.7)."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple


class Finding(NamedTuple):
    clause: str
    subject: str
    is_warning: bool = False
    urgent_clause: str = ""
    option_last_day: date | None = None  # where a move under that option caused it

    @property
    def key(self) -> tuple[str, str, bool]:
        return self.clause, self.subject, self.is_warning


@dataclass(frozen=True)
class Findings:
    found: tuple[Finding, ...] = ()
    undecided: frozenset[tuple[str, str]] = frozenset()  # the clause and subject of each check that lacked data
    checked: bool = True


class Episode(NamedTuple):
    opened: date
    closed: date | None = None
    urgent_clause: str = ""
    urgent_since: date | None = None
    option_last_day: date | None = None

    def overlaps(self, other: "Episode") -> bool:
        return self.opened < (other.closed or date.max) and other.opened < (self.closed or date.max)

    def before(self, day: date) -> "Episode":
        """As it stood, still open, on the eve of `day`."""
        if self.urgent_since and self.urgent_since >= day:
            return self._replace(closed=None, urgent_clause="", urgent_since=None)
        return self._replace(closed=None)


def episodes(
    key: tuple[str, str, bool], carried: Episode | None, days: Iterable[tuple[date, Findings]]
) -> list[Episode]:
    """One check's episodes over days in order. A day that lacks data neither opens nor closes one."""
    ended, current = [], carried
    for day, findings in days:
        finding = next((each for each in findings.found if each.key == key), None)
        if finding:
            current = current or Episode(day, option_last_day=finding.option_last_day)
            if finding.urgent_clause and not current.urgent_since:
                current = current._replace(urgent_clause=finding.urgent_clause, urgent_since=day)
        elif current and findings.checked and key[:2] not in findings.undecided:
            ended.append(current._replace(closed=day))
            current = None
    return [*ended, current] if current else ended
