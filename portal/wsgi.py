import os
from importlib import import_module

from django.core.wsgi import get_wsgi_application
from django.db import connections
from django.urls import get_resolver

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "portal.settings")
application = get_wsgi_application()
#: Slow imports, which each process would otherwise make while someone waits for a page.
PUT_OFF_BY_COMMANDS = ("apps.brokers.rules.plan", "holidays.countries.russia")


def _prepare() -> None:
    """Before gunicorn forks: its processes then share the imported views, and no connection."""
    from apps.operations.guards import refuse_demo_in_production

    refuse_demo_in_production()
    connections.close_all()
    get_resolver().resolve("/")
    for module in PUT_OFF_BY_COMMANDS:
        import_module(module)


_prepare()
