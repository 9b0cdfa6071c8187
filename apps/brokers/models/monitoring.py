import uuid

from django.db import models

from apps.tenants.files import StoredFileField
from apps.tenants.models import ExactField, Owned


class Terms(Owned):
    """`rules.assets.Conditions` as JSON, stored once however many revaluations use it."""

    digest = models.CharField(max_length=64)
    content = models.TextField()

    class Meta:
        constraints = [models.UniqueConstraint("organisation", "digest", name="one_terms")]


class Inputs(Owned):
    """The terms and prices of a moment. With a portfolio's state they give its figures."""

    at = models.DateTimeField()
    terms = models.ForeignKey(Terms, models.PROTECT, related_name="+")
    quotes = models.TextField()


class Revaluation(Owned):
    token = models.UUIDField(default=uuid.uuid4, unique=True)
    at = models.DateTimeField()
    revision = models.PositiveBigIntegerField()
    inputs = models.ForeignKey(Inputs, models.PROTECT, related_name="+")
    #: Portfolios by status.
    counts = models.JSONField()
    #: The debts that assets would not repay.
    uncovered = ExactField()
    #: Assets that count in some portfolio, by what is wrong with them: `missing`, `stale` or `unrated`.
    faults = models.JSONField()
    #: Every portfolio's figures. Only the newest keep it; the others are worked out again from their inputs.
    file = StoredFileField(blank=True)

    class Meta:
        indexes = [models.Index(fields=["organisation", "at"])]


class Snapshot(Owned):
    """The states of one revision in columns, so that a revaluation need not read them from SQL."""

    revision = models.PositiveBigIntegerField()
    file = StoredFileField()
