"""A register's page context, files and JSON: the same for the manager's original and the depositary's copy."""

from typing import Any

from django.db.models import QuerySet
from django.http import HttpResponse
from django.utils import translation
from django.utils.translation import gettext_lazy as _
from drf_spectacular.utils import OpenApiParameter

from apps.funds.models import ReceivedRegister, Register
from apps.funds.registers import document, files
from apps.tabular.reporting.columns import values_of
from apps.tabular.reporting.listing import row_shape
from apps.tenants.api import schema
from apps.tenants.errors import Refusal
from apps.tenants.files import download, read_file
from apps.tenants.numbers import round_half_up

FORMATS = ("pdf", "xlsx")
FORMAT = OpenApiParameter("format", str, enum=list(FORMATS), description="The register as a file")
ENTRY_COLUMNS = (*document.LISTED, *document.FIGURE_COLUMNS)
SUMS = ("aggregate_short", "cover", "allowed")
SHAPE = {
    **dict.fromkeys(("fund_name", "drawn_by", "reason", "sha256"), schema.TEXT),
    "qualified": schema.FLAG,
    "holdings_date": schema.DATE,
    "priced_on": schema.optional(schema.DATE),
    **dict.fromkeys(SUMS, schema.optional(schema.DECIMAL)),
    "entries": schema.list_of(row_shape(ENTRY_COLUMNS)),
    "previous": schema.optional(schema.INTEGER),
    "changes": schema.list_of(row_shape(document.CHANGE_COLUMNS)),
}


class Shown:
    def __init__(self, register: Register | ReceivedRegister, versions: QuerySet[Any]) -> None:
        """`versions` are the registers of the same cover that this organisation has."""
        self.register, self.document = register, document.read(register.document)
        self.previous = versions.filter(number__lt=register.number).order_by("number").last()
        self.latest = versions.filter(number__gt=register.number).order_by("number").last()
        self.changes = document.changes(document.read(self.previous.document), self.document) if self.previous else []

    def as_file(self, format: str) -> HttpResponse:
        if format not in FORMATS:
            raise Refusal(_("“%(name)s” is not one of: %(names)s."), name=format, names=", ".join(FORMATS))
        return download(f"{self.document.filename}.{format}", read_file(getattr(self.register, format)))

    def as_json(self) -> dict[str, Any]:
        drawn = self.document
        sums = {name: getattr(drawn.contents, name) for name in SUMS}
        return {
            **{
                name: getattr(drawn, name) for name in ("fund_name", "qualified", "drawn_by", "reason", "holdings_date")
            },
            "priced_on": drawn.contents.priced_on,
            "sha256": document.checksum(self.register.document),
            **{name: None if value is None else round_half_up(value, 2) for name, value in sums.items()},
            "entries": [values_of(ENTRY_COLUMNS, row) for row in document.entry_rows(drawn)],
            "previous": self.previous and self.previous.number,
            "changes": [values_of(document.CHANGE_COLUMNS, row) for row in self.changes],
        }

    def context(self) -> dict[str, Any]:
        drawn = self.document
        with translation.override("ru"):
            particulars = document.particulars(drawn)
        short, allowed = drawn.contents.aggregate_short, drawn.contents.allowed
        return {
            "title": _("Register no. %(number)s") % {"number": drawn.number}
            + f" · {drawn.fund} · {drawn.underlying.ticker}",
            "shown": self,
            "basis": files.BASIS,
            "particulars": particulars,
            "groups": document.sections(drawn),
            "support": document.support(drawn),
            "totals": document.totals(drawn),
            "too_small": short is not None and allowed is not None and short > allowed,
            "change_columns": document.CHANGE_COLUMNS,
            "checksum": document.checksum(self.register.document),
        }
