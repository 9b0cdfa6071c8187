"""Who may do what at a manager and at a depositary, and where it sits in the menu."""

from django.utils.translation import gettext_lazy as _

from apps.tenants.navigation import Section
from apps.tenants.roles import Access, Kind, Role

READERS = Access.staff(Kind.MANAGER)
WORKERS = Access.of(Kind.MANAGER, Role.PORTFOLIO_MANAGER, Role.RISK_OFFICER)
LOADERS = WORKERS | Access.of(Kind.MANAGER, Role.ADMINISTRATOR)
RISK_OFFICERS = Access.of(Kind.MANAGER, Role.RISK_OFFICER)
#: Those who trade do not set their own limits.
RULE_SETTERS = Access.of(Kind.MANAGER, Role.RISK_OFFICER, Role.ADMINISTRATOR)

DEPOSITARY_READERS = Access.staff(Kind.DEPOSITARY)
CONTROLLERS = Access.of(Kind.DEPOSITARY, Role.CONTROLLER)
LINK_READERS = READERS | DEPOSITARY_READERS
LINKERS = RULE_SETTERS | Access.of(Kind.DEPOSITARY, Role.CONTROLLER, Role.ADMINISTRATOR)

CONTROL = Section(_("Fund control"), 20)
REGISTERS = Section(_("Covers and registers"), 30)
TERMS = Section(_("Terms of the funds"), 40)
