import os

from django.core.wsgi import get_wsgi_application
from django.db import connections
from django.urls import get_resolver

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "portal.settings")
application = get_wsgi_application()


def _prepare() -> None:
    """Before gunicorn forks: its processes then share the imported views, and no connection."""
    from apps.operations.guards import refuse_demo_in_production

    refuse_demo_in_production()
    connections.close_all()
    get_resolver().resolve("/")


_prepare()
