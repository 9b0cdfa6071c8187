from django.utils.translation import gettext_lazy as _

from apps.tenants.navigation import Section
from apps.tenants.roles import Access, Kind, Role

ANALYSTS = Access.of(Kind.EXCHANGE, Role.ANALYST)
APPROVERS = Access.of(Kind.EXCHANGE, Role.APPROVER)
LOADERS = Access.of(Kind.EXCHANGE, Role.OPERATOR, Role.ANALYST)
STAFF_AT_WORK = LOADERS | APPROVERS

INDICES = Section(_("Indices"), 20)
