"""Sentences that are put together now and read later, in the reader's language."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, TypeAlias

from django.conf import settings
from django.db import models
from django.utils import translation
from django.utils.functional import lazy

if TYPE_CHECKING:
    from django_stubs_ext import StrOrPromise

Text: TypeAlias = "StrOrPromise"


def is_russian() -> bool:
    return (translation.get_language() or "").startswith("ru")


def _fill(template: Text, values: dict[str, object]) -> str:
    return str(template) % values


def _pick(versions: dict[str, str]) -> str:
    return versions.get((translation.get_language() or "")[:2]) or versions["en"]


def phrase(template: Text, /, **values: object) -> Text:
    """A lazy `template % values`."""
    return lazy(_fill, str)(template, values)


def lazily(make: Callable[[], str]) -> Text:
    """Text that `make` builds anew in whichever language is active."""
    return lazy(make, str)()


def in_every_language(text: Text) -> dict[str, str]:
    versions = {}
    for code, _name in settings.LANGUAGES:
        with translation.override(code):
            versions[code] = str(text)
    return versions


def from_every_language(versions: dict[str, str]) -> Text:
    return lazy(_pick, str)(versions)


class PhraseField(models.JSONField):
    """Takes lazy text, stores it in every language, and reads back as lazy text. Empty text is stored as `{}`."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **{"default": str, "blank": True, **kwargs})

    def get_prep_value(self, value: Any) -> Any:
        return in_every_language(value) if value else {}

    def get_db_prep_value(self, value: Any, connection: Any, prepared: bool = False) -> Any:
        return super().get_db_prep_value(value if prepared else self.get_prep_value(value), connection, True)

    def from_db_value(self, value: Any, expression: Any, connection: Any) -> Any:
        stored = super().from_db_value(value, expression, connection)
        if not isinstance(stored, dict):
            return stored
        return from_every_language(stored) if stored else ""
