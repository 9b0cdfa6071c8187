"""Every address. An app's `urls.py` may define any of the lists named in `AREAS`."""

from importlib import import_module
from importlib.util import find_spec

from django.conf import settings
from django.urls import URLPattern, URLResolver, include, path

AREAS = {
    "site": "",
    "pages": "o/<slug:org>/",
    "public": "public/<slug:org>/",
    "api": "api/v1/orgs/<slug:org>/",
    "open_api": "api/v1/public/<slug:org>/",
}

modules = [
    import_module(f"{app}.urls")
    for app in settings.INSTALLED_APPS
    if app.startswith("apps.") and find_spec(f"{app}.urls")
]
urlpatterns: list[URLPattern | URLResolver] = [
    path(prefix, include([route for module in modules for route in getattr(module, area, [])]))
    for area, prefix in AREAS.items()
]

handler400 = "apps.tenants.views.errors.bad_request"
handler403 = "apps.tenants.views.errors.forbidden"
handler404 = "apps.tenants.views.errors.not_found"
handler500 = "apps.tenants.views.errors.server_error"
