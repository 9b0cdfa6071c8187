"""Covers, their registers, and each side's own record of sending and receiving them."""

from django.db import models
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from apps.funds.models.funds import Fund
from apps.tenants.files import StoredFileField
from apps.tenants.models import AppendOnly, Chained, Organisation, Owned
from apps.tenants.scope import org_url


class Register(Chained):
    chained_fields = ("fund_id", "underlying", "version", "drawn_at", "document")

    fund = models.ForeignKey(Fund, models.PROTECT, related_name="+")
    underlying = models.CharField(max_length=64)
    version = models.PositiveIntegerField()
    drawn_at = models.DateTimeField()
    document = models.TextField()
    pdf = StoredFileField()
    xlsx = StoredFileField()

    def __str__(self) -> str:
        return f"№{self.number} {self.fund} {self.underlying}"

    @property
    def url(self) -> str:
        return org_url("register", number=self.number)


class CoverVersion(Owned):
    """A cover from a date on. It has no register if it was drawn up before the portal took over."""

    fund = models.ForeignKey(Fund, models.PROTECT, related_name="+")
    underlying = models.CharField(max_length=64)
    date = models.DateField()
    cover = models.TextField()
    register = models.OneToOneField(Register, models.PROTECT, null=True, related_name="+")

    class Meta:
        indexes = [models.Index(fields=["fund", "underlying", "date"])]


class Link(Owned):
    """One side's record of a link between a manager and a depositary."""

    class State(models.TextChoices):
        INVITED = "invited", _("We have invited them")
        ASKED = "asked", _("They have invited us")
        ACTIVE = "active", _("Linked")
        ENDED = "ended", _("Declined or ended")

    partner = models.ForeignKey(Organisation, models.PROTECT, related_name="+")
    state = models.CharField(max_length=8, choices=State)
    changed_at = models.DateTimeField()

    class Meta:
        constraints = [models.UniqueConstraint("organisation", "partner", name="one_link")]


class Verdict(models.TextChoices):
    ACCEPTED = "accepted", _("Accepted by the depositary")
    OBJECTED = "objected", _("Objected to")


class Dispatch(Owned):
    """The manager's record of sending a register, and of the answer."""

    register = models.OneToOneField(Register, models.PROTECT, related_name="dispatch")
    #: None when it went by mail.
    depositary = models.ForeignKey(Organisation, models.PROTECT, null=True, related_name="+")
    recipient = models.CharField(max_length=500)
    sent_by = models.CharField(max_length=300)
    #: For mail, when the mail server took it.
    sent_at = models.DateTimeField(null=True)
    verdict = models.CharField(max_length=8, choices=Verdict, blank=True)
    decided_at = models.DateTimeField(null=True)
    comment = models.TextField(blank=True)


class ReceivedRegister(AppendOnly):
    """The depositary's own copy. Nothing here leads back into the manager's data."""

    manager = models.ForeignKey(Organisation, models.PROTECT, related_name="+")
    number = models.PositiveBigIntegerField()
    fund = models.CharField(max_length=64)
    fund_name = models.CharField(max_length=300)
    underlying = models.CharField(max_length=64)
    version = models.PositiveIntegerField()
    drawn_at = models.DateTimeField()
    received_at = models.DateTimeField()
    document = models.TextField()
    pdf = StoredFileField()
    xlsx = StoredFileField()

    class Meta:
        constraints = [models.UniqueConstraint("organisation", "manager", "number", name="one_received_register")]

    def __str__(self) -> str:
        return f"{self.manager} №{self.number} {self.fund} {self.underlying}"

    @property
    def url(self) -> str:
        return org_url("received", pk=self.pk)


class Decision(AppendOnly):
    received = models.OneToOneField(ReceivedRegister, models.PROTECT, related_name="decision")
    verdict = models.CharField(max_length=8, choices=Verdict)
    comment = models.TextField(blank=True)
    at = models.DateTimeField(default=timezone.now)
    by = models.CharField(max_length=300)
