"""The latest result for each quarter and day. Earlier versions live on as publications."""

from django.db import models

from apps.exchange.liquidity.rules.quarters import Quarter
from apps.tenants.files import StoredFileField
from apps.tenants.models import ExactField, Owned
from apps.tenants.phrases import PhraseField


class Result(Owned):
    """Something calculated for a day from the closed days since `reads_from`, and again whenever those change."""

    day = models.DateField()
    reads_from = models.DateField()
    #: How many changes of its inputs wait to be taken in.
    changes = models.PositiveIntegerField(default=0)
    #: Why the last attempt was refused. What an earlier attempt gave still stands.
    problem = PhraseField()
    #: When it was first calculated.
    done_at = models.DateTimeField(null=True)
    #: What a reader of the figures should know.
    remark = PhraseField()

    class Meta:
        abstract = True
        constraints = [models.UniqueConstraint("organisation", "day", name="one_%(class)s_a_day")]


class Ranking(Result):
    """`day` is the quarter's last."""

    publish_by = models.DateField(null=True)
    in_force_from = models.DateField(null=True)
    #: Days with no trades or no client codes that a person has confirmed to be complete.
    confirmed_days = models.JSONField(default=list)

    @property
    def quarter(self) -> Quarter:
        return Quarter.of(self.day)


class Standing(Owned):
    """A security's measures, weight and verdict in a quarter."""

    ranking = models.ForeignKey(Ranking, models.CASCADE, related_name="standings")
    ticker = models.CharField(max_length=64)
    kind = models.CharField(max_length=16)
    trades = models.PositiveBigIntegerField()
    clients = models.PositiveBigIntegerField()
    active_days = models.PositiveSmallIntegerField()
    value = ExactField()
    members = models.PositiveIntegerField()
    bid_days = models.PositiveSmallIntegerField()
    ask_days = models.PositiveSmallIntegerField()
    weight = ExactField()
    verdict = models.CharField(max_length=24)
    illiquid = models.BooleanField()

    class Meta:
        constraints = [models.UniqueConstraint("ranking", "ticker", name="one_standing")]


class Morning(Result):
    """The morning file for `day`."""

    index = models.CharField(max_length=64, blank=True)
    index_volatility = ExactField(null=True)
    inputs_file = StoredFileField(blank=True)


class Figure(Owned):
    morning = models.ForeignKey(Morning, models.CASCADE, related_name="figures")
    ticker = models.CharField(max_length=64)
    kind = models.CharField(max_length=16)
    spread = ExactField(null=True)
    spread_days = models.PositiveSmallIntegerField()
    volatility = ExactField(null=True)
    beta = ExactField(null=True)
    #: Why figures are blank: values of `rules.daily.Gap`.
    gaps = models.JSONField(default=list)

    class Meta:
        constraints = [models.UniqueConstraint("morning", "ticker", name="one_figure")]


class CoefficientDay(Result):
    """The figures themselves are in the publication and, for followers, in the market's correlations."""

    inputs_file = StoredFileField(blank=True)
