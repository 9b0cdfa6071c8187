from argparse import ArgumentParser
from typing import Any

from django.conf import settings
from django.db import transaction
from django.utils.translation import gettext as _

from apps.operations import serving
from apps.tenants import commands, demo_logins
from apps.tenants.demonstration import build_demo
from apps.tenants.errors import Refusal
from apps.tenants.models import Organisation, User


class Command(commands.Command):
    help = "Make up a market and serve the portal with it."

    def add_arguments(self, parser: ArgumentParser) -> None:
        serving.add_address_flags(parser)
        parser.add_argument("--no-serve", action="store_true", help="only create the data")

    def handle(self, *args: Any, host: str, port: int, no_serve: bool, **options: Any) -> None:
        if settings.PRODUCTION:
            raise Refusal(_("The demo's passwords are public, so it does not run in production."))
        listener = None if no_serve else serving.listen(host, port)
        serving.migrate()
        self._build_once()
        self.logins = self._describe_logins()
        if listener:
            serving.serve(listener, self._announce)
        else:
            self._say(self.logins)

    @transaction.atomic
    def _build_once(self) -> None:
        """In one transaction, so that an interrupted build leaves nothing."""
        if Organisation.objects.filter(is_demo=True).exists():
            return
        if Organisation.objects.exists() or User.objects.exists():
            raise Refusal(
                _("This installation has data of its own. For the demo, set SVOD_DATA (or DATABASE_URL) to a new one.")
            )
        self._say(_("Making up the demo's data. This takes about a minute, once."))
        build_demo(lambda step: self._say(".", ending=""))
        self._say("")

    def _describe_logins(self) -> str:
        lines = ["", _("Logins, all with the password “%(password)s”:") % {"password": demo_logins.PASSWORD}]
        for each in demo_logins.listing():
            lines.append(f"  {each['organisation'].name}")
            lines += [f"    {login['email']:<44}{login['role']}" for login in each["logins"]]
        return "\n".join(lines)

    def _announce(self, address: str) -> None:
        self._say(f"{self.logins}\n\n" + _("Svod is at %(address)s (Ctrl-C stops it).") % {"address": address})
        self._say(_("The public site needs no login: %(address)s") % {"address": f"{address}public/"})

    def _say(self, text: str, ending: str = "\n") -> None:
        self.stdout.write(text, ending=ending)
        self.stdout.flush()
