"""The index that a setting names, whether the portal calculates it or its history is loaded."""

from datetime import date
from decimal import Decimal

from django.utils.translation import gettext_lazy as _

from apps.market.models import Instrument
from apps.market.reading import Market
from apps.tenants.phrases import Text, phrase

NO_VALUES = _("The index %(index)s has no closing value for %(days)s.")


def find(market: Market, code: str | None) -> Instrument | None:
    found = market.instruments.get(code or "")
    return found if found and found.kind == Instrument.Kind.INDEX else None


def why_none(code: str | None) -> Text:
    if code:
        return phrase(_("There is no index “%(index)s” among the instruments."), index=code)
    return _("The main index is not chosen (the setting main_index).")


def closes(market: Market, index: Instrument | None, first: date, last: date) -> dict[date, Decimal]:
    rows = market.daily_prices(first, last, [index.ticker]).get(index.ticker, {}) if index else {}
    return {day: row.close for day, row in rows.items() if row.close}
