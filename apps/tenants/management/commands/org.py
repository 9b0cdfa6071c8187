from argparse import ArgumentParser
from typing import Any

from django.utils.translation import gettext as _

from apps.tenants import commands
from apps.tenants.models import Organisation
from apps.tenants.organisations import add_organisation
from apps.tenants.roles import Kind


class Command(commands.Command):
    help = "Add or list organisations."

    def add_arguments(self, parser: ArgumentParser) -> None:
        verbs = parser.add_subparsers(dest="verb", required=True)
        verbs.add_parser("list")
        add = verbs.add_parser("add")
        add.add_argument("slug")
        add.add_argument("--kind", required=True, choices=Kind.values)
        add.add_argument("--name", default="")
        add.add_argument("--time-zone", default="Europe/Moscow")

    def handle(self, *args: Any, verb: str, **options: Any) -> None:
        if verb == "add":
            slug = options["slug"]
            add_organisation(slug, options["kind"], options["name"] or slug, time_zone=options["time_zone"])
            self.stdout.write(_("Added %(slug)s.") % {"slug": slug})
        else:
            for organisation in Organisation.objects.all():
                self.stdout.write(f"{organisation.slug}\t{organisation.kind}\t{organisation.name}")
