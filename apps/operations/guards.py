"""What production refuses to start with, beyond what the settings check."""

from django.conf import settings
from django.utils.translation import gettext_lazy as _

from apps.tenants.errors import Refusal
from apps.tenants.models import Organisation


def refuse_demo_in_production() -> None:
    if settings.PRODUCTION and Organisation.objects.filter(is_demo=True).exists():
        raise Refusal(_("This database holds the demo, whose passwords are public. Production needs another one."))
