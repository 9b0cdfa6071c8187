"""What the order asks about contracts and securities beyond market data."""

from django.db import models
from django.utils.translation import gettext_lazy as _

from apps.tenants.models import Owned


class Specification(Owned):
    """§1.9."""

    spec = models.CharField(max_length=100)
    on_exchange = models.BooleanField()
    published = models.BooleanField()
    average_price_by = models.TimeField(null=True)
    index_mean_by = models.TimeField(null=True)
    delta_by = models.TimeField(null=True)
    method_published = models.BooleanField(default=False)
    deliverable = models.BooleanField(default=False)

    class Meta:
        constraints = [models.UniqueConstraint("organisation", "spec", name="one_specification")]


class SecurityTerms(Owned):
    """§§2.4(3), 2.15(1)."""

    ticker = models.CharField(max_length=64)
    type = models.CharField(max_length=200, blank=True)
    issue = models.CharField(max_length=200, blank=True)
    tranche = models.CharField(max_length=200, blank=True)
    series = models.CharField(max_length=200, blank=True)
    restricted = models.BooleanField(default=False)

    class Meta:
        constraints = [models.UniqueConstraint("organisation", "ticker", name="one_security_terms")]


class IssuerEvent(Owned):
    """§4.1(6)-(8)."""

    class Event(models.TextChoices):
        REORGANISATION = "reorganisation", _("Reorganisation of the issuer")
        CONVERSION = "conversion", _("Conversion of the securities")
        EARLY_REDEMPTION = "early-redemption", _("Right to early redemption")
        REFUSAL = "refusal", _("Refusal to pay")
        DEFERRAL = "deferral", _("Deferral of payment")
        OVERDUE = "overdue", _("Overdue payment")
        BANKRUPTCY = "bankruptcy", _("Bankruptcy of the issuer")

    ticker = models.CharField(max_length=64)
    event = models.CharField(max_length=20, choices=Event)
    date = models.DateField()
    ended = models.DateField(null=True)

    class Meta:
        constraints = [models.UniqueConstraint("organisation", "ticker", "event", "date", name="one_issuer_event")]
