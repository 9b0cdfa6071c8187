from argparse import ArgumentParser
from typing import Any

from django.core.management import call_command

from apps.tenants import commands
from apps.tenants.demonstration import build_demo


class Command(commands.Command):
    help = "Make up a market and serve the portal with it."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--no-serve", action="store_true", help="only create the data")

    def handle(self, *args: Any, **options: Any) -> None:
        call_command("migrate", verbosity=0)
        build_demo(self.stdout.write)
