"""Column mappings: as typed on a command line, and saved under a name."""

from collections.abc import Iterable
from dataclasses import asdict, replace

from django.db import transaction
from django.utils.translation import gettext_lazy as _

from apps.tabular.intake.kind import FileKind
from apps.tabular.intake.options import Options
from apps.tabular.intake.problems import printable
from apps.tabular.models import SavedMapping
from apps.tenants import audit
from apps.tenants.actors import Actor
from apps.tenants.errors import Refusal


def parse(pairs: Iterable[str]) -> dict[str, str | int]:
    """`price=6` is the sixth column, `price=Last` the column headed so. Commas may join several pairs."""
    mapping: dict[str, str | int] = {}
    for given in pairs:
        parts = given.split(",")
        for pair in parts if all("=" in part for part in parts) else [given]:
            name, equals, column = (part.strip() for part in pair.partition("="))
            if not equals or not pair.isprintable():
                raise Refusal(_("Expected a mapping such as price=6, not “%(pair)s”."), pair=printable(pair))
            mapping[name] = int(column) if column.isascii() and column.isdigit() and len(column) < 4 else column
    return mapping


def over_saved(kind: FileKind, name: str, options: Options) -> Options:
    """The saved mapping of that name, with whatever `options` says on top."""
    if not name:
        return options
    saved = SavedMapping.objects.filter(kind=kind.name, name=name).first()
    if saved is None:
        raise Refusal(_("There is no saved mapping “%(name)s” for this kind of file."), name=printable(name))
    given = {key: value for key, value in asdict(options).items() if value}
    return Options(**{**saved.options, **given, "mapping": {**saved.options["mapping"], **options.mapping}})


@transaction.atomic
def save(actor: Actor, kind: FileKind, name: str, options: Options) -> None:
    actor.require(kind.access)
    if not (0 < len(name) <= 100 and name.isprintable()):
        raise Refusal(_("A mapping's name is 1 to 100 printable characters."))
    before = SavedMapping.objects.filter(kind=kind.name, name=name).values_list("options", flat=True).first()
    after = asdict(replace(options, date="", ticker=""))
    if before != after:
        SavedMapping.objects.update_or_create(kind=kind.name, name=name, defaults={"options": after})
        audit.record(actor, "mapping.saved", f"{kind.name}: {name}", before=before, after=after)


@transaction.atomic
def forget(actor: Actor, kind: FileKind, name: str) -> None:
    actor.require(kind.access)
    if saved := SavedMapping.objects.filter(kind=kind.name, name=name).first():
        audit.record(actor, "mapping.deleted", f"{kind.name}: {name}", before=saved.options)
        saved.delete()
