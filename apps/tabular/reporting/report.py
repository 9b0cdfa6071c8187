from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from apps.tabular.reporting.columns import Column, Row
from apps.tabular.reporting.rows import Rows
from apps.tenants.actors import Actor
from apps.tenants.navigation import MenuItem, Section
from apps.tenants.phrases import Text
from apps.tenants.registry import Registry
from apps.tenants.roles import Access

REPORTS: Registry["Report"] = Registry()


@dataclass(frozen=True)
class Link:
    """A button above a list, shown to those with the access."""

    title: Text
    route: str
    access: Access


@dataclass(frozen=True)
class Report:
    """Its routes are `report-NAME` and `api-report-NAME`."""

    name: str
    title: Text
    access: Access
    columns: Sequence[Column]
    rows: Callable[[Actor, dict[str, Any]], Rows | Iterable[Row]]
    #: Its options, which are the page's filters, the API's parameters and the command's flags.
    form: type[forms.Form] = forms.Form
    #: Where the side menu lists it.
    section: Section | None = None
    order: int = 50
    help: Text = ""
    #: What to do first, shown when there are no rows.
    empty: Text = _("There is nothing here yet.")
    links: Sequence[Link] = ()
    #: The page reloads its table every so many seconds.
    refresh: int = 0
    #: A template that extends `tabular/report.html`, and more context for it.
    template: str = "tabular/report.html"
    context: Callable[[Actor, dict[str, Any]], dict[str, Any]] | None = None
    #: Refuses options for which nothing was calculated. The page says so by `empty`; a file or an answer cannot.
    require: Callable[[dict[str, Any]], None] | None = None
    #: Why the rows may be incomplete or out of date. The page, the API, Excel and the command all say so.
    warnings: Callable[[dict[str, Any]], Sequence[Text]] = lambda options: ()

    def __post_init__(self) -> None:
        REPORTS.add(self.name, self)
        if self.section:
            MenuItem(self.title, f"report-{self.name}", self.access, self.section, self.order)

    def rows_to_export(self, actor: Actor, options: dict[str, Any]) -> Rows | Iterable[Row]:
        """For the API, the command and files, where no rows must mean that nothing was found."""
        if self.require:
            self.require(options)
        return self.rows(actor, options)

    @property
    def takes_file(self) -> bool:
        """Such a report is asked for by POST."""
        return self.form().is_multipart()
