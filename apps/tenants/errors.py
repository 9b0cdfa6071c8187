"""Failures that a user can act on. Pages, the API and commands show them as messages, never as tracebacks."""

from collections.abc import Mapping, Sequence
from typing import Any

from apps.tenants.phrases import Text, phrase


class Refusal(Exception):
    """`Refusal(_("No price for %(ticker)s."), ticker=ticker)`; the message is translated when it is shown."""

    code = "refused"
    details: Sequence[Mapping[str, Any]] = ()

    def __init__(self, message: Text, /, **values: object) -> None:
        super().__init__()
        self.message = phrase(message, **values) if values else message

    def __str__(self) -> str:
        return str(self.message)
