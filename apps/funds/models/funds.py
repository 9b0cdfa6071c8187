"""A fund, and what the manager states about it."""

from datetime import date

from django.db import models
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from apps.tenants.files import StoredFileField
from apps.tenants.models import AppendOnly, ExactField, Owned
from apps.tenants.scope import org_url


class Fund(Owned):
    class Kind(models.TextChoices):
        """§1.1."""

        JOINT_STOCK = "joint-stock", _("Joint-stock investment fund")
        CLOSED = "closed", _("Closed unit fund")
        OPEN = "open", _("Open unit fund")
        INTERVAL = "interval", _("Interval unit fund")
        PENSION_RESERVES = "pension-reserves", _("Pension reserves")
        PENSION_SAVINGS = "pension-savings", _("Pension savings")
        MILITARY = "military", _("Military housing savings")

    INVESTMENT_FUNDS = (Kind.JOINT_STOCK, Kind.CLOSED, Kind.OPEN, Kind.INTERVAL)

    code = models.CharField(max_length=64)
    name = models.CharField(max_length=300)
    kind = models.CharField(max_length=20, choices=Kind)
    qualified = models.BooleanField(default=False)
    daily_nav = models.BooleanField(default=True)
    commodities = models.BooleanField(default=True)
    #: A linked depositary's short name, or the name of one that is not on the portal.
    depositary = models.CharField(max_length=200, blank=True)
    depositary_email = models.EmailField(blank=True)
    #: The portal watches for missing days from here on.
    added = models.DateField(default=timezone.localdate)
    #: The last day on which it is checked.
    ended = models.DateField(null=True)

    class Meta:
        constraints = [models.UniqueConstraint("organisation", "code", name="one_fund")]
        ordering = ["code"]

    def __str__(self) -> str:
        return self.code

    @property
    def url(self) -> str:
        return org_url("fund", fund=self.code)


class Limit(Owned):
    class Scope(models.TextChoices):
        ASSET = "asset", _("One asset")
        ISSUER = "issuer", _("One issuer")
        KIND = "kind", _("Kind of asset")
        GROUP = "group", _("Group of assets")
        LONG = "long", _("All long positions")
        SHORT = "short", _("All short positions")

    fund = models.ForeignKey(Fund, models.PROTECT, related_name="+")
    scope = models.CharField(max_length=8, choices=Scope)
    subject = models.CharField(max_length=300)
    #: Per cent of assets. None lifts the limit.
    max_share = ExactField(null=True)
    own = models.BooleanField(default=False)
    since = models.DateField(default=date.min)

    class Meta:
        constraints = [models.UniqueConstraint("fund", "subject", "own", "since", name="one_fund_limit")]

    def __str__(self) -> str:
        since = "" if self.since == date.min else f" {self.since}"
        return f"{self.fund} §{'3.2' if self.own else '2.1'} {self.subject}{since}"


class GroupMember(Owned):
    group = models.CharField(max_length=100)
    asset = models.CharField(max_length=64)

    class Meta:
        constraints = [models.UniqueConstraint("organisation", "group", "asset", name="one_group_member")]


class Holdings(Owned):
    """One fund's day, as one row: a thousand funds have a third of a million lines."""

    fund = models.ForeignKey(Fund, models.PROTECT, related_name="+")
    date = models.DateField()
    lines = models.TextField()
    #: Raised whenever anything that the day's checks read has changed; the day is due until the two are equal.
    revision = models.PositiveBigIntegerField(default=1)
    checked_revision = models.PositiveBigIntegerField(default=0)

    class Meta:
        constraints = [models.UniqueConstraint("fund", "date", name="one_day_of_holdings")]
        indexes = [
            models.Index(fields=["organisation", "date"]),
            models.Index(
                fields=["organisation", "date"],
                condition=models.Q(revision__gt=models.F("checked_revision")),
                name="unchecked_holdings",
            ),
        ]


class Repo(Owned):
    class Side(models.TextChoices):
        BUY = "buy", _("The fund buys first")
        SELL = "sell", _("The fund sells first")

    fund = models.ForeignKey(Fund, models.PROTECT, related_name="+")
    number = models.CharField(max_length=64)
    side = models.CharField(max_length=4, choices=Side)
    asset = models.CharField(max_length=64)
    quantity = ExactField()
    first_sum = ExactField()
    second_sum = ExactField()
    currency = models.CharField(max_length=3)
    made = models.DateField()
    second_leg = models.DateField()
    #: When it really ended, if not on the day of the second leg.
    closed = models.DateField(null=True)
    on_exchange = models.BooleanField(default=True)
    redemption = models.BooleanField(default=False)

    class Meta:
        constraints = [models.UniqueConstraint("fund", "number", name="one_repo")]

    def __str__(self) -> str:
        return f"{self.fund} {self.number}"


class Regulation(AppendOnly):
    """An approved version of the manager's risk-management regulation (§3.3)."""

    title = models.CharField(max_length=300)
    approved_on = models.DateField()
    approved_by = models.CharField(max_length=300)
    text = models.TextField(blank=True)
    file = StoredFileField(blank=True)
    filename = models.CharField(max_length=255, blank=True)
    recorded_at = models.DateTimeField(default=timezone.now)
    recorded_by = models.CharField(max_length=300)
