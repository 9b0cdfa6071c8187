from argparse import ArgumentParser
from typing import Any

from django.utils.translation import gettext as _

from apps.operations import guards, health, serving
from apps.tenants import commands
from apps.tenants.errors import Refusal
from apps.tenants.models import User


class Command(commands.Command):
    help = "Serve the portal with its workers and scheduler, until Ctrl-C."

    def add_arguments(self, parser: ArgumentParser) -> None:
        serving.add_address_flags(parser)
        count: dict[str, Any] = {"type": serving.whole_number(1, 64), "metavar": "N"}
        parser.add_argument("--web-processes", default=2, help="of gunicorn (default: %(default)s)", **count)
        parser.add_argument("--workers", default=1, help="for each queue (default: %(default)s)", **count)
        parser.add_argument(
            "--only",
            nargs="+",
            choices=serving.PARTS,
            metavar="PART",
            help="run only these, and do not migrate: %(choices)s",
        )

    def handle(self, *args: Any, host: str, port: int, only: list[str] | None, **options: Any) -> None:
        parts = only or serving.PARTS
        listener = serving.listen(host, port) if "web" in parts else None
        if not only:
            serving.migrate()
        elif not health.is_migrated():
            raise Refusal(_("If the database is new or was upgraded, run `svod migrate`."))
        guards.refuse_demo_in_production()
        self.is_empty = not User.objects.exists()
        serving.serve(listener, self._announce, parts, options["web_processes"], options["workers"])

    def _announce(self, address: str) -> None:
        self.stdout.write(_("Svod is at %(address)s (Ctrl-C stops it).") % {"address": address})
        if self.is_empty:
            self.stdout.write(_("Nobody can log in yet. Make the first administrator: svod admin add EMAIL"))
        self.stdout.flush()
