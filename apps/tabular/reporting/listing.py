"""A table as a request asks for it: searched, filtered, sorted and paged, all by the query string."""

from collections.abc import Collection, Iterable, Sequence
from functools import cached_property
from typing import Any

from django.http import HttpRequest
from django.utils.safestring import mark_safe
from django.utils.translation import gettext_lazy as _
from drf_spectacular.utils import OpenApiParameter

from apps.tabular.reporting.cells import cell
from apps.tabular.reporting.columns import Column, Row, Type, data_columns, values_of
from apps.tabular.reporting.rows import Rows, as_rows
from apps.tenants import parsers
from apps.tenants.api import schema
from apps.tenants.errors import Refusal

PAGE_SIZE = 100
MAX_PAGE_SIZE = 5000
SHAPES = {
    Type.TEXT: schema.TEXT,
    Type.COUNT: schema.INTEGER,
    Type.NUMBER: schema.DECIMAL,
    Type.DATE: schema.DATE,
    Type.TIME: schema.TIME,
    Type.FLAG: schema.FLAG,
}


class Listing:
    """Render it with `tabular/listing.html`. `taken` names query parameters that are not column filters."""

    def __init__(
        self,
        request: HttpRequest,
        columns: Sequence[Column],
        source: Rows | Iterable[Row],
        taken: Collection[str] = (),
    ) -> None:
        self.request, self.query, self.columns = request, request.GET, shown_to(request, columns)
        rows = as_rows(source)
        self.sortable = {column.name: column for column in data_columns(columns) if rows.can_sort(column)}
        texts = [column for column in self.sortable.values() if column.type == Type.TEXT]
        self.filterable = [column for column in texts if column.name not in taken]
        self.search = self.query.get("q", "").strip()[:200]
        self.is_narrowed = bool(self.search)
        if self.search:
            rows = rows.search(self.search, texts)
        for column in self.filterable:
            if value := self.query.get(column.name, "").strip():
                rows, self.is_narrowed = rows.where(column, value), True
        if unfilterable := [
            c.name for c in columns if self.query.get(c.name) and c.name not in taken and c not in texts
        ]:
            raise Refusal(_("This list cannot be filtered by “%(name)s”."), name=unfilterable[0])
        self.sort = self.query.get("sort", "")
        if name := self.sort.removeprefix("-"):
            if name not in self.sortable:
                raise Refusal(_("This list cannot be sorted by “%(name)s”."), name=name)
            rows = rows.order_by(self.sortable[name], self.sort.startswith("-"))
        self.rows = rows
        self.size = self._number("page_size", PAGE_SIZE, MAX_PAGE_SIZE)
        self.number = self._number("page", 1, 10**7)

    def _number(self, name: str, default: int, most: int) -> int:
        text = self.query.get(name) or str(default)
        try:
            return parsers.whole_number(1, most)(text)
        except Refusal as error:
            raise Refusal(_("%(key)s: “%(value)s”: %(why)s."), key=name, value=text, why=error.message) from None

    @cached_property
    def count(self) -> int:
        return len(self.rows)

    @property
    def pages(self) -> int:
        return max(1, -(-self.count // self.size))

    @cached_property
    def shown(self) -> Sequence[Row]:
        start = (self.number - 1) * self.size
        return self.rows[start : start + self.size] if start < self.count else []

    def url(self, **changes: object) -> str:
        query = self.query.copy()
        for name, value in {"page": None, **changes}.items():
            query.setlist(name, [] if value is None else [str(value)])
        return f"{self.request.path}?{query.urlencode()}"

    @property
    def next_url(self) -> str | None:
        return self.url(page=self.number + 1) if self.number < self.pages else None

    @property
    def previous_url(self) -> str | None:
        return self.url(page=min(self.number - 1, self.pages)) if self.number > 1 else None

    def headings(self) -> list[dict[str, Any]]:
        return [
            {
                "column": column,
                "url": column.name in self.sortable
                and self.url(sort=f"-{column.name}" if self.sort == column.name else column.name),
                "order": {column.name: "ascending", f"-{column.name}": "descending"}.get(self.sort),
            }
            for column in self.columns
            if column.on_page
        ]

    def body(self) -> list[str]:
        return body_of(self.columns, self.shown)

    def filters(self) -> list[dict[str, Any]]:
        """A menu for each column of codes, and a box for any other column that the address filters by."""
        return [
            {"column": column, "chosen": self.query.get(column.name, "")}
            for column in self.filterable
            if (column.choices and column.on_page) or self.query.get(column.name)
        ]

    def as_json(self) -> dict[str, Any]:
        absolute = self.request.build_absolute_uri
        return {
            "count": self.count,
            "next": self.next_url and absolute(self.next_url),
            "previous": self.previous_url and absolute(self.previous_url),
            "results": [values_of(self.columns, row) for row in self.shown],
        }


def shown_to(request: HttpRequest | None, columns: Sequence[Column]) -> list[Column]:
    actor = getattr(request, "actor", None)
    return [column for column in columns if column.access is None or (actor and actor.may(column.access))]


def body_of(columns: Sequence[Column], rows: Iterable[Row]) -> list[str]:
    """Each row's cells as HTML. Drawn here, since a template takes ten times as long for each cell."""
    shown = [column for column in columns if column.on_page]
    return [mark_safe("".join(cell(column, row) for column in shown)) for row in rows]


def row_shape(columns: Sequence[Column], **more: schema.Shape) -> schema.Shape:
    row = {c.name: {**schema.optional(SHAPES[c.type]), "description": str(c.label)} for c in data_columns(columns)}
    return schema.object_of(**row, **more)


def listing_shape(columns: Sequence[Column], **more: schema.Shape) -> schema.Shape:
    link, results = schema.optional(schema.TEXT), schema.list_of(row_shape(columns))
    return schema.object_of(**more, count=schema.INTEGER, next=link, previous=link, results=results)


def listing_parameters(columns: Sequence[Column], taken: Collection[str] = ()) -> list[OpenApiParameter]:
    return [
        OpenApiParameter("q", str, description="Search in the text columns"),
        OpenApiParameter("sort", str, description="A column; with a leading minus, descending"),
        OpenApiParameter("page", int),
        OpenApiParameter("page_size", int, description=f"{PAGE_SIZE} by default, {MAX_PAGE_SIZE} at most"),
        *(
            OpenApiParameter(column.name, str, description="Only rows with this value")
            for column in data_columns(columns)
            if column.type == Type.TEXT and column.name not in taken
        ),
    ]
