"""Indices and their bases, the changes that are proposed to them, and each day's results."""

from datetime import date

from django.db import models
from django.utils import timezone
from django.utils.translation import gettext, pgettext_lazy
from django.utils.translation import gettext_lazy as _

from apps.tenants.files import StoredFileField
from apps.tenants.models import ExactField, Owned
from apps.tenants.phrases import PhraseField
from apps.tenants.scope import org_url


class Index(Owned):
    class Kind(models.TextChoices):
        SHARE = "share", _("Share index")
        BOND = "bond", _("Bond index")

    class FirstPrices(models.TextChoices):
        VWAP = "vwap", _("Weighted average prices")
        CLOSE = "close", _("Closing prices")

    code = models.CharField(max_length=64)
    #: Stands for the code in permanent addresses.
    slug = models.SlugField(max_length=72)
    name = models.CharField(max_length=200)
    kind = models.CharField(max_length=8, choices=Kind)
    #: None until the first list of an index that was created in the portal is approved.
    first_date = models.DateField(null=True)
    first_value = ExactField()
    first_prices = models.CharField(max_length=8, choices=FirstPrices)

    class Meta:
        ordering = ["pk"]
        constraints = [models.UniqueConstraint("organisation", "slug", name="one_index_a_slug")]

    def __str__(self) -> str:
        return f"{self.name} ({self.code})"

    @property
    def ticker(self) -> str:
        """Its name in market data."""
        return self.code.upper()

    def base_on(self, day: date) -> "Base | None":
        return self.bases.filter(effective__lte=day).last()


class Change(Owned):
    """A new list for an index, or with no index a new edition of the methodology. Both go the same way."""

    class State(models.TextChoices):
        DRAFT = "draft", _("Draft")
        SUBMITTED = "submitted", _("Awaiting approval")
        APPROVED = "approved", pgettext_lazy("index change", "Approved")
        EFFECTIVE = "effective", pgettext_lazy("index change", "Took effect")
        WITHDRAWN = "withdrawn", pgettext_lazy("index change", "Withdrawn")
        DISCARDED = "discarded", pgettext_lazy("index change", "Discarded")

    class Ground(models.TextChoices):
        DELISTING = "delisting", _("Delisting or removal from trading")
        REORGANISATION = "reorganisation", _("Reorganisation or liquidation of the issuer")
        ADDITIONAL_ISSUE = "additional_issue", _("Additional issue")
        CANCELLATION = "cancellation", _("Cancellation, redemption or conversion")
        BUY_BACK = "buy_back", _("Buy-back by the issuer")
        SUSPENSION = "suspension", _("Suspension of trading")

    OPEN = (State.DRAFT, State.SUBMITTED)
    STANDING = (State.APPROVED, State.EFFECTIVE)

    index = models.ForeignKey(Index, models.PROTECT, null=True, related_name="changes")
    state = models.CharField(max_length=10, choices=State, default=State.DRAFT)
    #: Goes up with each edit, so that an approver approves what they saw.
    revision = models.PositiveIntegerField(default=1)
    effective = models.DateField(null=True)
    ground = models.CharField(max_length=20, choices=Ground, blank=True)
    #: Published with it: what changes and why, or what the exceptional ground consists in.
    summary = models.TextField(blank=True)
    #: Ticker to the number outstanding on `as_of`. Later splits multiply it.
    quantities = models.JSONField(default=dict)
    as_of = models.DateField()
    text = models.TextField(blank=True)
    pdf = StoredFileField(blank=True)
    #: Everyone who wrote or submitted it, by identity, with their names. None of them may approve it.
    authors = models.JSONField(default=dict)
    created_at = models.DateTimeField(default=timezone.now)
    #: Why it was returned or withdrawn.
    remark = models.TextField(blank=True)

    #: Among the approved changes of its index, or the editions of the methodology.
    number = models.PositiveIntegerField(null=True)
    is_first = models.BooleanField(default=False)
    approved_by = models.CharField(max_length=300, blank=True)
    disclosed_on = models.DateField(null=True)
    decision_number = models.CharField(max_length=100, blank=True)
    decision_date = models.DateField(null=True)
    order_number = models.CharField(max_length=100, blank=True)
    order_date = models.DateField(null=True)
    withdrawn_on = models.DateField(null=True)
    #: To the Bank of Russia.
    sent_on = models.DateField(null=True)
    sent_reference = models.CharField(max_length=200, blank=True)

    def __str__(self) -> str:
        return gettext("%(subject)s: change %(id)s") % {"subject": self.subject, "id": self.pk}

    @property
    def subject(self) -> str:
        return self.index.code if self.index else gettext("Index methodology")

    @property
    def label(self) -> str:
        """For the audit log, which has one language."""
        return f"{self.index.code if self.index else 'methodology'} #{self.pk}"

    @property
    def url(self) -> str:
        return org_url("index-change", pk=self.pk)

    @property
    def siblings(self) -> models.QuerySet["Change"]:
        """The other changes of the same index, or the other editions."""
        return Change.objects.filter(index=self.index_id).exclude(pk=self.pk)


