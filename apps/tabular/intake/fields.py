"""The types of a file's columns."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from decimal import Decimal
from functools import cached_property
from typing import Any, ClassVar

import pyarrow as pa
import pyarrow.compute as pc
from django.utils.translation import gettext_lazy as _

from apps.tabular.intake import names
from apps.tabular.intake.values import dates, moments, numbers
from apps.tabular.intake.values.column import NO_VALUE, Context, Converted, Unfit, coded, each_distinct
from apps.tenants.actors import Actor
from apps.tenants.parsers import FLAG_WORDS
from apps.tenants.phrases import Text, phrase

CONTROL = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f\ufffd-\uffff]")
# How CSV writers keep a spreadsheet from evaluating text: '=1+1 and ="007".
GUARDED = re.compile(r"""'([=+\-@].*)|="([^"]*)\"""", re.DOTALL)
# Two spellings of an issuer that look alike must be one issuer.
UNSEEN = str.maketrans("\xa0\u2007\u2009\u202f", "    ", "\u200b\ufeff\xad")
ROUNDED = re.compile(r"\d[.,]\d+E\+\d\d")
SPREADSHEET_ERROR = re.compile(r"#(N/A|Н/Д|[A-ZА-Я/0]+[!?])")

PLAIN_TEXT = _("text without control characters")
ONE_LINE = _("a code on one line")
A_KNOWN_CODE = _("a code that is already loaded")
NO_ERROR = _("a value, not a spreadsheet's error")


@dataclass(frozen=True, eq=False)
class Field:
    name: str
    label: Text
    _: KW_ONLY
    required: bool = True  # the column must be there, and filled in
    blank: bool = False  # a required column whose cells may be empty
    unless: str = ""  # another field whose column makes this one optional
    default: Any = None  # stands for an empty cell or an absent column
    aliases: Sequence[str] = ()
    # A publisher's headers. They outrank the others, and in each row the first that is filled in is read.
    published: Sequence[str] = ()
    hidden: bool = False  # found in publishers' files; left out of templates and forms
    help: Text = ""

    repetitive: ClassVar[bool] = True  # few distinct values: worth reading as a dictionary

    @property
    def expected(self) -> Text:
        """What a cell should hold, to follow the word "expected"."""
        raise NotImplementedError

    def convert(self, column: pa.ChunkedArray, context: Context) -> Converted:
        raise NotImplementedError

    @cached_property
    def headers(self) -> dict[str, int]:
        """Each simplified header that means this field, with its rank: the lower, the surer."""
        ranked = [
            self.published,
            [self.name],
            names.spellings(self.label),
            self.aliases,
            *([header] for header in names.USUAL.get(self.name, ())),
        ]
        return {names.simplify(text): rank for rank, texts in reversed(list(enumerate(ranked))) for text in texts}


@dataclass(frozen=True, eq=False, kw_only=True)
class String(Field):
    """Free text, trimmed."""

    max_length: int = 200

    @cached_property
    def expected(self) -> Text:
        return phrase(_("text of at most %(length)s characters"), length=self.max_length)

    def clean(self, text: str) -> str | None:
        if guarded := GUARDED.fullmatch(text):
            text = guarded[1] or guarded[2]
        if len(text) > self.max_length:
            raise Unfit(self.expected)
        if CONTROL.search(text):
            raise Unfit(PLAIN_TEXT)
        if SPREADSHEET_ERROR.fullmatch(text):
            raise Unfit(NO_ERROR)
        return unicodedata.normalize("NFC", text).replace("\r\n", "\n").translate(UNSEEN) or None

    def convert(self, column: pa.ChunkedArray, context: Context) -> Converted:
        return each_distinct(column, self.clean, pa.string())


@dataclass(frozen=True, eq=False, kw_only=True)
class Code(String):
    """An identifier, as a dictionary array. With `among`, it is matched in any case and takes the known spelling."""

    max_length: int = 64
    upper: bool = False
    synonyms: Mapping[str, str] = field(default_factory=dict)  # keys in upper case
    among: Callable[[Actor], Iterable[str]] | None = None
    unknown: Text = A_KNOWN_CODE

    @cached_property
    def expected(self) -> Text:
        return (
            self.unknown if self.among else phrase(_("a code of at most %(length)s characters"), length=self.max_length)
        )

    def clean(self, text: str) -> str | None:
        if "\n" in text or "\r" in text or "\t" in text:
            raise Unfit(ONE_LINE)
        if ROUNDED.fullmatch(text):
            raise Unfit(numbers.ALL_DIGITS)
        code = super().clean(text.upper() if self.upper else text)
        return code and self.synonyms.get(code.upper(), code)

    def convert(self, column: pa.ChunkedArray, context: Context) -> Converted:
        return coded(column, self.clean)


