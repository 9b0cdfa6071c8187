"""A kind of file, declared once."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from django.utils.translation import gettext_lazy as _

from apps.tabular.intake import limits
from apps.tabular.intake.batch import Batch
from apps.tabular.intake.fields import Day, Field, Moment
from apps.tenants.actors import Actor
from apps.tenants.phrases import Text
from apps.tenants.registry import Registry
from apps.tenants.roles import Access

KINDS: Registry["FileKind"] = Registry()
DAY_OF_TIMES = Day("date", _("Date"), required=False, hidden=True)


@dataclass(frozen=True)
class Stored:
    """What a load did, in rows."""

    added: int = 0
    changed: int = 0
    unchanged: int = 0

    def __add__(self, other: "Stored") -> "Stored":
        return Stored(self.added + other.added, self.changed + other.changed, self.unchanged + other.unchanged)


@dataclass(frozen=True, eq=False, kw_only=True)
class FileKind:
    name: str
    title: Text
    access: Access
    fields: Sequence[Field]
    # Runs in the load's transaction, once for each file, with rows that have passed every check.
    store: Callable[[Actor, Batch], Stored | None]
    # Runs before `store` and in previews, on the rows that are well typed. It refuses or drops rows; it never writes.
    check: Callable[[Actor, Batch], None] | None = None
    key: Sequence[str] = ()  # fields that identify a row; see `Batch.unique`
    example: Sequence[Mapping[str, Any]] = ()  # made-up rows for the template, as a CSV would spell them
    help: Text = ""
    order: int = 50  # on the page that lists the kinds
    bulk: bool = False  # millions of rows: a higher limit
    # A row adds or corrects itself and leaves all others alone, so a form for a single row is safe.
    by_row: bool = False
    may_be_empty: bool = False
    # False for a file that some form reads for itself: it gets no page, route or command.
    listed: bool = True

    def __post_init__(self) -> None:
        if self.listed:
            KINDS.add(self.name, self)

    @property
    def most_rows(self) -> int:
        return limits.BULK_ROWS if self.bulk else limits.ROWS

    @property
    def shown_fields(self) -> list[Field]:
        return [field for field in self.fields if not field.hidden]

    @cached_property
    def readable(self) -> dict[str, Field]:
        """The fields that a column may be mapped to: a kind with times also reads their date from its own column."""
        fields = {field.name: field for field in self.fields}
        if any(isinstance(field, Moment) for field in self.fields):
            fields.setdefault("date", DAY_OF_TIMES)
        return fields