class Base(Owned):
    """An approved list with its quantities. Of two with one date, the later approved stands."""

    index = models.ForeignKey(Index, models.PROTECT, related_name="bases")
    effective = models.DateField()
    #: Ticker to the number outstanding on `as_of`.
    quantities = models.JSONField()
    as_of = models.DateField()
    #: None for a base that was approved elsewhere and loaded.
    change = models.OneToOneField(Change, models.PROTECT, null=True, related_name="base")
    created_at = models.DateTimeField(default=timezone.now)

    class Meta:
        ordering = ["effective", "pk"]

    def __str__(self) -> str:
        return f"{self.index.code} {self.effective}"


class IndexDay(Owned):
    """A version of an index's closed day. Version 0 is the session in progress, and is overwritten each minute."""

    LIVE = 0

    index = models.ForeignKey(Index, models.PROTECT, related_name="days")
    date = models.DateField()
    version = models.PositiveIntegerField()
    is_latest = models.BooleanField(default=True)
    reason = PhraseField()
    open = ExactField(null=True)
    close = ExactField(null=True)
    #: The close, or during the session the latest minute's value, and the minute.
    last = ExactField(null=True)
    time = models.DateTimeField(null=True)
    previous_close = ExactField(null=True)
    high = ExactField(null=True)
    low = ExactField(null=True)
    mean = ExactField(null=True)
    #: Rounded for display. The exact one is in `record`.
    factor = ExactField(null=True)
    #: Why it was not calculated.
    gap = PhraseField()
    #: A `records.Record`: the inputs and the minutes.
    record = models.TextField()
    #: The securities' minute prices of a closed day.
    minutes_file = StoredFileField(blank=True)
    calculated_at = models.DateTimeField(default=timezone.now)

    class Meta:
        constraints = [
            models.UniqueConstraint("index", "date", "version", name="one_index_day_version"),
            models.UniqueConstraint("index", "date", condition=models.Q(is_latest=True), name="one_latest_index_day"),
        ]

    @property
    def is_live(self) -> bool:
        return self.version == self.LIVE


class Alert(Owned):
    """An index reached a halt threshold."""

    index = models.ForeignKey(Index, models.PROTECT, related_name="+")
    date = models.DateField()
    time = models.DateTimeField()
    #: In per cent: below zero for a fall.
    threshold = ExactField()
    value = ExactField()
    previous_close = ExactField()
    #: False for one that was found in an old day, about which no one is told.
    was_raised = models.BooleanField()
    answered_by = models.CharField(max_length=300, blank=True)
    answered_at = models.DateTimeField(null=True)
    answer = models.TextField(blank=True)

    class Meta:
        indexes = [models.Index(fields=["index", "date"])]


class TradingMember(Owned):
    """An address that notices go to. A member may have several."""

    name = models.CharField(max_length=200)
    email = models.EmailField()

    class Meta:
        constraints = [models.UniqueConstraint("organisation", "email", name="one_trading_member_address")]

    def __str__(self) -> str:
        return f"{self.name} <{self.email}>"
