"""Who may reach each route, written by hand and apart from the code. Each module here gives an app's `ROUTES`.

An entry for `name` also stands for `api-name`, unless that has its own.
"""

import pkgutil
from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module

STAFF_ROLES = {
    "exchange": ("operator", "analyst", "approver", "administrator", "auditor"),
    "broker": ("risk_officer", "administrator", "auditor"),
    "manager": ("portfolio_manager", "risk_officer", "administrator", "auditor"),
    "depositary": ("controller", "administrator", "auditor"),
}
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


def table():
    modules = [import_module(f"{__name__}.{module.name}") for module in pkgutil.iter_modules(__path__)]
    return {name: route for module in modules for name, route in module.ROUTES.items()}
