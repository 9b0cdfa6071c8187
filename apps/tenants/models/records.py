from datetime import date

from django.db import models
from django.utils import timezone

from apps.tenants.models.base import Chained, Owned
from apps.tenants.phrases import PhraseField


class AuditEntry(Chained):
    chained_fields = ("at", "actor", "action", "subject", "before", "after")

    at = models.DateTimeField(default=timezone.now)
    actor = models.CharField(max_length=300)
    action = models.CharField(max_length=64)
    subject = models.TextField()
    before = models.JSONField(null=True)
    after = models.JSONField(null=True)


class Event(Chained):
    """An entry of the feed that partners read by cursor, and of "what changed" on the home page."""

    chained_fields = ("at", "type", "text", "url", "data")

    at = models.DateTimeField(default=timezone.now)
    type = models.CharField(max_length=64)
    text = PhraseField()
    url = models.CharField(max_length=500, blank=True)
    data = models.JSONField(default=dict)


class SettingValue(Owned):
    key = models.CharField(max_length=64)
    value = models.TextField(blank=True)
    valid_from = models.DateField(default=date.min)

    class Meta:
        constraints = [models.UniqueConstraint("organisation", "key", "valid_from", name="one_value_a_date")]


class IdempotentReply(Owned):
    """The answer given to a write that carried an `Idempotency-Key`."""

    caller = models.CharField(max_length=64)
    key = models.CharField(max_length=200)
    request_hash = models.CharField(max_length=64)
    status = models.PositiveSmallIntegerField()
    body = models.JSONField(null=True)
    at = models.DateTimeField(default=timezone.now, db_index=True)

    class Meta:
        constraints = [models.UniqueConstraint("organisation", "caller", "key", name="one_reply_a_key")]
