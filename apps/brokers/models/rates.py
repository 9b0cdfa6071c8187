import secrets

from django.db import models
from django.utils import timezone

from apps.brokers.models.book import Portfolio
from apps.tenants.models import ExactField, Owned


class RiskRate(Owned):
    """A clearing house's rate from a date on. With no figures, the house has withdrawn it."""

    date = models.DateField()
    asset = models.CharField(max_length=64)
    source = models.CharField(max_length=64, blank=True)
    down = ExactField(null=True)
    up = ExactField(null=True)
    days = models.PositiveSmallIntegerField(default=2)

    class Meta:
        constraints = [models.UniqueConstraint("organisation", "asset", "source", "date", name="one_risk_rate")]


class OwnRate(Owned):
    """A rate that the broker sets. With no figures, it is withdrawn."""

    asset = models.CharField(max_length=64)
    down = ExactField(null=True)
    up = ExactField(null=True)
    minimum_down = ExactField(null=True)
    minimum_up = ExactField(null=True)

    class Meta:
        abstract = True


class BrokerRate(OwnRate):
    date = models.DateField()

    class Meta:
        constraints = [models.UniqueConstraint("organisation", "asset", "date", name="one_broker_rate")]


class PortfolioRate(OwnRate):
    portfolio = models.ForeignKey(Portfolio, models.PROTECT, related_name="+", db_index=False)

    class Meta:
        constraints = [models.UniqueConstraint("organisation", "portfolio", "asset", name="one_portfolio_rate")]


class ListEntry(Owned):
    #: Empty for the general list.
    list = models.CharField(max_length=64, blank=True)
    ticker = models.CharField(max_length=64)
    short_allowed = models.BooleanField(default=True)
    set = models.CharField(max_length=64, blank=True)

    class Meta:
        constraints = [models.UniqueConstraint("organisation", "list", "ticker", name="one_list_entry")]


def _token() -> int:
    return secrets.randbits(40)


class TermsChange(Owned):
    """Something other than a price or a position has changed.

    The sum of the tokens names the present terms. Rows are only added, so writers never wait for each other.
    """

    at = models.DateTimeField(default=timezone.now)
    token = models.PositiveBigIntegerField(default=_token)
