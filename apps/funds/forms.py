"""Form fields that the manager's pages share."""

import json
from collections.abc import Mapping
from datetime import date
from typing import Any

from django import forms
from django.db.models import Max
from django.http import QueryDict
from django.shortcuts import get_object_or_404
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from apps.funds.models import Fund, FundDay
from apps.tenants.errors import Refusal
from apps.tenants.forms import CodeField, DayForm, DecimalField, clean_options


def find_fund(code: str) -> Fund:
    return get_object_or_404(Fund, code=code)


class FundField(forms.ModelChoiceField):
    def __init__(self, **more: Any) -> None:
        label = _("All") if more.get("required") is False else "—"
        super().__init__(Fund.objects.all(), label=_("Fund"), to_field_name="code", empty_label=label, **more)

    def label_from_instance(self, fund: Any) -> str:
        return f"{fund.code} · {fund.name}"


class AnyFundForm(forms.Form):
    fund = FundField(required=False)


class CheckedDayForm(AnyFundForm, DayForm):
    def default_day(self) -> date:
        return FundDay.objects.aggregate(last=Max("date"))["last"] or timezone.localdate()


def of_fund(options: Mapping[str, Any]) -> dict[str, Fund]:
    """The filter for the fund that a report's options name, if they name one."""
    return {"fund": options["fund"]} if options["fund"] else {}


class Amount(DecimalField):
    def __init__(self, **more: Any) -> None:
        super().__init__(max_digits=26, decimal_places=8, **more)


class Positive(Amount):
    def validate(self, value: Any) -> None:
        super().validate(value)
        if value is not None and value <= 0:
            raise forms.ValidationError(_("Enter a number above 0."))


class QuantityForm(forms.Form):
    asset = CodeField(label=_("Asset"))
    quantity = Amount(label=_("Quantity"))


class RowsField(forms.JSONField):
    """A JSON list of objects, each cleaned by `row_form`. A page's widget gathers its inputs into the same list."""

    def __init__(self, row_form: type[forms.Form], most: int, **more: Any) -> None:
        self.row_form, self.most = row_form, most
        super().__init__(**more)

    def to_python(self, value: Any) -> Any:
        try:
            rows = (json.loads(value, parse_float=str) if isinstance(value, str) and value else value) or []
        except (ValueError, RecursionError):
            rows = None
        if not isinstance(rows, list) or len(rows) > self.most or not all(isinstance(row, dict) for row in rows):
            raise forms.ValidationError(_("Expected a list of at most %(most)s objects."), params={"most": self.most})
        cleaned = []
        for number, row in enumerate(rows, 1):
            try:
                cleaned.append(clean_options(self.row_form, row))
            except Refusal as refusal:
                raise forms.ValidationError(f"{row.get('asset') or number}: {refusal}") from None
        return cleaned


class GatheringWidget(forms.HiddenInput):
    """Passes on what the API sent under the field's name; otherwise gathers rows from a page's own inputs."""

    def value_from_datadict(self, data: Any, files: Any, name: str) -> Any:
        return data[name] if name in data else json.dumps(self.gather(data))

    def gather(self, data: QueryDict) -> list[dict[str, Any]]:
        raise NotImplementedError
