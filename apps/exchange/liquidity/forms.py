from datetime import date
from typing import Any

from django import forms
from django.core.exceptions import ValidationError
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from apps.exchange.liquidity import results
from apps.exchange.liquidity.models import Ranking, Result
from apps.exchange.liquidity.rules.quarters import Quarter
from apps.exchange.prices import reading
from apps.tenants.forms import DayForm, PeriodForm
from apps.tenants.scope import current_organisation


class QuarterField(forms.CharField):
    widget = forms.TextInput(attrs={"placeholder": "2024Q4", "size": 8})

    def clean(self, value: Any) -> Quarter | None:
        text = super().clean(value)
        quarter = Quarter.parse(text)
        if text and quarter is None:
            raise ValidationError(_("Enter a quarter such as 2024Q4."))
        return quarter


class QuarterForm(forms.Form):
    """`quarter`; left out, it is the one that ended last."""

    quarter = QuarterField(label=_("Quarter"), required=False)

    def default_quarter(self) -> Quarter:
        return Quarter.of(timezone.localdate()).previous

    def clean_quarter(self) -> Quarter:
        return self.cleaned_data["quarter"] or self.default_quarter()


class LatestQuarter(QuarterForm):
    def default_quarter(self) -> Quarter:
        latest = Ranking.objects.order_by("day").last()
        return latest.quarter if latest else super().default_quarter()


def latest_day(model: type[Result]) -> date:
    return results.done(model).values_list("day", flat=True).last() or timezone.localdate()


class LatestDay(DayForm):
    """`date`; left out, it is the latest for which the `model` has a result."""

    model: type[Result]

    def default_day(self) -> date:
        return latest_day(self.model)


def last_closed_day() -> date:
    return max(reading.closed_days(current_organisation()), default=timezone.localdate())


class ClosedDays(PeriodForm):
    def default_period(self) -> tuple[date, date]:
        day = last_closed_day()
        return day, day
