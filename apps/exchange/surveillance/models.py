"""Tests and cases. They name clients and members, so nothing here is published or handed to a follower."""

from collections.abc import Iterable

from django.db import models
from django.utils import timezone
from django.utils.translation import gettext, pgettext_lazy
from django.utils.translation import gettext_lazy as _

from apps.exchange.liquidity.models import Result
from apps.tenants.files import StoredFileField
from apps.tenants.models import AppendOnly, ExactField, Owned, User
from apps.tenants.phrases import PhraseField


class Clause(models.TextChoices):
    OVERNIGHT = "13.1", _("13.1: false news between two days")
    INTRADAY = "13.2", _("13.2: false news during the day")
    TWO_PERSONS = "13.3", _("13.3: trades between two persons")
    WITHOUT_PERSON = "13.4", _("13.4: the price without a person or a group")


class Review(Result):
    """A day's tests."""

    #: Whose list was in force; empty if none was.
    quarter = models.CharField(max_length=6, blank=True)
    basis_file = StoredFileField(blank=True)


class Check(Owned):
    """What a day's tests made of one listed security."""

    class Outcome(models.TextChoices):
        SIGNIFICANT = "significant", _("Significant deviation")
        UNTESTED = "untested", _("Not tested")
        WITHIN = "within", _("Within the thresholds")
        NO_TRADES = "no_trades", _("No trades were made")

    review = models.ForeignKey(Review, models.CASCADE, related_name="checks")
    ticker = models.CharField(max_length=64)
    outcome = models.CharField(max_length=16, choices=Outcome)
    clause = models.CharField(max_length=4, blank=True)
    trades = models.PositiveBigIntegerField(null=True)
    persons = models.PositiveBigIntegerField(null=True)
    #: The deviation furthest from zero.
    largest = ExactField(null=True)
    fall = ExactField(null=True)
    rise = ExactField(null=True)
    remark = PhraseField()

    class Meta:
        constraints = [models.UniqueConstraint("review", "ticker", name="one_check_of_a_security")]


class Request(Owned):
    """§15: a request from the regulator."""

    reference = models.CharField(max_length=100)
    received = models.DateField()
    answer_by = models.DateField(null=True)
    note = models.TextField(blank=True)
    recorded_by = models.CharField(max_length=300)
    answered_at = models.DateTimeField(null=True)
    answer = models.TextField(blank=True)

    class Meta:
        constraints = [models.UniqueConstraint("organisation", "reference", "received", name="one_regulator_request")]

    def __str__(self) -> str:
        return gettext("Regulator's request %(reference)s") % {"reference": self.reference}


class Finding(AppendOnly):
    """One test's result with its own copy of the evidence, which no later correction alters."""

    request = models.ForeignKey(Request, models.PROTECT, null=True, related_name="findings")
    day = models.DateField()
    ticker = models.CharField(max_length=64)
    clause = models.CharField(max_length=4, choices=Clause)
    #: Those left out (§13.4), or those who made all the trades (§13.3).
    persons = models.JSONField(default=list)
    #: Those left out, as lists show and search them.
    person = models.TextField(blank=True)
    news_at = models.DateTimeField(null=True)
    price = ExactField(null=True)
    reference = ExactField(null=True)
    allowance = ExactField(null=True)
    deviation = ExactField(null=True)
    threshold = ExactField(null=True)
    #: None when the test could not be made; `remark` then says why.
    is_significant = models.BooleanField(null=True)
    remark = PhraseField()
    basis_file = StoredFileField(blank=True)
    trades_file = StoredFileField(blank=True)
    trades_digest = models.CharField(max_length=64, blank=True)
    made_at = models.DateTimeField(default=timezone.now)

    class Meta:
        indexes = [models.Index(fields=["organisation", "day"])]

    def name_persons(self, codes: Iterable[str]) -> None:
        self.persons = sorted(codes)
        self.person = ", ".join(self.persons) if self.clause == Clause.WITHOUT_PERSON else ""


class Case(Owned):
    class State(models.TextChoices):
        OPEN = "open", pgettext_lazy("case", "Open")
        CLOSED = "closed", pgettext_lazy("case", "Closed")
        #: A recalculation took the deviation away before anyone decided.
        WITHDRAWN = "withdrawn", pgettext_lazy("case", "Withdrawn")

    class Decision(models.TextChoices):
        SUSPICIOUS = "suspicious", _("Signs of manipulation: for the regulator")
        EXPLAINED = "explained", _("No signs of manipulation")
        DATA_ERROR = "data_error", _("An error in the data")

    #: The latest one. Those before it are named by the case's history.
    finding = models.ForeignKey(Finding, models.PROTECT, related_name="cases")
    #: Whether the latest calculation still finds the deviation.
    stands = models.BooleanField(default=True)
    state = models.CharField(max_length=10, choices=State, default=State.OPEN)
    decision = models.CharField(max_length=16, choices=Decision, blank=True)
    owner = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")

    def __str__(self) -> str:
        """It goes into mail and the audit log, so it names no person."""
        return gettext("Case %(number)s: %(ticker)s") % {"number": self.pk, "ticker": self.finding.ticker}


class CaseEntry(AppendOnly):
    class Kind(models.TextChoices):
        OPENED = "opened", _("Case opened")
        RECALCULATED = "recalculated", _("Figures recalculated")
        WITHDRAWN = "withdrawn", _("No longer significant")
        ASSIGNED = "assigned", _("Owner changed")
        COMMENTED = "commented", _("Comment")
        DECIDED = "decided", _("Decision")
        REOPENED = "reopened", _("Case reopened")

    case = models.ForeignKey(Case, models.PROTECT, related_name="entries")
    at = models.DateTimeField(default=timezone.now)
    actor = models.CharField(max_length=300)
    kind = models.CharField(max_length=16, choices=Kind)
    text = PhraseField()
    #: The figures as they stood.
    finding = models.ForeignKey(Finding, models.PROTECT, related_name="+")
