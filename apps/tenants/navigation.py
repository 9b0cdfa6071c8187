"""The side menu and the staff home page, which the apps fill."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from django.utils.translation import gettext_lazy as _

from apps.tenants.actors import Actor
from apps.tenants.phrases import Text
from apps.tenants.roles import Access


@dataclass(frozen=True)
class Section:
    title: Text
    order: int
    #: Shown closed unless the current page is in it.
    folded: bool = False


TODAY = Section("", 0)
DATA = Section(_("Data"), 80)
ADMINISTRATION = Section(_("Administration"), 90, folded=True)


@dataclass(frozen=True)
class MenuItem:
    title: Text
    route: str
    access: Access
    section: Section
    order: int = 50
    when: Callable[[Actor], bool] = lambda actor: True

    def __post_init__(self) -> None:
        MENU.append(self)


@dataclass(frozen=True)
class Panel:
    """A block of the home page: a template and the function that gives its context."""

    template: str
    context: Callable[[Actor], dict[str, Any]]
    access: Access
    order: int = 50

    def __post_init__(self) -> None:
        PANELS.append(self)


@dataclass(frozen=True)
class SetupStep:
    """A line of the checklist that takes a new organisation to its first result."""

    title: Text
    url: Callable[[], str]
    is_done: Callable[[], bool]
    access: Access
    order: int = 50

    def __post_init__(self) -> None:
        SETUP_STEPS.append(self)


MENU: list[MenuItem] = []
PANELS: list[Panel] = []
SETUP_STEPS: list[SetupStep] = []


def menu_for(actor: Actor) -> list[MenuItem]:
    items = (item for item in MENU if actor.may(item.access) and item.when(actor))
    return sorted(items, key=lambda item: (item.section.order, str(item.section.title), item.order))
