from argparse import ArgumentParser
from typing import Any

from apps.market.following import follow
from apps.tenants import commands


class Command(commands.Command):
    help = "Follow an exchange's published data; with no exchange, stop following."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("slug")
        parser.add_argument("exchange", nargs="?")

    def handle(self, *args: Any, slug: str, exchange: str | None, **options: Any) -> None:
        followed = commands.find_organisation(exchange) if exchange else None
        with commands.acting_for(slug) as actor:
            follow(actor, followed)
