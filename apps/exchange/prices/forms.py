"""The options of the lists and pages."""

from datetime import date
from typing import Any

from django import forms
from django.db.models import Max
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from apps.exchange.prices import pending
from apps.exchange.prices.models import LivePrices, Segment
from apps.market.reading import Market
from apps.tenants.forms import CodeField, DayForm, FlagField, PeriodForm


class ClockField(forms.TimeField):
    widget = forms.TimeInput(attrs={"type": "time"}, format="%H:%M")


class TickerField(CodeField):
    """A known instrument, in the spelling that it is stored in."""

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(label=_("Ticker"), **kwargs)

    def clean(self, value: Any) -> str:
        code = super().clean(value)
        known = code and next((ticker for ticker in Market().instruments if ticker.upper() == code), None)
        if known is None:
            raise forms.ValidationError(_("There is no security with this ticker."))
        return known


def last_priced_day() -> date:
    days = (pending.last_closed_day(), LivePrices.objects.aggregate(last=Max("day"))["last"])
    return max(filter(None, days), default=timezone.localdate())


class ClosedPeriod(PeriodForm):
    ticker = TickerField(required=False)

    def default_period(self) -> tuple[date, date]:
        day = pending.last_closed_day() or timezone.localdate()
        return day, day


class MinutesPeriod(PeriodForm):
    ticker = TickerField(required=False)
    latest = FlagField(label=_("Last minute only"))

    def default_period(self) -> tuple[date, date]:
        return (day := last_priced_day()), day

    def clean(self) -> dict[str, Any]:
        """With nothing chosen, the list is the market as it stands."""
        chosen = any(self.cleaned_data.values())
        return super().clean() | ({} if chosen else {"latest": True})


class AveragePeriod(ClosedPeriod):
    start = ClockField(label=_("On the first day, from"), required=False)
    end = ClockField(label=_("On the last day, before"), required=False)

    def clean(self) -> dict[str, Any]:
        values = super().clean()
        start, end = values.get("start"), values.get("end")
        if values["from"] == values["to"] and start and end and start >= end:
            raise forms.ValidationError(_("The period ends before it starts."))
        return values


class TapeDay(DayForm):
    ticker = TickerField(required=False)

    def default_day(self) -> date:
        return Segment.objects.aggregate(last=Max("day"))["last"] or timezone.localdate()


class WhichPrices(forms.Form):
    time = ClockField(label=_("Minute of the current price"), required=False)
    published_version = forms.IntegerField(label=_("Version"), required=False, min_value=1, max_value=10**6)
