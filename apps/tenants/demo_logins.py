"""The demo's made-up logins, which the login page lists only while demo organisations exist."""

from typing import Any

from apps.tenants.models import Organisation
from apps.tenants.roles import roles_of

PASSWORD = "demo"
DOMAIN = "demo.example"


def email_of(slug: str, role: str) -> str:
    return f"{role.replace('_', '-')}@{slug}.{DOMAIN}"


def listing() -> list[dict[str, Any]]:
    return [
        {
            "organisation": organisation,
            "password": PASSWORD,
            "logins": [{"role": r.label, "email": email_of(organisation.slug, r)} for r in roles_of(organisation.kind)],
        }
        for organisation in Organisation.objects.filter(is_demo=True).order_by("pk")
    ]
