from django.utils.translation import gettext_lazy as _

from apps.tenants.navigation import TODAY, MenuItem
from apps.tenants.roles import STAFF

MenuItem(_("Today"), "home", STAFF, TODAY, 10)
MenuItem(_("Calendar of duties"), "duty-calendar", STAFF, TODAY, 30)
