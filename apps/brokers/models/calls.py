from django.db import models

from apps.brokers.models.book import Increment, Portfolio, State
from apps.brokers.models.monitoring import Inputs
from apps.tenants.models import Chained, ExactField, Owned


class Shortfall(Owned):
    portfolio = models.ForeignKey(Portfolio, models.PROTECT, related_name="+", db_index=False)
    arose = models.DateTimeField()
    ended = models.DateTimeField(null=True)

    class Meta:
        abstract = True
        constraints = [
            models.UniqueConstraint(
                fields=["organisation", "portfolio"], condition=models.Q(ended=None), name="one_open_%(class)s"
            )
        ]


class MarginCall(Shortfall):
    """One fall below the initial margin."""


class Closing(Shortfall):
    """One fall below the minimum margin, and the duty to close that it brings."""

    close_by = models.DateTimeField()
    outcome = models.CharField(max_length=10, default="open")

    class Meta(Shortfall.Meta):
        indexes = [models.Index(fields=["organisation", "portfolio", "arose"])]


class Notice(Chained):
    """An entry of the journal (§§24-25) with the copy of its notice (§23). The portal never deletes one."""

    chained_fields = (
        "portfolio_id",
        "code",
        "value",
        "initial",
        "minimum",
        "arose",
        "sent",
        "in_time",
        "email",
        "text",
    )

    portfolio = models.ForeignKey(Portfolio, models.PROTECT, related_name="+", db_index=False)
    code = models.CharField(max_length=64)
    value = ExactField()
    initial = ExactField()
    minimum = ExactField()
    arose = models.DateTimeField()
    sent = models.DateTimeField()
    in_time = models.BooleanField()
    email = models.EmailField(blank=True)
    text = models.TextField()
    state = models.ForeignKey(State, models.PROTECT, related_name="+", db_index=False)
    inputs = models.ForeignKey(Inputs, models.PROTECT, related_name="+")

    class Meta(Chained.Meta):
        indexes = [models.Index(fields=["organisation", "portfolio"])]


class Halt(Owned):
    #: Empty when all trading is halted.
    ticker = models.CharField(max_length=64, blank=True)
    start = models.DateTimeField()
    resumed = models.DateTimeField(null=True)

    class Meta:
        constraints = [models.UniqueConstraint("organisation", "ticker", "start", name="one_halt")]


class Execution(Increment):
    """A trade that the broker made to close positions, and how it stands with §§17-19."""

    portfolio = models.ForeignKey(Portfolio, models.PROTECT, related_name="+")
    closing = models.ForeignKey(Closing, models.PROTECT, null=True, related_name="executions")
    side = models.CharField(max_length=10)
    asset = models.CharField(max_length=64)
    price = ExactField()
    venue = models.CharField(max_length=10)
    admitted = models.BooleanField()
    #: It was added to the positions.
    post = models.BooleanField()
    low = ExactField(null=True)
    high = ExactField(null=True)
    ground = models.CharField(max_length=20)
    #: §19 allowed forced closing at that time.
    allowed = models.BooleanField()
