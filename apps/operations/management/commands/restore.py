from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.core.management import call_command
from django.utils.translation import gettext as _

from apps.operations.backup.restoring import restore
from apps.tenants import commands


class Command(commands.Command):
    help = "Fill an empty installation, on either database, from a backup, and verify the result."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("path", type=Path, metavar="FILE")

    def handle(self, *args: Any, path: Path, **options: Any) -> None:
        manifest = restore(path)
        self.stdout.write(_("Restored the backup made at %(time)s.") % {"time": manifest.made_at})
        call_command("verify", against=path, stdout=self.stdout)