@dataclass(frozen=True, eq=False, kw_only=True)
class Choice(Field):
    """One of `choices` (value to label), written as the value, its label in any language, or a synonym."""

    choices: Mapping[str, Text]
    synonyms: Mapping[str, str] = field(default_factory=dict)

    @cached_property
    def expected(self) -> Text:
        return phrase(_("one of: %(choices)s"), choices=", ".join(self.choices))

    @cached_property
    def _values(self) -> dict[str, str]:
        labels = {spelling: value for value, label in self.choices.items() for spelling in names.spellings(label)}
        words = {**self.synonyms, **{value: value for value in self.choices}}
        return labels | {names.simplify(word) or word: value for word, value in words.items()}

    def clean(self, text: str) -> str | None:
        value = self._values.get(names.simplify(text) or text)
        if value is None and text.lower() not in NO_VALUE:
            raise Unfit(self.expected)
        return value

    def convert(self, column: pa.ChunkedArray, context: Context) -> Converted:
        return coded(column, self.clean)


@dataclass(frozen=True, eq=False, kw_only=True)
class Flag(Field):
    expected: ClassVar[Text] = _("yes or no")

    def clean(self, text: str) -> bool | None:
        if text.lower() not in FLAG_WORDS and text.lower() not in NO_VALUE:
            raise Unfit(self.expected)
        return FLAG_WORDS.get(text.lower())

    def convert(self, column: pa.ChunkedArray, context: Context) -> Converted:
        return each_distinct(column, self.clean, pa.bool_())


@dataclass(frozen=True, eq=False, kw_only=True)
class Numeric(Field):
    above: Decimal | int | None = None
    least: Decimal | int | None = None
    below: Decimal | int | None = None
    most: Decimal | int | None = None

    repetitive: ClassVar[bool] = False

    def within_bounds(self, result: Converted) -> Converted:
        for bound, breaks, expected in (
            (self.above, pc.less_equal, _("a number above %(bound)s")),
            (self.least, pc.less, _("a number not below %(bound)s")),
            (self.below, pc.greater_equal, _("a number below %(bound)s")),
            (self.most, pc.greater, _("a number not above %(bound)s")),
        ):
            if bound is not None:
                result.reject(
                    breaks(result.values, pa.scalar(bound, result.values.type)), phrase(expected, bound=bound)
                )
        return result


@dataclass(frozen=True, eq=False, kw_only=True)
class Integer(Numeric):
    """A 64-bit whole number; `33567.0` is one."""

    expected: ClassVar[Text] = numbers.A_WHOLE_NUMBER

    def convert(self, column: pa.ChunkedArray, context: Context) -> Converted:
        return self.within_bounds(numbers.convert(column, context, None))


@dataclass(frozen=True, eq=False, kw_only=True)
class Number(Numeric):
    """An exact decimal. More than `places` decimals (trailing zeros aside) is refused, never rounded."""

    places: int = 20
    percent: bool = False  # in per cent: `12%` is 12
    fraction: bool = False  # a part of one: `12%` is 0.12

    expected: ClassVar[Text] = numbers.A_NUMBER

    @cached_property
    def headers(self) -> dict[str, int]:
        plain = super().headers
        return {f"{header}%": max(rank, 1) for header, rank in plain.items() if self.percent} | plain

    def convert(self, column: pa.ChunkedArray, context: Context) -> Converted:
        per_cent = 0 if self.percent else -2 if self.fraction else None
        return self.within_bounds(numbers.convert(column, context, self.places, per_cent))


@dataclass(frozen=True, eq=False, kw_only=True)
class Day(Field):
    expected: ClassVar[Text] = dates.A_DATE

    def convert(self, column: pa.ChunkedArray, context: Context) -> Converted:
        return dates.convert(column, context)


@dataclass(frozen=True, eq=False, kw_only=True)
class Moment(Field):
    """A date and time, to the microsecond. A bare time of day takes its date from a date column or from `--date`."""

    expected: ClassVar[Text] = moments.A_MOMENT
    repetitive: ClassVar[bool] = False

    def convert(self, column: pa.ChunkedArray, context: Context) -> Converted:
        return moments.convert(column, context)
