import sys
from argparse import ArgumentParser
from getpass import getpass
from typing import Any

from django.contrib.auth.password_validation import validate_password
from django.core.exceptions import ValidationError
from django.core.validators import validate_email
from django.db import transaction
from django.utils.translation import gettext as _

from apps.tenants import commands, second_factor
from apps.tenants.errors import Refusal
from apps.tenants.models import User
from apps.tenants.organisations import appoint_founder


class Command(commands.Command):
    help = "Make an administrator, or switch off a person's lost second factor."

    def add_arguments(self, parser: ArgumentParser) -> None:
        verbs = parser.add_subparsers(dest="verb", required=True)
        add = verbs.add_parser("add", help="asks a new person for a password, or reads it from standard input")
        add.add_argument("email")
        add.add_argument("--org", metavar="SLUG", help="administer this organisation, not the installation")
        verbs.add_parser("reset-second-factor").add_argument("email")

    def handle(self, *args: Any, verb: str, email: str, **options: Any) -> None:
        email = email.strip().lower()
        user = User.objects.filter(email=email).first()
        if verb == "add":
            organisation = commands.find_organisation(options["org"]) if options["org"] else None
            user = user or self._new_user(email)
            user.runs_installation |= organisation is None
            with transaction.atomic():
                user.save()
                if organisation:
                    appoint_founder(organisation, user, "command line")
        elif user:
            second_factor.disable(user, "command line")
        else:
            raise Refusal(_("There is no account for %(email)s."), email=email)
        self.stdout.write(_("Saved."))

    def _new_user(self, email: str) -> User:
        user = User(email=email)
        try:
            validate_email(email)
            password = getpass() if sys.stdin.isatty() else sys.stdin.readline().rstrip("\r\n")
            if sys.stdin.isatty() and getpass(_("Again: ")) != password:
                raise Refusal(_("The passwords differ."))
            validate_password(password, user)
        except ValidationError as error:
            raise Refusal(" ".join(error.messages)) from None
        user.set_password(password)
        return user
