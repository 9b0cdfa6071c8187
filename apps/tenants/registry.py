"""Named declarations: reports, jobs, file kinds, settings and the like."""

from collections.abc import Iterable
from typing import TypeVar

from django.core.exceptions import ImproperlyConfigured
from django.utils.translation import gettext_lazy as _

from apps.tenants.errors import Refusal

T = TypeVar("T")


class Registry(dict[str, T]):
    def add(self, name: str, declaration: T) -> None:
        if name in self:
            raise ImproperlyConfigured(f"{name!r} is declared twice")
        self[name] = declaration

    def choose(self, name: str, among: Iterable[str]) -> T:
        """The declaration that a user named, or a refusal that lists what they could have named."""
        names = sorted(among)
        if name not in names:
            raise Refusal(_("“%(name)s” is not one of: %(names)s."), name=name, names=", ".join(names))
        return self[name]
