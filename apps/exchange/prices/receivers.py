"""Changes elsewhere that alter prices."""

from datetime import date
from typing import Any

from django.dispatch import receiver
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from apps.exchange.prices import duties, parameters, pending
from apps.exchange.prices.models import DailyPrice, Segment
from apps.market.changes import Change, market_changed, removing_instrument
from apps.market.parameters import MAIN_SESSION
from apps.tenants.dated import settings_changed
from apps.tenants.errors import Refusal
from apps.tenants.models import Organisation
from apps.tenants.roles import Kind
from apps.tenants.scope import current_organisation

# Instruments are not dated, so a change in them restates no closed day until that day is calculated again.
REASONS = {
    "splits": _("A split or consolidation was added or corrected."),
    "fx": _("Exchange rates were added or corrected."),
    "accrued": _("Face values of bonds were added or corrected."),
    "calendar": _("The trading calendar was changed."),
}
PRICING_SETTINGS = (
    MAIN_SESSION,
    parameters.OPENING_AUCTION,
    parameters.CLOSING_AUCTION,
    parameters.EXCLUDED_BOARDS,
    parameters.BOARD_MODES,
)


@receiver(market_changed)
def market_data_changed(organisation: Organisation, change: Change, **kwargs: Any) -> None:
    if organisation.kind != Kind.EXCHANGE or change.published:
        return
    if change.what == "history":
        first, last = change.first or date.min, change.last or timezone.localdate()
        pending.note_period(first, last, _("Price history was added or corrected."))
    elif change.what in REASONS:
        pending.note_since(change.first, REASONS[change.what])
    if change.what == "calendar" and duties.open_days():
        duties.keep_duties()


@receiver(removing_instrument)
def keep_what_was_traded(ticker: str, **kwargs: Any) -> None:
    # Read to the end: on PostgreSQL a cursor that is closed after a rollback aborts the caller's transaction.
    on_tape = {each for tickers in Segment.objects.values_list("tickers", flat=True).iterator() for each in tickers}
    if ticker in on_tape or DailyPrice.objects.filter(ticker=ticker).exists():
        raise Refusal(_("%(ticker)s cannot be removed: it is on the tape or in a closed day."), ticker=ticker)


@receiver(settings_changed)
def settings_were_changed(keys: list[str], valid_from: date | None, **kwargs: Any) -> None:
    if current_organisation().kind != Kind.EXCHANGE:
        return
    if any(setting.key in keys for setting in PRICING_SETTINGS):
        pending.note_since(valid_from, _("The settings of the trading session were changed."))
    if duties.open_days():
        duties.keep_duties()
