from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from apps.brokers.models import Portfolio
from apps.brokers.models.book import Coded


class CodedField(forms.CharField):
    """A client or a portfolio, typed as its code: there are too many for a menu."""

    def __init__(self, model: type[Coded], **kwargs: Any) -> None:
        super().__init__(max_length=64, **kwargs)
        self.model = model

    def clean(self, value: Any) -> Any:
        if not (code := super().clean(value)):
            return None
        if found := self.model.objects.filter(folded=code.casefold())[:1]:
            return found[0]
        raise forms.ValidationError(_("There is none with this code."))


class PortfolioForm(forms.Form):
    portfolio = CodedField(Portfolio, label=_("Portfolio"), required=False)
