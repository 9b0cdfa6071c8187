"""From a list of stored data to the pages that load and correct it."""

from datetime import datetime
from typing import Any
from urllib.parse import urlencode

from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from apps.tabular.intake.kind import FileKind
from apps.tabular.reporting import Link, Row
from apps.tenants.scope import org_url
from apps.tenants.wire import to_wire


def links_to(kind: FileKind) -> list[Link]:
    """For a report's `links`."""
    upload = Link(_("Load a file"), f"upload-{kind.name}", kind.access)
    return [upload, Link(_("Enter a row"), f"enter-{kind.name}", kind.access)] if kind.by_row else [upload]


def _as_typed(value: Any) -> Any:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, datetime):
        return timezone.make_naive(value).isoformat()
    return to_wire(value)


def filled_in(route: str, row: Row, *names: str) -> str:
    """The address of a form, with these of a row's values in its fields."""
    values = {name: _as_typed(row.get(name)) for name in names}
    return f"{org_url(route)}?" + urlencode({name: value for name, value in values.items() if value not in (None, "")})


def correction_url(kind: FileKind, row: Row) -> str:
    """The form for a single row, filled in with a stored one."""
    return filled_in(f"enter-{kind.name}", row, *(field.name for field in kind.shown_fields))
