from django.utils.translation import gettext_lazy as _

from apps.tenants.navigation import ADMINISTRATION, MenuItem
from apps.tenants.roles import ADMINISTRATORS

MenuItem(_("Organisation"), "profile", ADMINISTRATORS, ADMINISTRATION, 5)
