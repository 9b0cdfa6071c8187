"""API keys. Only a hash is stored, so a key is shown once."""

import hashlib
import secrets
from collections.abc import Collection
from datetime import datetime

from django.db import transaction
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from apps.tenants import audit
from apps.tenants.actors import Actor
from apps.tenants.errors import Refusal
from apps.tenants.locks import in_turn
from apps.tenants.models import ApiKey
from apps.tenants.roles import ADMINISTRATORS, staff_roles_of
from apps.tenants.scope import across_organisations

AUDITED = ("prefix", "roles", "read_only", "expires_at", "revoked_at")


def hash_token(token: str) -> str:
    """Tokens are 256 random bits, so a fast hash is enough."""
    return hashlib.sha256(token.encode()).hexdigest()


def find_key(token: str) -> ApiKey | None:
    with across_organisations():
        keys = ApiKey.objects.select_related("organisation", "issued_by").filter(token_hash=hash_token(token))
        key = keys.first()
    return key if key and key.state == "active" else None


@transaction.atomic
def issue_key(
    actor: Actor, name: str, roles: Collection[str], expires_at: datetime, *, read_only: bool = False
) -> tuple[ApiKey, str]:
    actor.require(ADMINISTRATORS)
    if not roles or not set(roles) <= set(staff_roles_of(actor.organisation.kind)):
        raise Refusal(_("Choose at least one of this organisation's roles."))
    if expires_at <= timezone.now():
        raise Refusal(_("The key would already have expired."))
    token = f"svod_{secrets.token_urlsafe(32)}"
    key = ApiKey.objects.create(
        name=name,
        prefix=token[:11],
        token_hash=hash_token(token),
        roles=sorted(roles),
        read_only=read_only,
        issued_by=actor.user,
        expires_at=expires_at,
    )
    audit.record(actor, "key.issued", key, after=audit.snapshot(key, *AUDITED))
    return key, token


@in_turn()
def revoke_key(actor: Actor, key: ApiKey) -> None:
    actor.require(ADMINISTRATORS)
    if key.revoked_at is None:
        before = audit.snapshot(key, *AUDITED)
        key.revoked_at = timezone.now()
        key.save()
        audit.record(actor, "key.revoked", key, before=before, after=audit.snapshot(key, *AUDITED))
