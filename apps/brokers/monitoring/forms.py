from datetime import datetime

from django import forms
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from apps.brokers.book.fields import CLOCK_DRIFT
from apps.tenants.forms import DateTimeField


class MomentForm(forms.Form):
    at = DateTimeField(label=_("As at"), required=False, help_text=_("Empty for the present."))

    def clean_at(self) -> datetime | None:
        if (at := self.cleaned_data["at"]) and at > timezone.now() + CLOCK_DRIFT:
            raise forms.ValidationError(_("This time has not come yet."))
        return at
