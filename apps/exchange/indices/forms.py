"""What a draft is edited with, in the browser and through the API."""

import re
from collections.abc import Mapping
from datetime import date
from typing import Any

from django import forms
from django.core.exceptions import ValidationError
from django.utils.translation import gettext_lazy as _

from apps.exchange.indices import kinds, methodology
from apps.exchange.indices.models import Change
from apps.market.reading import Market
from apps.tenants.actors import Actor
from apps.tenants.errors import Refusal
from apps.tenants.forms import CodeField, DateField, FlagField

LONGEST_TEXT = 200_000


class Prose(forms.CharField):
    """Lines end the same way whoever sends them."""

    def __init__(self, *, rows: int = 2, max_length: int = 2000, **kwargs: Any) -> None:
        super().__init__(widget=forms.Textarea(attrs={"rows": rows}), max_length=max_length, **kwargs)

    def to_python(self, value: Any) -> str:
        return (super().to_python(value) or "").replace("\r\n", "\n")


class QuantityField(forms.CharField):
    """A whole number. Spaces or commas may part its thousands, so there is no decimal mark to misread."""

    widget = forms.TextInput(attrs={"inputmode": "numeric"})

    def prepare_value(self, value: Any) -> Any:
        return f"{value:,}".replace(",", " ") if isinstance(value, int) else value

    def clean(self, value: Any) -> int | None:
        if not (text := "".join(super().clean(value).split())):
            return None
        is_whole = re.fullmatch(r"[0-9]{1,19}|[0-9]{1,3}(,[0-9]{3}){1,6}", text)
        if not is_whole or not 0 < (number := int(text.replace(",", ""))) <= kinds.MOST_QUANTITY:
            raise ValidationError(_("Enter a whole number above 0."))
        return number


def known_ticker(written: str, known: Mapping[str, object]) -> str:
    if (ticker := written.strip().upper()) not in known:
        raise ValidationError(_("There is no instrument “%(ticker)s”."), params={"ticker": written})
    return ticker


def within_size(quantities: dict[str, int]) -> dict[str, int]:
    if len(quantities) > kinds.MOST_SECURITIES:
        raise Refusal(_("A draft may hold at most %(count)s securities."), count=kinds.MOST_SECURITIES)
    return quantities


class Terms(forms.Form):
    effective = DateField(label=_("Effective date"), required=False)
    ground = forms.ChoiceField(
        label=_("Exceptional ground"),
        required=False,
        choices=[("", _("None: a regular change")), *Change.Ground.choices],
        help_text=_("It lifts the limit of one change a quarter and the 14 days' notice."),
    )
    summary = Prose(label=_("Description"), required=False, help_text=_("It is published, so write it in Russian."))
    revision = forms.IntegerField(label=_("The revision that you saw"), required=False, widget=forms.HiddenInput)


class EditionForm(Terms):
    text = Prose(
        label=_("Text"),
        required=False,
        rows=18,
        max_length=LONGEST_TEXT,
        help_text=_("An empty line starts a paragraph."),
    )
    file = forms.FileField(
        label=_("The signed document, PDF"),
        required=False,
        help_text=_("If there is none, the PDF is made from the text."),
    )
    drop_pdf = FlagField(label=_("Remove the attached PDF"))

    def content(self, actor: Actor, pressed: str) -> dict[str, Any]:
        values = dict(self.cleaned_data)
        if values["file"] or values["drop_pdf"]:
            values["pdf"] = methodology.keep_pdf(values["file"]) if values["file"] else ""
        return values


class ListForm(Terms):
    """It has a field `q-TICKER` for each constituent. Leaving one empty takes the security out."""

    add = CodeField(
        label=_("Ticker"), required=False, widget=forms.TextInput(attrs={"list": "tickers", "autocomplete": "off"})
    )
    add_quantity = QuantityField(label=_("Quantity"), required=False)
    file = forms.FileField(
        label=_("A new list from a file"),
        required=False,
        help_text=_("Two columns: ticker and quantity. It replaces the whole list."),
    )

    def __init__(self, *args: Any, tickers: list[str], **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.tickers = tickers
        for ticker in tickers:
            self.fields[f"q-{ticker}"] = QuantityField(label=ticker, required=False)

    def clean_add(self) -> str:
        return self.cleaned_data["add"] and known_ticker(self.cleaned_data["add"], Market().instruments)

    def clean(self) -> None:
        values = self.cleaned_data
        if values.get("add") and values.get("add_quantity", 1) is None:
            self.add_error("add_quantity", _("Enter the number of securities outstanding."))
        elif values.get("add_quantity") and values.get("add") == "":
            self.add_error("add", _("Enter a ticker."))

    def typed(self) -> dict[str, int]:
        return {t: quantity for t in self.tickers if (quantity := self.cleaned_data.get(f"q-{t}"))}

    def content(self, actor: Actor, pressed: str) -> dict[str, Any]:
        values = self.cleaned_data
        quantities = kinds.read_list(actor, values["file"]) if values["file"] else self.typed()
        if values["add"]:
            quantities[values["add"]] = values["add_quantity"]
        if pressed.startswith("remove:"):
            quantities.pop(pressed.removeprefix("remove:"), None)
        return {**values, "quantities": within_size(quantities)}


class Patch(Terms):
    """The API's edit: only the fields that are sent change."""

    quantities = forms.JSONField(label=_("The whole list, as tickers to quantities"), required=False)
    text = Prose(label=_("Text"), required=False, max_length=LONGEST_TEXT)

    def clean_quantities(self) -> dict[str, int]:
        given, known, found = self.cleaned_data["quantities"] or {}, Market().instruments, dict[str, Any]()
        if not isinstance(given, dict):
            raise ValidationError(_("The whole list, as tickers to quantities"))
        for written, quantity in given.items():
            try:
                found[known_ticker(written, known)] = QuantityField().clean(str(quantity))
            except ValidationError as error:
                raise ValidationError(f"{written}: {error.messages[0]}") from None
        if len(found) < len(given):
            raise ValidationError(_("A ticker is named twice."))
        return within_size(found)


def initial_terms(change: Change) -> dict[str, str | int | date | None]:
    return {name: getattr(change, name) for name in ("effective", "ground", "summary", "revision", "text")}
