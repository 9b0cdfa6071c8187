"""What an index list may hold (sections “Calculation” and “Criteria”)."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction

from apps.exchange.indices.rules.findings import Finding
from apps.tenants.numbers import round_half_up

LEAST_ISSUERS = 10
ALLOWED_KINDS = {"share": ("share", "receipt"), "bond": ("bond",)}


@dataclass(frozen=True)
class Candidate:
    ticker: str
    kind: str
    issuer: str = ""
    #: Roubles traded in an average month of the volume period; None if nothing is known of it.
    monthly_volume: Fraction | None = None


def count_issuers(securities: Iterable[Candidate]) -> int:
    """Names are compared by their letters and digits. A security with no issuer named is its own."""
    return len({"".join(filter(str.isalnum, each.issuer.casefold())) or (each.ticker,) for each in securities})


def too_few_issuers(securities: Sequence[Candidate]) -> list[Finding]:
    """“Calculation”: securities of at least 10 issuers."""
    found = count_issuers(securities)
    return [Finding("issuers", {"found": found, "least": LEAST_ISSUERS})] if found < LEAST_ISSUERS else []


def wrong_kinds(index_kind: str, securities: Sequence[Candidate]) -> list[Finding]:
    """“Criteria”: only shares, or shares and receipts, in a share index; only bonds in a bond index."""
    allowed = ALLOWED_KINDS[index_kind]
    findings = [Finding(f"not_a_{index_kind}", ticker=each.ticker) for each in securities if each.kind not in allowed]
    if index_kind == "share" and {each.kind for each in securities} == {"receipt"}:
        findings.append(Finding("only_receipts"))
    return findings


def volume_period(day: date, months: int) -> tuple[date, date]:
    """The whole calendar months before the month of `day`."""
    year, month = divmod(day.year * 12 + day.month - 1 - months, 12)
    return date(year, month + 1, 1), day.replace(day=1) - timedelta(days=1)


def monthly_volume(daily_values: Iterable[Decimal | None], months: int) -> Fraction | None:
    known = [Fraction(value) for value in daily_values if value is not None]
    return sum(known, Fraction(0)) / months if known else None


def thinly_traded(securities: Sequence[Candidate], least: Decimal) -> list[Finding]:
    """“Criteria”: quotation list B's requirement on trade volume. The text does not give the amount."""
    findings = []
    for each in securities:
        if each.monthly_volume is None:
            findings.append(Finding("volume_unknown", ticker=each.ticker))
        elif each.monthly_volume < least:
            findings.append(
                Finding("volume", {"found": round_half_up(each.monthly_volume, 2), "least": least}, each.ticker)
            )
    return findings


def breaches(index_kind: str, securities: Sequence[Candidate], least_volume: Decimal | None) -> list[Finding]:
    volume = thinly_traded(securities, least_volume) if least_volume else []
    return [*too_few_issuers(securities), *wrong_kinds(index_kind, securities), *volume]
