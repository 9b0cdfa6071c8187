from decimal import Decimal

from django.db import models
from django.utils import timezone

from apps.brokers.rules import categories
from apps.tenants.files import StoredFileField
from apps.tenants.models import AppendOnly, ExactField, Owned


class Coded(Owned):
    """A row that files name by the broker's own code, in any letter case."""

    code = models.CharField(max_length=64)
    folded = models.CharField(max_length=192)

    class Meta:
        abstract = True
        constraints = [models.UniqueConstraint("organisation", "folded", name="%(app_label)s_%(class)s_code")]

    def __str__(self) -> str:
        return self.code


class Client(Coded):
    name = models.CharField(max_length=200, blank=True)
    #: Notices go here, and the member with this login and the client's role sees the client's portfolios.
    email = models.EmailField(blank=True)
    person = models.CharField(max_length=10, default="individual")
    category = models.CharField(max_length=10, default="standard")

    class Meta(Coded.Meta):
        indexes = [models.Index(fields=["organisation", "email"])]


class Portfolio(Coded):
    client = models.ForeignKey(Client, models.PROTECT, related_name="portfolios", db_index=False)
    liquid_list = models.CharField(max_length=64, blank=True)
    use_sets = models.BooleanField(default=True)
    count_fees = models.BooleanField(default=True)
    clearing_house = models.CharField(max_length=64, blank=True)
    closing_excess = ExactField(default=Decimal(0))
    early_closing = models.BooleanField(default=False)
    hourly_access = models.BooleanField(default=False)

    class Meta(Coded.Meta):
        indexes = [models.Index(fields=["organisation", "client"])]


class State(Owned):
    """A portfolio's contract and positions from one revision of the book until another, in the text of `encoding`.

    States are never rewritten, so any past figure can be explained.
    """

    portfolio = models.ForeignKey(Portfolio, models.PROTECT, related_name="+", db_index=False)
    revision = models.PositiveBigIntegerField()
    replaced = models.PositiveBigIntegerField(null=True)
    since = models.DateTimeField()
    contract = models.TextField()
    positions = models.TextField(blank=True)

    class Meta:
        constraints = [
            models.UniqueConstraint(
                fields=["organisation", "portfolio"], condition=models.Q(replaced=None), name="one_current_state"
            )
        ]
        indexes = [
            models.Index(fields=["organisation", "portfolio", "revision"]),
            models.Index(fields=["organisation", "revision"]),
        ]


class Increment(AppendOnly):
    """A fact with the sender's own number, so that sending it again changes nothing."""

    code = models.CharField(max_length=64)
    time = models.DateTimeField()
    quantity = ExactField()
    settles = models.DateField(null=True)

    class Meta:
        abstract = True
        constraints = [models.UniqueConstraint("organisation", "code", name="%(app_label)s_%(class)s_code")]


class Movement(Increment):
    portfolio = models.ForeignKey(Portfolio, models.PROTECT, related_name="+", db_index=False)
    asset = models.CharField(max_length=64)
    reason = models.CharField(max_length=10)
    payer = models.CharField(max_length=16, blank=True)
    blocked = models.BooleanField()


class Assessment(AppendOnly):
    """A check of a client against §30, with the evidence of §32."""

    client = models.ForeignKey(Client, models.PROTECT, related_name="+")
    at = models.DateTimeField(default=timezone.now)
    by = models.CharField(max_length=300)
    category = models.CharField(max_length=10)
    basis = models.CharField(max_length=20)
    assets = ExactField()
    #: Each asset's quantity, price and value.
    lines = models.JSONField(default=list)
    client_since = models.DateField(null=True)
    trade_days = models.JSONField(default=list)
    contract = models.CharField(max_length=300, blank=True)
    documents = models.TextField(blank=True)
    file = StoredFileField(blank=True)
    file_name = models.CharField(max_length=255, blank=True)

    @property
    def eligible(self) -> bool:
        return self.basis in categories.ELIGIBLE

    @property
    def valued_assets(self) -> Decimal | None:
        """None where the category does not depend on the assets, so they were not valued."""
        return None if self.basis in categories.WHATEVER_THE_ASSETS else self.assets
