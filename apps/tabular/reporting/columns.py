"""A figure's one name, label and type, shared by page, API and Excel."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from enum import StrEnum
from fractions import Fraction
from typing import Any

from apps.tenants.numbers import round_half_up
from apps.tenants.phrases import Text
from apps.tenants.roles import Access

#: Column names to values: str or lazy text, int or Decimal, date, aware datetime, bool; None for no value.
#: Keys that are no column's are never output, so a row may carry what its links need.
Row = Mapping[str, Any]


class Type(StrEnum):
    TEXT = "text"
    COUNT = "count"
    NUMBER = "number"
    DATE = "date"
    TIME = "time"
    FLAG = "flag"


@dataclass(frozen=True)
class Column:
    name: str
    label: Text
    type: Type = Type.TEXT
    #: Round a NUMBER half up to so many decimals; by default it keeps its own. A TIME with 6 keeps its
    #: microseconds in a CSV.
    places: int | None = None
    #: The unit and clause, shown on the heading.
    help: Text = ""
    #: Words for codes. Programs get the code, people the word, and the page gets a filter.
    choices: Mapping[str, Text] = field(default_factory=dict)
    #: The same for a text that no table can hold, such as several codes; the page gets no filter.
    spell: Callable[[str], str] | None = None
    #: Codes to "good", "warn", "bad" or "muted": the word is shown as a badge.
    tones: Mapping[str, str] = field(default_factory=dict)
    link: Callable[[Row], str | None] | None = None
    #: Draws the cell on the page instead of the default; build it with `format_html`.
    cell: Callable[[Row], str] | None = None
    #: False for a column that is only for exports and the API.
    on_page: bool = True
    #: Who is shown this button; None for every reader.
    access: Access | None = None

    @classmethod
    def button(cls, word: Text, link: Callable[[Row], str | None], access: Access | None = None) -> "Column":
        """A link on each row that has one. It has no name, so exports and the API leave it out."""
        return cls("", "", link=link, cell=lambda row: str(word) if link(row) else "", access=access)

    def value(self, row: Row) -> Any:
        value = row.get(self.name)
        if value is None:
            return None
        if self.type == Type.TEXT:
            return str(value)
        if self.type == Type.NUMBER:
            number = Decimal(str(value)) if isinstance(value, float) else value
            if self.places is not None or isinstance(number, Fraction):
                return round_half_up(number, 8 if self.places is None else self.places)
            return Decimal(number)
        return value

    def word(self, value: str) -> str:
        return self.spell(value) if self.spell else str(self.choices.get(value, value))

    def for_people(self, value: Any) -> Any:
        """A value of this column, with words in place of codes."""
        return self.word(value) if isinstance(value, str) else value


def data_columns(columns: Sequence[Column]) -> list[Column]:
    return [column for column in columns if column.name]


def values_of(columns: Sequence[Column], row: Row) -> dict[str, Any]:
    return {column.name: column.value(row) for column in columns if column.name}
