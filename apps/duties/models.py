from django.db import models
from django.utils import timezone

from apps.tenants.files import StoredFileField
from apps.tenants.models import Owned, User
from apps.tenants.phrases import PhraseField


class Duty(Owned):
    """A legal deadline. It is never deleted: the rows are the record of punctuality."""

    kind = models.CharField(max_length=64)
    key = models.CharField(max_length=200)
    subject = models.CharField(max_length=300, blank=True)
    owner = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    url = models.CharField(max_length=500, blank=True)
    due_at = models.DateTimeField()
    warn_at = models.DateTimeField()
    #: Why it may be missed; empty while nothing stands in its way.
    risk = PhraseField()
    done_at = models.DateTimeField(null=True)
    #: It ceased to be owed, so it is neither done nor late.
    lapsed_at = models.DateTimeField(null=True)
    warned_at = models.DateTimeField(null=True)
    alarmed_at = models.DateTimeField(null=True)

    class Meta:
        constraints = [models.UniqueConstraint("organisation", "kind", "key", name="one_duty_a_key")]
        indexes = [
            models.Index(fields=["organisation", "due_at"]),
            models.Index(
                fields=["organisation", "warn_at"], condition=models.Q(done_at=None, lapsed_at=None), name="open_duties"
            ),
        ]

    @property
    def state(self) -> str:
        if self.done_at:
            return "on_time" if self.done_at <= self.due_at else "late"
        if self.lapsed_at:
            return "lapsed"
        return "overdue" if timezone.now() > self.due_at else "at_risk" if self.risk else "open"


class Mail(Owned):
    """A letter in the outbox. `sent_at` is set only after the mail server took it."""

    key = models.CharField(max_length=400)
    to = models.EmailField()
    subject = models.CharField(max_length=300)
    body = models.TextField()
    #: The body holds a secret link, and is erased once it is sent.
    is_secret = models.BooleanField(default=False)
    queued_at = models.DateTimeField(default=timezone.now)
    next_try_at = models.DateTimeField(default=timezone.now)
    attempts = models.PositiveIntegerField(default=0)
    error = models.TextField(blank=True)
    sent_at = models.DateTimeField(null=True)

    class Meta:
        constraints = [models.UniqueConstraint("organisation", "key", "to", name="one_mail_a_key")]
        indexes = [
            models.Index(fields=["organisation", "next_try_at"], condition=models.Q(sent_at=None), name="unsent")
        ]

    @property
    def state(self) -> str:
        return "sent" if self.sent_at else "unsent" if self.error else "queued"


class Attachment(Owned):
    mail = models.ForeignKey(Mail, models.CASCADE, related_name="attachments")
    name = models.CharField(max_length=200)
    file = StoredFileField()
