"""The second factor: codes from an authenticator app, and recovery codes that each work once."""

from typing import Any

from django.db import transaction
from django.db.models import QuerySet
from django_otp.models import Device
from django_otp.plugins.otp_static.models import StaticDevice, StaticToken
from django_otp.plugins.otp_totp.models import TOTPDevice

from apps.tenants import audit
from apps.tenants.actors import Actor
from apps.tenants.models import Membership, User
from apps.tenants.scope import across_organisations, within

RECOVERY_CODES = 8


def is_enabled(user: User) -> bool:
    return TOTPDevice.objects.filter(user=user, confirmed=True).exists()


def protected_users(among: QuerySet[Any, Any]) -> set[int]:
    return set(TOTPDevice.objects.filter(user__in=among, confirmed=True).values_list("user", flat=True))


def pending_device(user: User) -> TOTPDevice:
    unconfirmed = TOTPDevice.objects.filter(user=user, confirmed=False)
    return unconfirmed.first() or TOTPDevice.objects.create(user=user, confirmed=False, name="app")


@transaction.atomic
def check_code(user: User, code: str, *, confirmed: bool = True) -> Device | None:
    """The device that accepts the code. django-otp slows guessing down and takes no code twice."""
    code = "".join(code.split()).lower()
    model = TOTPDevice if len(code) == 6 else StaticDevice
    device = model.objects.select_for_update().filter(user=user, confirmed=confirmed).first()
    return device if device and device.verify_token(code) else None


@transaction.atomic
def enable(user: User, device: TOTPDevice) -> list[str]:
    """Confirm the device and return the recovery codes."""
    device.confirmed = True
    device.save()
    recovery = StaticDevice.objects.create(user=user, name="recovery")
    _record(user, "second_factor.enabled", user.email)
    return [recovery.token_set.create(token=StaticToken.random_token()).token for _ in range(RECOVERY_CODES)]


@transaction.atomic
def disable(user: User, by: str) -> None:
    TOTPDevice.objects.filter(user=user).delete()
    StaticDevice.objects.filter(user=user).delete()
    _record(user, "second_factor.disabled", by)


def _record(user: User, action: str, by: str) -> None:
    with across_organisations():
        memberships = list(
            Membership.objects.filter(user=user).select_related("organisation").order_by("organisation_id")
        )
    for membership in memberships:
        with within(membership.organisation):
            audit.record(Actor.system(membership.organisation, by), action, user.email)
