"""Reports out: a report is declared once and gets its page, API route, command and exports."""

from apps.tabular.reporting.columns import Column, Row, Type
from apps.tabular.reporting.report import REPORTS, Link, Report
from apps.tabular.reporting.rows import ArrowRows, ListRows, QueryRows, Rows

__all__ = ["REPORTS", "ArrowRows", "Column", "Link", "ListRows", "QueryRows", "Report", "Row", "Rows", "Type"]
