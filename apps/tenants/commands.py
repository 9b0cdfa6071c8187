"""What all `svod` commands share: the locale's language, and failures as messages."""

import os
from argparse import ArgumentParser
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from django import forms
from django.core.exceptions import PermissionDenied
from django.core.files.uploadedfile import SimpleUploadedFile
from django.core.management.base import BaseCommand, CommandError, CommandParser
from django.db import DatabaseError, connection
from django.utils import translation
from django.utils.datastructures import MultiValueDict
from django.utils.translation import gettext_lazy as _

from apps.tenants.actors import Actor
from apps.tenants.errors import Refusal
from apps.tenants.forms import FlagField, cleaned, form_data
from apps.tenants.models import Organisation
from apps.tenants.scope import within


def locale_language() -> str:
    chosen = next((os.environ[name] for name in ("LC_ALL", "LC_MESSAGES", "LANG") if os.environ.get(name)), "")
    return "ru" if chosen.lower().startswith("ru") else "en"


class Command(BaseCommand):
    requires_system_checks: list[str] = []

    def create_parser(self, prog_name: str, subcommand: str, **kwargs: Any) -> CommandParser:
        # Otherwise a report's `--fo` or `--t` would be taken for an abbreviation of Django's own options.
        return super().create_parser(prog_name, subcommand, allow_abbrev=False, **kwargs)

    def execute(self, *args: Any, **options: Any) -> Any:
        with translation.override(locale_language()):
            try:
                return super().execute(*args, **options)
            except CommandError:
                raise
            except (Refusal, PermissionDenied, OSError) as error:
                raise CommandError(str(error)) from error
            except DatabaseError as error:
                hint = _("If the database is new or was upgraded, run `svod migrate`.")
                raise CommandError(f"{connection.display_name}: {str(error).strip()}. {hint}") from error
            except Exception as error:
                hint = _("Add --traceback to see where.")
                raise CommandError(f"{type(error).__name__}: {error}. {hint}") from error


def find_organisation(slug: str) -> Organisation:
    organisation = Organisation.objects.filter(slug=slug).first()
    if organisation is None:
        raise Refusal(_("There is no organisation “%(slug)s”."), slug=slug)
    return organisation


@contextmanager
def acting_for(slug: str) -> Iterator[Actor]:
    organisation = find_organisation(slug)
    with within(organisation):
        yield Actor.system(organisation, "command line")


def add_option_flags(parser: ArgumentParser, option_forms: Sequence[type[forms.Form]]) -> None:
    """A flag for each field of any of the forms; the chosen form then refuses those that are not its own."""
    fields = {name: field for form in option_forms for name, field in form.base_fields.items()}
    for name, field in sorted(fields.items()):
        how: dict[str, Any] = {"metavar": name.upper()}
        if isinstance(field, FlagField):
            how = {"action": "store_const", "const": "true"}
        label = str(field.label or "").replace("%", "%%")
        parser.add_argument(f"--{name.replace('_', '-')}", dest=f"option:{name}", help=label, **how)


def given_options(parsed: dict[str, Any]) -> dict[str, str]:
    return {
        name.removeprefix("option:"): value
        for name, value in parsed.items()
        if name.startswith("option:") and value is not None
    }


def clean_flags(form: type[forms.Form], parsed: dict[str, Any]) -> dict[str, Any]:
    """The form's cleaned values. The flag of a file field names the file."""
    given = given_options(parsed)
    paths = {
        name: Path(given.pop(name)) for name in list(given) if isinstance(form.base_fields.get(name), forms.FileField)
    }
    files = MultiValueDict({name: [SimpleUploadedFile(path.name, path.read_bytes())] for name, path in paths.items()})
    return cleaned(form(form_data(form, given), files))  # type: ignore[arg-type]
