"""When a list or the methodology may change (section “Periods and disclosure”)."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import date, timedelta

from apps.exchange.indices.rules.findings import Finding

DAY = timedelta(days=1)
NOTICE = timedelta(days=14)
TO_THE_BANK = timedelta(days=5)


def quarter_of(day: date) -> tuple[int, int]:
    return day.year, (day.month + 2) // 3


def next_quarter(day: date) -> date:
    year, quarter = quarter_of(day)
    return date(year + quarter // 4, quarter % 4 * 3 + 1, 1)


@dataclass(frozen=True)
class Timing:
    #: The day of disclosure.
    today: date
    #: The effective dates of the other changes that were made on no exceptional ground.
    regular_changes: Collection[date] = ()
    #: It has an exceptional ground, or it is the first list or edition, which changes nothing.
    is_exempt: bool = False
    #: Nothing takes effect on or before this day: its values are published, or the subject only begins on it.
    settled: date = date.min

    @property
    def notice(self) -> timedelta:
        """Two weeks; on an exceptional ground, disclosure no later than the effective date."""
        return timedelta(0) if self.is_exempt else NOTICE

    def disclose_by(self, effective: date) -> date:
        return effective - self.notice

    def rival(self, effective: date) -> date | None:
        """At most once a quarter: the change that has used up the calendar quarter of `effective`."""
        same = (other for other in self.regular_changes if quarter_of(other) == quarter_of(effective))
        return None if self.is_exempt else min(same, default=None)

    def breaches(self, effective: date) -> list[Finding]:
        findings = []
        if effective < self.today:
            findings.append(Finding("past"))
        elif effective <= self.settled:
            findings.append(Finding("settled", {"day": self.settled}))
        if not self.is_exempt and self.disclose_by(effective) < self.today:
            findings.append(Finding("notice", {"by": self.disclose_by(effective)}))
        if rival := self.rival(effective):
            findings.append(Finding("quarter", {"other": rival}))
        return findings

    def earliest(self) -> date:
        day = max(self.today + self.notice, self.settled + DAY)
        while self.rival(day):
            day = next_quarter(day)
        return day


def send_to_the_bank_by(approved: date) -> date:
    """The methodology and its changes go to the Bank of Russia within 5 days of approval: calendar days."""
    return approved + TO_THE_BANK
