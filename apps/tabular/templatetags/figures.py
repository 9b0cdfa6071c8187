"""Template filters and tags for figures, tables and charts."""

import json
from collections.abc import Iterable, Sequence
from typing import Any

from django import template

from apps.tabular.reporting import Column, Row, Type, cells
from apps.tabular.reporting.charts import Chart
from apps.tabular.reporting.listing import Listing, body_of, shown_to

register = template.Library()
register.filter("countdown", cells.countdown)
register.filter("badge", cells.badge)
register.simple_tag(cells.bar, name="bar")


@register.filter
def show(value: Any, places: int | None = None) -> str:
    """`{{ price|show }}`, or rounded half up: `{{ total|show:2 }}`."""
    if value != "" and (places is not None or isinstance(value, float)):
        value = Column("value", "", Type.NUMBER, places).value({"value": value})
    return cells.show(value)


@register.inclusion_tag("tabular/table.html", takes_context=True)
def table(context: template.Context, columns: Sequence[Column], rows: Iterable[Row]) -> dict[str, Any]:
    """A short table with no sorting or paging."""
    columns = shown_to(getattr(context, "request", None), columns)
    return {"headings": [{"column": column} for column in columns if column.on_page], "body": body_of(columns, rows)}


@register.inclusion_tag("tabular/chart.html")
def chart(chart: Chart) -> dict[str, Any]:
    data = chart.as_json()
    return {"title": chart.title, "data": data and json.dumps(data, separators=(",", ":"))}


@register.simple_tag
def listing_url(listing: Listing, **changes: object) -> str:
    return listing.url(**changes)
