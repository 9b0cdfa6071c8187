"""Sources of a report's rows. Each searches, filters, sorts and pages where its data lives."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import reduce
from operator import or_
from typing import TYPE_CHECKING, Any, Protocol, Self

from django.db.models import F, FloatField, Q, QuerySet
from django.db.models.functions import Cast
from django.utils.translation import get_language

from apps.tabular.reporting.columns import Column, Row, Type
from apps.tenants.phrases import PhraseField

if TYPE_CHECKING:
    import pyarrow as pa


class Rows(Protocol):
    def can_sort(self, column: Column) -> bool:
        """Whether the column can be sorted, filtered and searched."""

    def search(self, text: str, columns: Sequence[Column]) -> Self: ...

    def where(self, column: Column, value: str) -> Self: ...

    def order_by(self, column: Column, descending: bool) -> Self:
        """Rows with no value come last either way."""

    def __len__(self) -> int: ...

    def __getitem__(self, part: slice) -> Sequence[Row]: ...

    def __iter__(self) -> Iterator[Row]: ...


class ListRows:
    def __init__(self, rows: Iterable[Row]) -> None:
        self.rows = list(rows)

    def can_sort(self, column: Column) -> bool:
        return True

    def search(self, text: str, columns: Sequence[Column]) -> "ListRows":
        wanted = text.casefold()

        def texts(row: Row) -> Iterator[str]:
            for column in columns:
                if value := column.value(row):
                    yield from (value, column.word(value))

        return ListRows(row for row in self if any(wanted in each.casefold() for each in texts(row)))

    def where(self, column: Column, value: str) -> "ListRows":
        return ListRows(row for row in self if (column.value(row) or "").casefold() == value.casefold())

    def order_by(self, column: Column, descending: bool) -> "ListRows":
        present = [row for row in self if row.get(column.name) is not None]
        missing = [row for row in self if row.get(column.name) is None]
        return ListRows(sorted(present, key=column.value, reverse=descending) + missing)

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, part: slice) -> Sequence[Row]:
        return self.rows[part]

    def __iter__(self) -> Iterator[Row]:
        return iter(self.rows)


@dataclass(frozen=True)
class QueryRows:
    """An ordered queryset. A column is the model's field of the same name, or the lookup that `fields` gives it."""

    queryset: QuerySet[Any, Any]
    convert: Callable[[Any], Row] = vars
    fields: Mapping[str, str] = field(default_factory=dict)
    #: Fields that hold a declaration's name, each with its registry: a search finds a row by that one's title.
    titled: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)

    def _path(self, column: Column) -> str | None:
        own = (each for each in self.queryset.model._meta.concrete_fields if each.get_internal_type() != "JSONField")
        return self.fields.get(column.name) or next((each.name for each in own if each.attname == column.name), None)

    def can_sort(self, column: Column) -> bool:
        return self._path(column) is not None

    def search(self, text: str, columns: Sequence[Column]) -> Self:
        # SQLite ignores case only in Latin letters, so the usual spellings are tried one by one.
        spellings = {text, text.lower(), text.upper(), text.capitalize()}
        phrases = (each.name for each in self.queryset.model._meta.concrete_fields if isinstance(each, PhraseField))
        paths = [*map(self._path, columns), *(f"{name}__{(get_language() or 'en')[:2]}" for name in phrases)]
        tests = [Q(**{f"{path}__icontains": each}) for path in paths for each in spellings]
        words = {self._path(column): column.choices for column in columns}
        words |= {name: {code: each.title for code, each in known.items()} for name, known in self.titled.items()}
        for path, choices in words.items():
            codes = [code for code, word in choices.items() if text.casefold() in str(word).casefold()]
            tests.append(Q(**{f"{path}__in": codes}))
        return replace(self, queryset=self.queryset.filter(reduce(or_, tests, Q(pk__in=[]))))

    def where(self, column: Column, value: str) -> Self:
        return replace(self, queryset=self.queryset.filter(**{f"{self._path(column)}__in": {value, value.upper()}}))

    def order_by(self, column: Column, descending: bool) -> Self:
        path = self._path(column) or ""
        key = Cast(path, FloatField()) if column.type == Type.NUMBER else F(path)
        order = key.desc(nulls_last=True) if descending else key.asc(nulls_last=True)
        return replace(self, queryset=self.queryset.order_by(order, "pk"))

    def __len__(self) -> int:
        return self.queryset.count()

    def __getitem__(self, part: slice) -> Sequence[Row]:
        return [self.convert(each) for each in self.queryset[part]]

    def __iter__(self) -> Iterator[Row]:
        return map(self.convert, self.queryset.iterator(chunk_size=2000))


@dataclass(frozen=True)
class ArrowRows:
    """A pyarrow table whose columns are named as the report's. `convert` turns a slice of it into rows."""

    table: "pa.Table"
    convert: Callable[["pa.Table"], Sequence[Row]] = lambda part: part.to_pylist()

    def can_sort(self, column: Column) -> bool:
        return column.name in self.table.column_names

    def _matching(self, text: str, columns: Sequence[Column], *, whole: bool) -> Self:
        import pyarrow.compute as pc

        def matches(column: Column) -> Any:
            values = pc.utf8_lower(self.table[column.name].cast("string"))
            return pc.equal(values, text.lower()) if whole else pc.match_substring(values, text.lower())

        masks = [matches(column) for column in columns]
        return replace(self, table=self.table.filter(reduce(pc.or_kleene, masks)) if masks else self.table[:0])

    def search(self, text: str, columns: Sequence[Column]) -> Self:
        return self._matching(text, columns, whole=False)

    def where(self, column: Column, value: str) -> Self:
        return self._matching(value, [column], whole=True)

    def order_by(self, column: Column, descending: bool) -> Self:
        import pyarrow.compute as pc

        values = self.table[column.name]
        values = values.cast(getattr(values.type, "value_type", values.type)).combine_chunks()
        order = pc.array_sort_indices(values, order="descending" if descending else "ascending")
        return replace(self, table=self.table.take(order))

    def __len__(self) -> int:
        return self.table.num_rows

    def __getitem__(self, part: slice) -> Sequence[Row]:
        return self.convert(self.table[part])

    def __iter__(self) -> Iterator[Row]:
        for start in range(0, len(self), 10_000):
            yield from self[start : start + 10_000]


def as_rows(source: Rows | Iterable[Row]) -> Rows:
    return source if hasattr(source, "can_sort") else ListRows(source)  # type: ignore[return-value]
