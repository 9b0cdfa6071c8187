"""The rules' codes in words."""

from collections.abc import Iterable, Sequence

from django.utils.translation import gettext_lazy as _

from apps.exchange.liquidity.rules.daily import Gap
from apps.exchange.liquidity.rules.ranking import Verdict
from apps.market.models import Instrument
from apps.tabular.reporting.cells import show
from apps.tenants.phrases import Text, lazily

KINDS: dict[str, Text] = {kind.value: kind.label for kind in Instrument.SECURITIES}

MEASURES: dict[str, Text] = {
    "trades": _("Trades"),
    "clients": _("Distinct clients"),
    "active_days": _("Days with over 10 trades"),
    "value": _("Value traded, roubles"),
    "members": _("Trading members"),
    "bid_days": _("Days with a bid"),
    "ask_days": _("Days with an ask"),
}

VERDICTS: dict[str, Text] = {
    Verdict.UNDER_10: _("Weight under 10"),
    Verdict.MIDDLE_ACTIVE: _("Weight from 10 to 20, with enough value and trades"),
    Verdict.MIDDLE_LOW_VALUE: _("Weight from 10 to 20, but value under the floor"),
    Verdict.MIDDLE_FEW_TRADES: _("Weight from 10 to 20, but under 100 trades"),
    Verdict.HIGH_LOW_VALUE: _("Weight over 20, but value not above the floor"),
    Verdict.HIGH_FEW_TRADES: _("Weight over 20, but no more than 100 trades"),
    Verdict.LIQUID: _("Weight over 20, value above the floor and over 100 trades"),
}

#: The deciding condition alone, for a crowded table.
SHORT_VERDICTS: dict[str, Text] = {
    Verdict.UNDER_10: _("weight < 10"),
    Verdict.MIDDLE_ACTIVE: _("weight 10–20"),
    Verdict.MIDDLE_LOW_VALUE: _("value < floor"),
    Verdict.MIDDLE_FEW_TRADES: _("trades < 100"),
    Verdict.HIGH_LOW_VALUE: _("value ≤ floor"),
    Verdict.HIGH_FEW_TRADES: _("trades ≤ 100"),
    Verdict.LIQUID: _("liquid"),
}

GAPS: dict[str, Text] = {
    Gap.NO_QUOTES: _("No spread: none of the 30 days ended with both a bid and an ask."),
    Gap.NO_PRICES: _("No volatility or beta: not all of the 31 days have a price."),
    Gap.NO_INDEX: _("No beta: the main index's volatility is not known."),
    Gap.FLAT_INDEX: _("No beta: the main index did not vary."),
}

NOT_CLOSED = _("These trading days are not closed: %(days)s. Load their data and close them, or correct the calendar.")
UNKNOWN_CALENDAR = _(
    "The production calendar for %(year)s is not known, so the dates count only weekends and statutory holidays "
    "as days off, and may move once it is loaded."
)


def listed(values: Sequence[object], most: int = 100) -> Text:
    """Days or tickers in a sentence."""
    return lazily(lambda: ", ".join(map(show, values[:most])) + (", …" if len(values) > most else ""))


def sentences(parts: Iterable[Text]) -> Text:
    said = [part for part in parts if part]
    return lazily(lambda: " ".join(map(str, said))) if said else ""
