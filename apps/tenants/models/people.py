from django.db import models
from django.utils import timezone

from apps.tenants.models.base import Owned
from apps.tenants.models.organisation import User


class Membership(Owned):
    user = models.ForeignKey(User, models.PROTECT, related_name="+")
    roles = models.JSONField(default=list)
    joined_at = models.DateTimeField(default=timezone.now)

    class Meta:
        constraints = [models.UniqueConstraint("organisation", "user", name="one_membership")]

    def __str__(self) -> str:
        return self.user.email


class Invitation(Owned):
    email = models.EmailField()
    roles = models.JSONField(default=list)
    token_hash = models.CharField(max_length=64, unique=True)
    expires_at = models.DateTimeField()

    def __str__(self) -> str:
        return self.email


class ApiKey(Owned):
    name = models.CharField(max_length=100)
    #: The start of the key, kept so that people can tell keys apart. The rest exists only as a hash.
    prefix = models.CharField(max_length=16)
    token_hash = models.CharField(max_length=64, unique=True)
    roles = models.JSONField(default=list)
    read_only = models.BooleanField(default=False)
    issued_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    issued_at = models.DateTimeField(default=timezone.now)
    expires_at = models.DateTimeField()
    revoked_at = models.DateTimeField(null=True)

    def __str__(self) -> str:
        return self.name

    @property
    def state(self) -> str:
        return "revoked" if self.revoked_at else "expired" if self.expires_at <= timezone.now() else "active"
