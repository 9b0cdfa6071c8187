from argparse import ArgumentParser
from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from apps.tenants import commands
from apps.tenants.dated import change_settings
from apps.tenants.errors import Refusal
from apps.tenants.forms import DateField


class Start(forms.Form):
    vars()["from"] = DateField(label=_("From"), required=False)


class Command(commands.Command):
    help = "Set dated settings; without --from, for all dates."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("slug")
        parser.add_argument("pairs", nargs="+", metavar="KEY=VALUE")
        commands.add_option_flags(parser, [Start])

    def handle(self, *args: Any, slug: str, pairs: list[str], **options: Any) -> None:
        if malformed := [pair for pair in pairs if "=" not in pair]:
            raise Refusal(_("“%(text)s”: expected KEY=VALUE."), text=malformed[0])
        valid_from = commands.clean_flags(Start, options)["from"]
        with commands.acting_for(slug) as actor:
            change_settings(actor, dict(pair.split("=", 1) for pair in pairs), valid_from)
