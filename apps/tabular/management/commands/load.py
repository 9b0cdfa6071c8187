from argparse import ArgumentParser
from typing import Any

from apps.tabular.intake import BadRows, Options, loading, mappings, reading
from apps.tabular.intake.kind import KINDS
from apps.tabular.intake.options import DATE_ORDERS, DECIMAL_MARKS, ENCODINGS
from apps.tabular.models import Load
from apps.tenants import commands
from apps.tenants.errors import Refusal

PLAIN_OPTIONS = ("date", "ticker", "sheet", "encoding", "decimal_mark", "date_order")


class Command(commands.Command):
    help = "Load files of one kind: all of them, or nothing."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("slug")
        parser.add_argument("kind", help=", ".join(sorted(KINDS)))
        parser.add_argument("files", nargs="+", metavar="file")
        parser.add_argument("--date", help="for a file with no date column")
        parser.add_argument("--ticker", help="for a file with no ticker column")
        parser.add_argument(
            "--map", action="append", default=[], metavar="FIELD=COLUMN", help="a column's header, or its number from 1"
        )
        parser.add_argument("--mapping", default="", metavar="NAME", help="use a saved mapping")
        parser.add_argument("--save-mapping", metavar="NAME", help="save the mapping if the files load")
        parser.add_argument("--sheet", help="for a workbook in which several sheets fit")
        parser.add_argument("--encoding", choices=ENCODINGS)
        parser.add_argument("--decimal-mark", choices=DECIMAL_MARKS, help="settles numbers such as 1,234")
        parser.add_argument("--date-order", choices=DATE_ORDERS, help="settles dates such as 01/02/2024")

    def handle(self, *args: Any, slug: str, kind: str, files: list[str], **given: Any) -> None:
        with commands.acting_for(slug) as actor:
            chosen = loading.kind_named(actor, kind)
            options = Options(mapping=mappings.parse(given["map"]), **{key: given[key] or "" for key in PLAIN_OPTIONS})
            options = mappings.over_saved(chosen, given["mapping"], options)
            sources = [reading.from_path(path) for path in files]
            try:
                load = loading.load_sources(actor, chosen, sources, options, Load.Channel.COMMAND)
            except BadRows as refusal:
                for bad in refusal:
                    self.stderr.write(str(bad))
                raise Refusal(refusal.headline) from None
            self.stdout.write(f"{load.message}\n{load.remarks}".strip())
            if given["save_mapping"]:
                mappings.save(actor, chosen, given["save_mapping"], options)
