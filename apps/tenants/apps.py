from django.apps import AppConfig
from django.utils.module_loading import autodiscover_modules

# The modules in which an app declares things. Importing them fills the registries.
DECLARATIONS = (
    "parameters",
    "kinds",
    "jobs",
    "reports",
    "actions",
    "duties",
    "publications",
    "menu",
    "audited",
    "receivers",
)


class TenantsConfig(AppConfig):
    name = "apps.tenants"

    def ready(self) -> None:
        autodiscover_modules(*DECLARATIONS)
