"""Who may reach each route, written by hand and apart from the code. Each module here gives an app's `ROUTES`.

An entry for `name` also stands for `api-name`, unless that has its own.
"""

import pkgutil
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from functools import cache
from importlib import import_module
from zoneinfo import ZoneInfo

from django.urls import URLResolver, get_resolver

STAFF_ROLES = {
    "exchange": ("operator", "analyst", "approver", "administrator", "auditor"),
    "broker": ("risk_officer", "administrator", "auditor"),
    "manager": ("portfolio_manager", "risk_officer", "administrator", "auditor"),
    "depositary": ("controller", "administrator", "auditor"),
}
#: When the demo that the routes are tried on is built.
NOON = datetime(2026, 11, 18, 12, 0, tzinfo=ZoneInfo("Europe/Moscow"))
NOBODY = frozenset()
ANYONE = "anyone"
LOGGED_IN = "logged in"


def roles(kind, *names):
    return frozenset((kind, name) for name in names)


def staff(*kinds):
    return frozenset((kind, name) for kind in kinds or STAFF_ROLES for name in STAFF_ROLES[kind])


def everywhere(*names):
    return frozenset(pair for pair in staff() if pair[1] in names)


@dataclass(frozen=True)
class Route:
    get: object
    post: object = NOBODY
    #: The address's other arguments, found in the demo. It is called in the organisation's scope.
    args: Callable[[], dict] = dict
    #: For a public route, the kind of organisation whose site it is on.
    site: str = "exchange"


def form(who, args=dict):
    """An action or a job: the same people see its page and post to it."""
    return Route(who, who, args)


def first(model, **filters):
    return lambda: {"pk": model.objects.filter(**filters).earliest("pk").pk}


@cache
def table():
    modules = [import_module(f"{__name__}.{module.name}") for module in pkgutil.iter_modules(__path__)]
    return {name: route for module in modules for name, route in module.ROUTES.items()}


def entry_for(name):
    return table().get(name) or table().get(name.removeprefix("api-"))


def walk(resolver=None, prefix=""):
    for each in (resolver or get_resolver()).url_patterns:
        if isinstance(each, URLResolver):
            yield from walk(each, prefix + str(each.pattern))
        else:
            yield each.name, prefix + str(each.pattern)


@cache
def patterns():
    """The name and address of every route in the URLconf."""
    return dict(walk())
