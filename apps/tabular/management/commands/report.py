import sys
from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.utils.translation import gettext_lazy as _

from apps.tabular.reporting import REPORTS
from apps.tabular.reporting.exports import export
from apps.tabular.reporting.views import option_lines
from apps.tenants import commands
from apps.tenants.errors import Refusal


class Command(commands.Command):
    help = "Print a report, or write it to a file."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("slug")
        parser.add_argument("name", help=", ".join(REPORTS))
        parser.add_argument("--format", choices=["table", "csv", "json", "xlsx"], help="by default, as --output ends")
        parser.add_argument("--output", type=Path, metavar="FILE")
        commands.add_option_flags(parser, [report.form for report in REPORTS.values()])

    def handle(self, *args: Any, slug: str, name: str, format: str | None, output: Path | None, **parsed: Any) -> None:
        suffix = output.suffix.lower().removeprefix(".") if output else ""
        format = format or (suffix if suffix in ("csv", "json", "xlsx") else "table")
        if format == "xlsx" and not output and self.stdout.isatty():
            raise Refusal(_("An Excel file needs --output."))
        with commands.acting_for(slug) as actor:
            report = REPORTS.choose(name, (name for name, each in REPORTS.items() if actor.may(each.access)))
            options = commands.clean_flags(report.form, parsed)
            rows = report.rows_to_export(actor, options)
            warnings = [str(each) for each in report.warnings(options)]
            content = export(format, report.title, report.columns, rows, option_lines(report.form, options) + warnings)
        for warning in warnings:
            self.stderr.write(warning)
        if output:
            output.write_bytes(content)
        elif buffer := getattr(self.stdout, "buffer", None):
            buffer.write(content)
            sys.stdout.flush()
        else:
            self.stdout.write(content.decode(), ending="")
