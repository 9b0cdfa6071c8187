"""Form fields that read dates and numbers as our users type them, and forms as the options of jobs and reports."""

import json
import re
from collections.abc import Mapping
from datetime import date, datetime
from typing import Any

from django import forms
from django.core.exceptions import ValidationError
from django.forms.renderers import TemplatesSetting
from django.http import QueryDict
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from apps.tenants.errors import Refusal
from apps.tenants.parsers import FLAG_WORDS
from apps.tenants.phrases import Text, is_russian
from apps.tenants.wire import to_wire

YEARS = range(1990, 2101)


class Renderer(TemplatesSetting):
    form_template_name = "parts/form.html"


def _check_year(value: date) -> None:
    if value.year not in YEARS:
        raise ValidationError(_("Enter a date between 1990 and 2100."))


class DateField(forms.DateField):
    widget = forms.DateInput(attrs={"type": "date"}, format="%Y-%m-%d")
    input_formats = ["%Y-%m-%d", "%d.%m.%Y"]
    default_validators = [_check_year]


class DateTimeField(forms.DateTimeField):
    """In the organisation's time zone, unless the value carries an offset."""

    widget = forms.DateTimeInput(attrs={"type": "datetime-local"}, format="%Y-%m-%dT%H:%M")
    input_formats = ["%d.%m.%Y %H:%M:%S", "%d.%m.%Y %H:%M"]
    default_validators = [_check_year]


def with_decimal_point(typed: str) -> str:
    """A typed comma is a decimal mark. English pages show thousands with one, so there `1,500` could be either."""
    typed = re.sub(r"\s", "", typed)
    if not is_russian() and re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", typed):
        readings = {"whole": typed.replace(",", ""), "fraction": typed.replace(",", ".")}
        raise ValidationError(_("The comma is ambiguous. Write %(whole)s or %(fraction)s."), params=readings)
    return typed.replace(",", ".")


class DecimalField(forms.DecimalField):
    """Takes a decimal comma, and spaces between thousands."""

    widget = forms.TextInput(attrs={"inputmode": "decimal"})

    def __init__(self, *, max_digits: int = 28, **kwargs: Any) -> None:
        super().__init__(max_digits=max_digits, **kwargs)

    def to_python(self, value: Any) -> Any:
        return super().to_python(with_decimal_point(value) if isinstance(value, str) else value)


class CodeField(forms.CharField):
    """A ticker or a currency: trimmed and matched in any case."""

    def __init__(self, *, max_length: int = 64, **kwargs: Any) -> None:
        super().__init__(max_length=max_length, **kwargs)

    def to_python(self, value: Any) -> str:
        return (super().to_python(value) or "").upper()


class CheckboxInput(forms.CheckboxInput):
    def __init__(self) -> None:
        super().__init__(check_test=lambda value: FLAG_WORDS.get(str(value).strip().lower(), False))

    def format_value(self, value: Any) -> None:
        """With no value of its own, a ticked box sends `on`, whatever it was shown with."""

    def value_from_datadict(self, data: Mapping[str, Any], files: Any, name: str) -> Any:
        return data.get(name, False)


class FlagField(forms.BooleanField):
    """A checkbox that may be left out. Django's own takes any text but `false` for yes: `no` and `0` too."""

    widget = CheckboxInput

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(required=False, **kwargs)

    def to_python(self, value: Any) -> bool:
        text = "" if value is None else str(value).strip().lower()
        if text and text not in FLAG_WORDS:
            raise ValidationError(_("Enter yes or no."))
        return FLAG_WORDS.get(text, False)


class DayForm(forms.Form):
    """`date`; left out, it is `default_day()`."""

    date = DateField(label=_("Date"), required=False)

    def default_day(self) -> Any:
        return timezone.localdate()

    def clean_date(self) -> Any:
        return self.cleaned_data["date"] or self.default_day()


class Dates(forms.Form):
    """`from` and `to`, either of which may be left open."""

    # `from` is a keyword, so it cannot be written as an attribute.
    vars()["from"] = DateField(label=_("From"), required=False)
    to = DateField(label=_("To"), required=False)


class PeriodForm(Dates):
    """`from` and `to`. `date` is short for both; one end alone is that day; none is `default_period()`."""

    date = DateField(label=_("Date"), required=False, widget=forms.HiddenInput)

    def default_period(self) -> tuple[Any, Any]:
        return timezone.localdate(), timezone.localdate()

    def clean(self) -> dict[str, Any]:
        values = self.cleaned_data
        day = values.pop("date", None)
        first, last = values.get("from") or day, values.get("to") or day
        first, last = (first or last, last or first) if first or last else self.default_period()
        if first > last:
            raise ValidationError(_("The period ends before it starts."))
        return {**values, "from": first, "to": last}


class InvalidInput(Refusal):
    """A form's errors as one refusal, quoting each value as it was written."""

    code = "invalid"

    def __init__(self, problems: list[tuple[str, Text]]) -> None:
        super().__init__(" ".join(f"{name}: {text}" if name else str(text) for name, text in problems))
        self.details = [{"field": name, "message": str(text)} for name, text in problems]

    @classmethod
    def of(cls, form: forms.BaseForm) -> "InvalidInput":
        problems: list[tuple[str, Text]] = []
        for name, errors in form.errors.items():
            written = str(form.data.get(name) or "")[:100]
            for text in errors:
                quoted = f"“{written}”: {text}" if written else str(text)
                problems.append((name if name in form.fields else "", quoted))
        return cls(problems)


def form_data(form: type[forms.BaseForm], values: Mapping[str, Any]) -> QueryDict:
    """JSON or Python values as a browser would have sent them. A name that the form lacks is refused."""
    fields = form.base_fields  # type: ignore[attr-defined]
    data = QueryDict(mutable=True)
    for name, value in values.items():
        if name not in fields:
            raise InvalidInput([(name, _("There is no such field."))])
        if isinstance(fields[name], forms.JSONField):
            data[name] = value if isinstance(value, str) else json.dumps(to_wire(value))
        elif value is not None:
            many = isinstance(value, list | tuple) and getattr(fields[name].widget, "allow_multiple_selected", False)
            items = value if many else [value]
            if any(isinstance(item, Mapping | list | tuple) for item in items):
                raise InvalidInput([(name, _("Expected a single value."))])
            data.setlist(name, [str(to_wire(item)) for item in items])
    return data


def cleaned(form: forms.BaseForm) -> dict[str, Any]:
    if not form.is_valid():
        raise InvalidInput.of(form)
    return form.cleaned_data


def clean_options(form: type[forms.Form], values: Mapping[str, Any]) -> dict[str, Any]:
    return cleaned(form(form_data(form, values)))


def describe_options(options: Mapping[str, Any]) -> str:
    """Options in a title or a file's name: their values, each once."""
    values = (value for value in options.values() if value not in (None, "") and not isinstance(value, bool))
    shown = (f"{timezone.localtime(v):%Y-%m-%d %H:%M}" if isinstance(v, datetime) else str(v) for v in values)
    return " ".join(dict.fromkeys(shown))
