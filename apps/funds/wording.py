"""The rules' codes in words."""

from collections.abc import Iterable
from decimal import Decimal
from itertools import groupby

from django.utils.translation import gettext_lazy as _

from apps.funds import stored
from apps.funds.models import IssuerEvent
from apps.funds.rules.figures import Reason
from apps.market.models import Contract, Instrument
from apps.tabular.reporting.cells import show
from apps.tenants.numbers import round_half_up
from apps.tenants.phrases import Text

NAMES_SHOWN = 12

STATUSES = {"ok": _("Within the rules"), "warning": _("Warning"), "breach": _("Breach"), "unknown": _("Unknown")}
TONES = {"ok": "good", "warning": "warn", "breach": "bad", "unknown": "warn"}
HEDGES = {
    "effective": _("Effective"),
    "ineffective": _("Ineffective"),
    "unchanged": _("No movement"),
    "new": _("New hedge"),
    "unknown": _("Unknown"),
}
HEDGE_TONES = {"effective": "good", "ineffective": "warn", "unchanged": "muted", "new": "muted", "unknown": "warn"}
ACCOUNTS = {
    "securities": _("Securities account"),
    "derivatives": _("Derivatives account"),
    "bank": _("Bank account"),
    "deposit": _("Deposit"),
    "broker": _("Money at a broker"),
    "payable": _("Payable"),
}
ASSET_KINDS: dict[str, Text] = {**dict(Instrument.Kind.choices), "currency": _("Currency"), "deposit": _("Deposit")}
#: What a limit applies to, where that is stored as a code. These are in lower case, which no ticker is.
SUBJECTS: dict[str, Text] = {**ASSET_KINDS, "long": _("All long positions"), "short": _("All short positions")}
ROLES: dict[str, Text] = {**ACCOUNTS, **dict(Contract.Kind.choices), "repo": _("Repo")}

CHECKS = {
    "1.9": _("Contracts may be held"),
    "2.1": _("Holding and long position"),
    "2.2": _("Long positions on indices"),
    "2.3": _("Holding alone"),
    "2.4": _("Long positions against liquid assets"),
    "2.6": _("Short position"),
    "2.7": _("All short positions"),
    "2.8": _("Aggregate short against its cover"),
    "2.10": _("Kinds of asset in the cover"),
    "2.11": _("Assets in the cover are free"),
    "2.12": _("Correlation of the cover"),
    "2.15": _("The register is out of date"),
    "3.2": _("The manager's own limit"),
    "3.2(4)": _("The hedge is ineffective"),
    "4.1": _("Terms of the repo"),
    "4.1(4)": _("Keeping what a repo brought"),
    "4.2": _("Keeping 80 per cent of what a repo brought"),
}

#: One sentence serves every subject that lacks the same thing.
GAPS = {
    "no_price": _("No price: %(subject)s"),
    "no_rate": _("No exchange rate: %(subject)s"),
    "no_face": _("No face value: %(subject)s"),
    "no_accrued": _("No accrued interest: %(subject)s"),
    "no_delta": _("No delta: %(subject)s"),
    "no_average_price": _("No weighted average price: %(subject)s"),
    "no_index_kind": _("The instruments do not say what the index is made of: %(subject)s"),
    "no_specification": _("The specification is not described: %(subject)s"),
    "unknown_asset": _("Not among the instruments or contracts: %(subject)s"),
    "unknown_issuer": _("No instrument has this issuer: %(subject)s"),
    "close_for_mean": _("Closes stand for the index's daily mean: %(subject)s"),
}
REASONS = {
    "no_holdings": _("No holdings are loaded for this day"),
    "wrong_kind": _("%(subject)s is not of a kind that may cover this short"),
    "short_side": _("The fund is on the short side of %(subject)s"),
    "in_other_cover": _("%(subject)s: %(value)s are in another cover"),
    "bought_under_repo": _("%(subject)s: %(value)s were bought under a repo"),
    "due_for_delivery": _("%(subject)s: %(value)s are due for delivery"),
    "not_held": _("%(subject)s: the fund has only %(value)s"),
    "not_disclosed": _("The exchange has not disclosed a correlation for %(subject)s"),
    "low_today": _("The correlation of %(subject)s is %(value)s, under 0.5"),
    "low_at_entry": _("The correlation of %(subject)s before joining is %(value)s, under 0.7"),
    "weak": _("The correlation of %(subject)s is %(value)s, under 0.7"),
    "too_few_changes": _("%(subject)s: only %(value)s of 30 price changes were found within 45 working days"),
    "no_variation": _("%(subject)s: there is no correlation, as a price has not moved"),
    "off_exchange": _("%(subject)s is not traded on an exchange"),
    "unpublished": _("The specification %(subject)s is not published"),
    "late_average_price": _("%(subject)s: the weighted average price is not disclosed by 20:00"),
    "late_index_mean": _("%(subject)s: the index's mean is not disclosed by 20:00"),
    "late_delta": _("%(subject)s: deltas and theoretical prices are not disclosed by 22:00"),
    "no_delta_method": _("%(subject)s: the method for deltas is not published"),
    "delivers_commodity": _("%(subject)s can deliver a commodity that the fund may not hold"),
    "no_daily_nav": _("The fund's net assets are not calculated every working day"),
    "repo_off_exchange": _("The repo is not made on an exchange"),
    "first_sum_not_less": _("The fund buys first, so the first sum must be less than the second"),
    "first_sum_not_more": _("The fund sells first, so the first sum must be more than the second"),
    "repo_too_long": _("The second leg is %(value)s days away, more than 30"),
    "overdue": _("Payments on %(subject)s are %(value)s days overdue"),
    "keeps_too_little": _("The fund must keep %(value)s more of %(subject)s"),
    "lacks": _("The fund has only %(value)s of %(subject)s to give"),
    "barred_commodity": _("The fund may not hold commodities such as %(subject)s"),
    "expired": _("%(subject)s has expired"),
}
CORRELATIONS = ("low_today", "low_at_entry", "weak")


def sentences(reasons: Iterable[Reason]) -> list[str]:
    said = []
    for code, same in groupby(reasons, key=lambda reason: reason.code):
        if code in GAPS:
            names = [reason.subject for reason in same]
            more = f" (+{len(names) - NAMES_SHOWN})" if len(names) > NAMES_SHOWN else ""
            said.append(GAPS[code] % {"subject": ", ".join(names[:NAMES_SHOWN]) + more})
        else:
            said += map(_sentence, same)
    return said


def _sentence(reason: Reason) -> str:
    value = reason.value
    if isinstance(value, Decimal):
        value = round_half_up(value, 4) if reason.code in CORRELATIONS else trimmed(value)
    if reason.code in REASONS:
        text = REASONS[reason.code] % {"subject": reason.subject, "value": show(value)}
    else:
        text = f"{IssuerEvent.Event(reason.code).label}: {reason.subject}"
    return f"{text} (§{reason.clause})" if reason.clause else text


def told(reasons: Iterable[Reason] | str) -> str:
    """Reasons, or their stored text, on one line."""
    if isinstance(reasons, str):
        reasons = stored.load(reasons, list[Reason]) if reasons else []
    return "; ".join(sentences(reasons))


def trimmed(value: Decimal, places: int = 8) -> Decimal:
    """At most so many decimals, and no trailing zeros among them."""
    return Decimal(f"{round_half_up(value, places):f}".rstrip("0").rstrip("."))


def subject_name(subject: str) -> Text:
    return SUBJECTS.get(subject, subject)
