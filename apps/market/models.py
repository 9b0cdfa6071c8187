"""Market facts, keyed by ticker so that an organisation's own rows can lie over a followed exchange's."""

from django.db import models
from django.utils.translation import gettext_lazy as _

from apps.tenants.models import ExactField, Organisation, Owned

ROUBLE = "RUB"


def ticker_field() -> models.CharField:
    return models.CharField(max_length=64)


class Origin(models.TextChoices):
    LOADED = "loaded", _("Loaded")
    #: Calculated and disclosed by an exchange.
    PUBLISHED = "published", _("Published")


class Following(Owned):
    """The exchange whose published data a broker, manager or depositary reads."""

    exchange = models.ForeignKey(Organisation, models.PROTECT, related_name="+")

    class Meta:
        constraints = [models.UniqueConstraint("organisation", name="one_followed_exchange")]


class Instrument(Owned):
    class Kind(models.TextChoices):
        SHARE = "share", _("Share")
        BOND = "bond", _("Bond")
        RECEIPT = "receipt", _("Depositary receipt")
        UNIT = "unit", _("Fund unit")
        INDEX = "index", _("Index")
        COMMODITY = "commodity", _("Commodity")

    SECURITIES = (Kind.SHARE, Kind.BOND, Kind.RECEIPT, Kind.UNIT)

    ticker = ticker_field()
    kind = models.CharField(max_length=16, choices=Kind)
    name = models.CharField(max_length=300, blank=True)
    issuer = models.CharField(max_length=300, blank=True)
    isin = models.CharField(max_length=12, blank=True)
    #: Of its price; for a bond, of its face value.
    currency = models.CharField(max_length=3, default=ROUBLE)
    decimals = models.PositiveSmallIntegerField(default=2)
    lot = models.PositiveBigIntegerField(default=1)
    face = ExactField(null=True)
    government = models.BooleanField(default=False)
    rating = models.CharField(max_length=32, blank=True)
    #: For an index, the kind of security that it is made of.
    index_of = models.CharField(max_length=16, choices=Kind, blank=True)

    class Meta:
        constraints = [models.UniqueConstraint("organisation", "ticker", name="one_instrument")]

    def __str__(self) -> str:
        return self.ticker

    @property
    def is_security(self) -> bool:
        return self.kind in self.SECURITIES


class DailyPrice(Owned):
    """A row of loaded history, never rounded, or an exchange's latest published figures for the day."""

    origin = models.CharField(max_length=10, choices=Origin, default=Origin.LOADED)
    date = models.DateField()
    ticker = ticker_field()
    close = ExactField(null=True)
    open = ExactField(null=True)
    #: For an index, its daily mean.
    vwap = ExactField(null=True)
    market_price = ExactField(null=True)
    bid = ExactField(null=True)
    ask = ExactField(null=True)
    trades = models.PositiveBigIntegerField(null=True)
    value = ExactField(null=True)

    class Meta:
        constraints = [models.UniqueConstraint("organisation", "origin", "ticker", "date", name="one_daily_price")]
        indexes = [models.Index(fields=["organisation", "origin", "date"])]


class LastPrice(Owned):
    """The last anonymous trade's price, and the current price, as of a moment."""

    origin = models.CharField(max_length=10, choices=Origin, default=Origin.LOADED)
    time = models.DateTimeField()
    ticker = ticker_field()
    last = ExactField()
    current = ExactField(null=True)

    class Meta:
        constraints = [models.UniqueConstraint("organisation", "origin", "ticker", "time", name="one_last_price")]
        indexes = [models.Index(fields=["organisation", "origin", "time"])]


class FxRate(Owned):
    date = models.DateField()
    currency = models.CharField(max_length=3)
    #: Roubles for one unit.
    rate = ExactField()

    class Meta:
        constraints = [models.UniqueConstraint("organisation", "currency", "date", name="one_fx_rate")]


class Accrued(Owned):
    date = models.DateField()
    ticker = ticker_field()
    #: Money for one bond.
    accrued = ExactField()
    #: The face value from this date on.
    face = ExactField(null=True)

    class Meta:
        constraints = [models.UniqueConstraint("organisation", "ticker", "date", name="one_accrued")]


class Split(Owned):
    date = models.DateField()
    ticker = ticker_field()
    #: New securities for one old.
    ratio = ExactField()

    class Meta:
        constraints = [models.UniqueConstraint("organisation", "ticker", "date", name="one_split")]


class Correlation(Owned):
    origin = models.CharField(max_length=10, choices=Origin, default=Origin.LOADED)
    date = models.DateField()
    ticker = ticker_field()
    against = ticker_field()
    correlation = ExactField()
    beta = ExactField(null=True)

    class Meta:
        constraints = [
            models.UniqueConstraint("organisation", "origin", "date", "ticker", "against", name="one_correlation")
        ]


class Contract(Owned):
    class Kind(models.TextChoices):
        FUTURE = "future", _("Future")
        CALL = "call", _("Call option")
        PUT = "put", _("Put option")

    ticker = ticker_field()
    kind = models.CharField(max_length=8, choices=Kind)
    spec = models.CharField(max_length=100)
    #: An instrument, a currency, or for an option a future.
    underlying = ticker_field()
    lot = ExactField()
    last_day = models.DateField()
    strike = ExactField(null=True)

    class Meta:
        constraints = [models.UniqueConstraint("organisation", "ticker", name="one_contract")]

    def __str__(self) -> str:
        return self.ticker


class Delta(Owned):
    date = models.DateField()
    ticker = ticker_field()
    delta = ExactField()

    class Meta:
        constraints = [models.UniqueConstraint("organisation", "ticker", "date", name="one_delta")]


class CalendarDay(Owned):
    """A departure from the production calendar. None leaves that side as it was."""

    date = models.DateField()
    trading = models.BooleanField(null=True)
    working = models.BooleanField(null=True)

    class Meta:
        constraints = [models.UniqueConstraint("organisation", "date", name="one_calendar_day")]


class TradedDay(Owned):
    """A day with loaded trades or history, which makes it a trading day."""

    date = models.DateField()

    class Meta:
        constraints = [models.UniqueConstraint("organisation", "date", name="one_traded_day")]
