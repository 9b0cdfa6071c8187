"""Who does what at a broker, and the menu's sections."""

from django.utils.translation import gettext_lazy as _

from apps.tenants.navigation import Section
from apps.tenants.roles import Access, Kind, Role

OFFICERS = Access.of(Kind.BROKER, Role.RISK_OFFICER)
LOADERS = Access.of(Kind.BROKER, Role.RISK_OFFICER, Role.ADMINISTRATOR)
READERS = Access.staff(Kind.BROKER)
CLIENTS = Access.of(Kind.BROKER, Role.CLIENT)

CABINET = Section(_("Client's cabinet"), 5)
RISK = Section(_("Margin control"), 10)
BOOK = Section(_("Clients and rates"), 20)
