"""The rules' findings in words."""

from collections.abc import Iterable, Mapping
from functools import partial

from django.utils.translation import gettext_lazy as _

from apps.exchange.indices.rules.findings import Finding
from apps.exchange.indices.rules.value import Lack
from apps.tabular.reporting.cells import show
from apps.tenants.phrases import Text, lazily, phrase

MOST_NAMED = 20
PERIODS = _("Index methodology, “Periods and disclosure”")

LACKS = {
    Lack.PRICE: _("no price for %(tickers)s"),
    Lack.FACE: _("no face value for %(tickers)s"),
    Lack.ACCRUED: _("no accrued interest for %(tickers)s"),
    Lack.RATE: _("no exchange rate for %(tickers)s"),
}

FINDINGS = {
    "issuers": _("The list needs securities of at least %(least)s issuers, and has %(found)s."),
    "not_a_share": _("%(ticker)s is neither a share nor a depositary receipt, so a share index cannot hold it."),
    "not_a_bond": _("%(ticker)s is not a bond, so a bond index cannot hold it."),
    "only_receipts": _("A share index cannot hold depositary receipts alone."),
    "volume": _("%(ticker)s trades %(found)s roubles a month, and quotation list B requires %(least)s."),
    "volume_unknown": _(
        "The trade volume of %(ticker)s is not known: load its history or close the days of its trades."
    ),
    "past": _("The effective date has passed."),
    "settled": _("The effective date must be later than %(day)s."),
    "notice": _("A change needs 14 days' notice: for this date it had to be disclosed by %(by)s."),
    "quarter": _("Only one change a quarter is allowed, and the change of %(other)s falls in this quarter."),
    "no_date": _("The effective date is not set."),
    "not_trading": _("An index must start on a trading day."),
    "no_summary": _("Describe the exceptional ground: it is recorded and published."),
    "no_difference": _("The draft changes nothing."),
    "no_text": _("The methodology needs a text or a PDF file."),
    "unvalued": _("The new list cannot be valued: %(lacks)s."),
    "volume_unset": _("Trade volume is not checked, because the setting %(key)s is empty."),
    "no_issuer": _("No issuer is named for %(tickers)s, so each counts as an issuer of its own."),
    "no_members": _("The list of trading members is empty, so the notice will be mailed to no one."),
    "moved_on": _("Another list was approved after this draft was started. Check that the differences are all meant."),
    "later": _(
        "The list that is approved for %(day)s does not take in this change of %(tickers)s, and will undo it. "
        "Withdraw that list, or follow this change with another for that date."
    ),
    "same_day": _("It takes effect today, so today's current values will be calculated again on the new list."),
}


def said(template: Text, /, **values: object) -> Text:
    """`phrase`, with dates and numbers written as the reader's language writes them."""
    return phrase(template, **{name: lazily(partial(show, each)) for name, each in values.items()})


def joined(texts: Iterable[Text], separator: str = " ") -> Text:
    parts = list(texts)
    return lazily(lambda: separator.join(map(str, parts)))


def named(tickers: Iterable[str]) -> str:
    names = sorted(tickers)
    return ", ".join(names[:MOST_NAMED]) + ("…" if len(names) > MOST_NAMED else "")


def lacks(lacking: Mapping[str, Lack]) -> Text:
    groups = {lack: [ticker for ticker, own in lacking.items() if own == lack] for lack in Lack}
    return joined((phrase(LACKS[lack], tickers=named(tickers)) for lack, tickers in groups.items() if tickers), "; ")


def not_valued(purpose: Text, lacking: Mapping[str, Lack]) -> Text:
    return phrase("%(purpose)s: %(lacks)s.", purpose=purpose, lacks=lacks(lacking))


def finding(found: Finding) -> Text:
    return said(FINDINGS[found.code], ticker=found.ticker, **found.values)


def for_programs(findings: Iterable[Finding]) -> list[dict[str, str]]:
    return [{"code": each.code, "ticker": each.ticker, "message": str(finding(each))} for each in findings]
