from collections.abc import Mapping
from typing import Any

from django import forms
from django.core.files import File
from django.core.files.base import ContentFile
from django.utils.translation import gettext, pgettext_lazy
from django.utils.translation import gettext_lazy as _

from apps.tabular.intake import fields, limits, mappings
from apps.tabular.intake.header import Layout
from apps.tabular.intake.kind import FileKind
from apps.tabular.intake.options import DATE_ORDERS, DECIMAL_MARKS, ENCODINGS, Options
from apps.tabular.models import SavedMapping
from apps.tenants import forms as portal_forms
from apps.tenants.phrases import Text, phrase

AUTOMATIC = ("", pgettext_lazy("choice", "Work it out"))
NOT_READ = "-"


class OptionsForm(forms.Form):
    """The plain fields of `Options`."""

    date = portal_forms.DateField(label=_("Date"), required=False, help_text=_("If the file has no date column."))
    ticker = portal_forms.CodeField(label=_("Ticker"), required=False, help_text=_("If the file has no ticker column."))
    sheet = forms.CharField(label=_("Sheet"), required=False, max_length=100)
    encoding = forms.ChoiceField(
        label=_("Encoding"), required=False, choices=[AUTOMATIC, *((name, name) for name in ENCODINGS)]
    )
    decimal_mark = forms.ChoiceField(
        label=_("Decimal mark"), required=False, choices=[AUTOMATIC, *DECIMAL_MARKS.items()]
    )
    date_order = forms.ChoiceField(
        label=_("Dates with slashes"), required=False, choices=[AUTOMATIC, *DATE_ORDERS.items()]
    )

    def __init__(self, kind: FileKind, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.kind = kind

    def drop(self, *names: str) -> None:
        # Only a security's dated series comes in files that leave out the ticker.
        needless = {"date", "ticker"} - set(self.kind.readable) if "date" in self.kind.readable else {"date", "ticker"}
        for name in {*names, *needless}:
            self.fields.pop(name, None)

    def plain_options(self) -> dict[str, Any]:
        return {name: str(self.cleaned_data.get(name) or "") for name in OptionsForm.base_fields}


class ManyFiles(forms.FileInput):
    allow_multiple_selected = True


class FilesField(forms.FileField):
    widget = ManyFiles

    def clean(self, data: Any, initial: Any = None) -> list[File]:
        one = super().clean
        return [one(file, initial) for file in data or ()]


class UploadForm(OptionsForm):
    file = FilesField(
        label=_("Files"),
        required=False,
        allow_empty_file=True,
        help_text=phrase(
            _("CSV, Excel, JSON or XML, also in .zip or .gz; up to %(limit)s MB."), limit=limits.FILE_BYTES // limits.MB
        ),
    )
    pasted = forms.CharField(
        label=_("Or paste rows"),
        required=False,
        strip=False,
        widget=forms.Textarea(attrs={"rows": 3, "spellcheck": "false"}),
        help_text=_("Copy them from a spreadsheet with their header, or type them with semicolons."),
    )
    mapping = forms.ChoiceField(label=_("Saved mapping"), required=False)
    field_order = ["file", "pasted", "mapping"]

    def __init__(self, kind: FileKind, *args: Any, **kwargs: Any) -> None:
        super().__init__(kind, *args, **kwargs)
        self.saved = list(SavedMapping.objects.filter(kind=kind.name).values_list("name", flat=True))
        self.fields["mapping"].choices = [AUTOMATIC, *((name, name) for name in self.saved)]  # type: ignore[attr-defined]
        self.drop("sheet", "encoding", "decimal_mark", "date_order", *([] if self.saved else ["mapping"]))

    def clean(self) -> None:
        if not self.cleaned_data.get("file") and not self.cleaned_data.get("pasted", "").strip():
            raise forms.ValidationError(_("Choose a file, or paste some rows."))

    def sent(self) -> list[File]:
        pasted = self.cleaned_data["pasted"]
        typed = [ContentFile(pasted.encode(), gettext("pasted rows"))] if pasted.strip() else []
        return [*self.cleaned_data["file"], *typed]

    def options(self) -> Options:
        return mappings.over_saved(self.kind, self.cleaned_data.get("mapping", ""), Options(**self.plain_options()))


def _encoded(column: str | int | None) -> str:
    """A column of a mapping as the value of an <option>."""
    if column is None:
        return ""
    return f"#{column}" if isinstance(column, int) else f"={column}" if column else NOT_READ


def _decoded(value: str) -> str | int:
    return int(value[1:]) if value.startswith("#") else value[1:]


class MappingForm(OptionsForm):
    """A column for each field. Only what the user chooses is kept, so the rest is still recognised in other files."""

    save_as = forms.CharField(
        label=_("Save this mapping as"),
        required=False,
        max_length=100,
        help_text=_("To use it for the next such file."),
    )

    def __init__(self, kind: FileKind, current: Mapping[str, Any], *args: Any) -> None:
        chosen = {f"column_{name}": _encoded(column) for name, column in current["mapping"].items()}
        super().__init__(kind, *args, initial={**current, **chosen})
        self.drop()
        for name, field in kind.readable.items():
            self.fields[f"column_{name}"] = forms.RegexField(
                r"^(-|#[0-9]{1,3}|=.{1,200})\Z", label=field.label, required=False, widget=forms.Select
            )

    def offer(self, layout: Layout | None) -> None:
        """Fills the menus with the file's columns."""
        if not self.initial.get("sheet") and not (layout and layout.sheet.name):
            self.drop("sheet")
        columns = self._columns(layout) if layout else []
        for name in self.kind.readable:
            found = layout.columns.get(name, []) if layout and name not in self._mapped() else []
            known = " / ".join(layout.title(column) for column in found) if layout else ""
            automatic = phrase(_("Recognised: %(column)s"), column=known) if known else "—"
            choices: dict[str, Text] = {"": automatic, **dict(columns), NOT_READ: _("Do not read")}
            if (current := self.initial.get(f"column_{name}")) and current not in choices:
                choices[current] = current[1:]
            self.fields[f"column_{name}"].widget.choices = list(choices.items())

    def _mapped(self) -> Mapping[str, Any]:
        return self.initial["mapping"]

    @staticmethod
    def _columns(layout: Layout) -> list[tuple[str, str]]:
        sample = next((row for row in layout.head.rows[layout.start :] if any(row)), [])
        columns = []
        for place, header in enumerate(layout.headers):
            by_name = any(map(str.isalnum, header)) and header.isprintable() and layout.headers.count(header) == 1
            example = "".join(sample[place : place + 1])[:30]
            title = f"{place + 1}. {header[:40]}" + (f" ({example})" if header and example else example)
            columns.append((_encoded(header.strip()[:200] if by_name else place + 1), title))
        return columns

    def _column_fields(self, wanted: bool) -> list[forms.BoundField]:
        """A field that only publishers' files have is put away, unless it stands in for a required one."""
        stand_ins = {"date", *(field.unless for field in self.kind.fields), *self._mapped()}
        usual = {name: not field.hidden or name in stand_ins for name, field in self.kind.readable.items()}
        return [self[f"column_{name}"] for name in usual if usual[name] == wanted]

    def usual_columns(self) -> list[forms.BoundField]:
        return self._column_fields(True)

    def rare_columns(self) -> list[forms.BoundField]:
        return self._column_fields(False)

    def settings(self) -> list[forms.BoundField]:
        return [field for field in self if not field.name.startswith("column_")]

    def options(self) -> Options:
        chosen = {name: self.cleaned_data[f"column_{name}"] for name in self.kind.readable}
        return Options(
            mapping={name: _decoded(value) for name, value in chosen.items() if value}, **self.plain_options()
        )


def _widget(field: fields.Field) -> forms.Widget:
    if isinstance(field, fields.Choice):
        return forms.Select(choices=[("", "—"), *field.choices.items()])
    if isinstance(field, fields.Flag):
        return forms.Select(choices=[("", "—"), ("yes", _("yes")), ("no", _("no"))])
    if isinstance(field, fields.Day):
        return forms.DateInput({"type": "date"})
    if isinstance(field, fields.Moment):
        return forms.DateTimeInput({"type": "datetime-local", "step": "any"})
    return forms.TextInput({"inputmode": "decimal"} if isinstance(field, fields.Numeric) else {})


class _TypedNumber(forms.CharField):
    def to_python(self, value: Any) -> str:
        return portal_forms.with_decimal_point(super().to_python(value) or "")


class RowForm(forms.Form):
    """One row as text. It is then read and checked exactly as a file's row is."""

    def __init__(self, kind: FileKind, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        for field in kind.shown_fields:
            self.fields[field.name] = (_TypedNumber if isinstance(field, fields.Numeric) else forms.CharField)(
                label=field.label,
                help_text=field.help,
                required=field.required and not field.blank,
                widget=_widget(field),
            )
        self.kind = kind

    def row(self) -> dict[str, str]:
        """A box that was empty and stays empty says nothing; one that was emptied clears its value."""
        row = {}
        for field in self.kind.shown_fields:
            text = self.cleaned_data[field.name]
            if field.required or text or self.initial.get(field.name):
                row[field.name] = text
        return row
