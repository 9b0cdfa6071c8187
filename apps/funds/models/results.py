"""What the daily checks found."""

import datetime

from django.db import models
from django.utils import timezone

from apps.funds.models.funds import Fund
from apps.tenants.files import StoredFileField
from apps.tenants.models import AppendOnly, ExactField, Owned, User
from apps.tenants.scope import org_url


class FundDay(Owned):
    """One fund's check, with the inputs from which its figures can be worked out again."""

    fund = models.ForeignKey(Fund, models.PROTECT, related_name="+")
    date = models.DateField()
    #: Empty when nothing could be checked.
    book = models.TextField(blank=True)
    market = StoredFileField()
    findings = models.TextField()
    hedges = models.TextField()
    assets = ExactField(null=True)
    liquid = ExactField(null=True)
    breaches = models.PositiveIntegerField()
    warnings = models.PositiveIntegerField()
    unknowns = models.PositiveIntegerField()
    checked_at = models.DateTimeField(default=timezone.now)

    class Meta:
        constraints = [models.UniqueConstraint("fund", "date", name="one_fund_day")]
        indexes = [models.Index(fields=["organisation", "date"])]


class LimitCheck(Owned):
    fund = models.ForeignKey(Fund, models.PROTECT, related_name="+", db_index=False)
    date = models.DateField()
    clause = models.CharField(max_length=8)
    subject = models.CharField(max_length=300, blank=True)
    status = models.CharField(max_length=8)
    value = ExactField(null=True)
    limit = ExactField(null=True)
    correlation = ExactField(null=True)
    reasons = models.TextField(blank=True)

    class Meta:
        constraints = [models.UniqueConstraint("fund", "date", "clause", "subject", name="one_limit_check")]
        indexes = [models.Index(fields=["organisation", "date"])]


class Exposure(Owned):
    fund = models.ForeignKey(Fund, models.PROTECT, related_name="+", db_index=False)
    date = models.DateField()
    underlying = models.CharField(max_length=64)
    long = ExactField(null=True)
    short = ExactField(null=True)
    aggregate_short = ExactField(null=True)
    cover = ExactField(null=True)
    hedge = models.CharField(max_length=12, blank=True)
    hedge_since = models.DateField(null=True)
    reasons = models.TextField(blank=True)

    class Meta:
        constraints = [models.UniqueConstraint("fund", "date", "underlying", name="one_exposure")]
        indexes = [models.Index(fields=["organisation", "date"])]


class Breach(Owned):
    """A breach, or a warning that calls for an action (§3.2), from the day it opened to the day it closed."""

    fund = models.ForeignKey(Fund, models.PROTECT, related_name="+")
    clause = models.CharField(max_length=8)
    subject = models.CharField(max_length=300, blank=True)
    is_warning = models.BooleanField(default=False)
    opened = models.DateField()
    closed = models.DateField(null=True)
    #: A recheck with corrected data showed that there had been none.
    withdrawn = models.BooleanField(default=False)
    #: When it should have been found, if that is before it opened.
    backdated = models.DateField(null=True)
    urgent_clause = models.CharField(max_length=8, blank=True)
    urgent_since = models.DateField(null=True)
    option_last_day = models.DateField(null=True)
    cure_by = models.DateField()
    cure_clause = models.CharField(max_length=8)
    owner = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    #: The latest recorded action.
    action = models.TextField(blank=True)
    #: A finished duty stays finished, so a breach that a recheck reopens needs another.
    reopenings = models.PositiveIntegerField(default=0)

    class Meta:
        indexes = [models.Index(fields=["organisation", "closed"])]

    def __str__(self) -> str:
        return f"{self.fund} §{self.clause} {self.subject}".strip()

    @property
    def found(self) -> datetime.date:
        return min(self.opened, self.backdated or self.opened)

    @property
    def duty_key(self) -> str:
        return f"{self.pk}.{self.reopenings}"

    @property
    def url(self) -> str:
        return org_url("breach", pk=self.pk)

    @property
    def state(self) -> str:
        if self.withdrawn:
            return "withdrawn"
        if self.closed:
            return "cured" if self.is_warning or self.closed <= self.cure_by else "cured_late"
        if self.is_warning and self.action:
            return "acted"
        return "overdue" if timezone.localdate() > self.cure_by else "open"


class Note(AppendOnly):
    breach = models.ForeignKey(Breach, models.PROTECT, related_name="notes")
    at = models.DateTimeField(default=timezone.now)
    author = models.CharField(max_length=300)
    text = models.TextField()
    is_action = models.BooleanField(default=False)
