from argparse import ArgumentParser
from collections import Counter
from pathlib import Path
from typing import Any

from django.utils.translation import gettext as _

from apps.operations import verification
from apps.operations.backup import manifest as manifests
from apps.tenants import commands
from apps.tenants.errors import Refusal
from apps.tenants.models import Organisation
from apps.tenants.scope import within


class Command(commands.Command):
    help = "Recheck the hash chain of every journal, every publication's hashes, and that no stored file is missing."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("slugs", nargs="*", metavar="SLUG", help="only these organisations")
        parser.add_argument(
            "--against", type=Path, metavar="FILE", help="also check that the journals continue this backup's"
        )

    def handle(self, *args: Any, slugs: list[str], against: Path | None, **options: Any) -> None:
        heads = []
        if against:
            with manifests.opened(against) as (_archive, manifest):
                heads = manifest.heads
        organisations = list(map(commands.find_organisation, slugs) if slugs else Organisation.objects.order_by("slug"))
        gone = set() if slugs else {head["organisation"] for head in heads} - {each.slug for each in organisations}
        for slug in sorted(gone):
            self.stdout.write(_("There is no organisation “%(slug)s”.") % {"slug": slug})
        found = len(gone)
        counts = Counter(entries=0, publications=0, files=0)
        for organisation in organisations:
            own = [head for head in heads if head["organisation"] == organisation.slug]
            with within(organisation):
                for fault in verification.faults(counts, own):
                    self.stdout.write(f"{organisation.slug}: {fault}")
                    found += 1
        self.stdout.write(
            _("Checked journal entries: %(entries)s, publications: %(publications)s, files: %(files)s.") % counts
        )
        if found:
            raise Refusal(_("Faults found: %(count)s."), count=found)
        self.stdout.write(_("Everything is intact."))
