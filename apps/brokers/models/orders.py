from decimal import Decimal

from django.db import models
from django.utils import timezone

from apps.brokers.models.book import Increment, Portfolio
from apps.tenants.models import ExactField, Owned


class Order(Owned):
    """An accepted order or withdrawal. While it is open, its unfilled part counts in every check."""

    code = models.CharField(max_length=64)
    portfolio = models.ForeignKey(Portfolio, models.PROTECT, related_name="+", db_index=False)
    side = models.CharField(max_length=10)
    asset = models.CharField(max_length=64)
    quantity = ExactField()
    price = ExactField(null=True)
    venue = models.CharField(max_length=10, default="book")
    settles = models.DateField(null=True)
    exemption = models.CharField(max_length=20, blank=True)
    waiting = models.BooleanField(default=False)
    filled = ExactField(default=Decimal(0))
    state = models.CharField(max_length=10, default="open")
    accepted_at = models.DateTimeField(default=timezone.now)
    #: The check that it passed. Empty for an order that was loaded as already accepted.
    ground = models.CharField(max_length=20, blank=True)
    value = ExactField(null=True)
    adjusted = ExactField(null=True)
    largest = ExactField(null=True)
    stale = models.TextField(blank=True)

    class Meta:
        constraints = [models.UniqueConstraint("organisation", "code", name="one_order")]
        indexes = [models.Index(fields=["organisation", "portfolio", "state"])]

    def __str__(self) -> str:
        return self.code


class Fill(Increment):
    order = models.ForeignKey(Order, models.PROTECT, related_name="+")
    price = ExactField(null=True)
