from argparse import ArgumentParser
from typing import Any

from django.utils.translation import gettext as _

from apps.operations import health
from apps.tenants import commands
from apps.tenants.errors import Refusal


class Command(commands.Command):
    help = "Run the checks of /ready/, and fail if any fails."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--only", nargs="+", choices=health.CHECKS, metavar="CHECK", help="%(choices)s")

    def handle(self, *args: Any, only: list[str] | None, **options: Any) -> None:
        if failed := [name for name in only or health.CHECKS if not health.is_up(name)]:
            raise Refusal(_("These checks failed: %(names)s."), names=", ".join(failed))
        self.stdout.write(_("All checks passed."))
