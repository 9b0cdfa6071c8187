from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.utils import timezone
from django.utils.translation import gettext as _

from apps.operations.backup.making import back_up
from apps.tenants import commands
from apps.tenants.errors import Refusal


class Command(commands.Command):
    help = "Write the database and the stored files to one file. The portal may go on running."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("path", type=Path, metavar="FILE", help="a new file, or a folder for a dated one")

    def handle(self, *args: Any, path: Path, **options: Any) -> None:
        if path.is_dir():
            path /= f"svod-{timezone.now():%Y%m%dT%H%M%SZ}.zip"
        if not path.parent.is_dir():
            raise Refusal(_("There is no folder %(path)s."), path=path.parent)
        made, missing = back_up(path)
        counts = {"rows": sum(table.rows for table in made.tables.values()), "files": len(made.files)}
        self.stdout.write(_("Saved to %(path)s. Rows: %(rows)s, files: %(files)s.") % {"path": path, **counts})
        if missing:
            raise Refusal(
                _("The backup lacks stored files that were not found (%(count)s), such as %(name)s. Run svod verify."),
                count=len(missing),
                name=missing[0],
            )
