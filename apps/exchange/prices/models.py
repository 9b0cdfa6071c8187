"""The tape's files, the versions of each day's prices, and what is waiting to be calculated."""

from decimal import Decimal

from django.db import models
from django.utils.translation import gettext_lazy as _

from apps.disclosure.models import Publication
from apps.tenants.files import StoredFileField
from apps.tenants.models import AppendOnly, ExactField, Owned
from apps.tenants.phrases import PhraseField


class Segment(Owned):
    """What one load added to a day's trades or quotes, and which earlier rows it withdrew. Its files never change."""

    class Kind(models.TextChoices):
        TRADES = "trades"
        QUOTES = "quotes"

    kind = models.CharField(max_length=6, choices=Kind)
    day = models.DateField()
    file = StoredFileField()
    rows = models.PositiveBigIntegerField()
    withdrawn_file = StoredFileField(blank=True)
    withdrawn = models.PositiveBigIntegerField(default=0)
    #: The number that the day's next row will get.
    next_row = models.PositiveBigIntegerField()
    # What it holds, so that a reader can pass it by. Times are microseconds since midnight.
    tickers = models.JSONField(default=list)
    first_time = models.BigIntegerField(null=True)
    last_time = models.BigIntegerField(null=True)
    first_number = models.BigIntegerField(null=True)
    last_number = models.BigIntegerField(null=True)
    has_text_numbers = models.BooleanField(default=False)
    #: How many times its rows have been merged from smaller segments.
    tier = models.PositiveSmallIntegerField(default=0)
    #: A later segment holds its rows. It stays for the calculations that name it.
    is_merged = models.BooleanField(default=False)
    created_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        indexes = [models.Index(fields=["organisation", "is_merged", "day"])]


class Pending(Owned):
    """Inputs of these days have changed: they are to be closed, and every closed day from `first` on rechecked."""

    first = models.DateField()
    last = models.DateField()
    reason = PhraseField()


class Calculation(Owned):
    """A closed day as calculated from one set of inputs. If its figures are as before, so is its publication."""

    day = models.DateField()
    is_latest = models.BooleanField(default=True)
    publication = models.ForeignKey(Publication, models.PROTECT, related_name="+")
    #: A digest of the inputs: the same inputs are not calculated twice.
    fingerprint = models.CharField(max_length=64)
    inputs_file = StoredFileField()
    minutes_file = StoredFileField()
    look_back_file = StoredFileField()
    look_back_digest = models.CharField(max_length=64)
    #: False for a day that is known only by its history rows.
    has_minutes = models.BooleanField()
    created_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        constraints = [
            models.UniqueConstraint(
                "organisation", "day", condition=models.Q(is_latest=True), name="one_latest_calculation"
            ),
        ]
        indexes = [models.Index(fields=["organisation", "day"])]


class DailyPrice(AppendOnly):
    """A security's figures in one calculation of a day."""

    class Source(models.TextChoices):
        TAPE = "tape", _("Trades and quotes")
        HISTORY = "history", _("Loaded history")
        CARRIED = "carried", _("No trading")

    calculation = models.ForeignKey(Calculation, models.PROTECT, related_name="prices")
    day = models.DateField()
    ticker = models.CharField(max_length=64)
    source = models.CharField(max_length=8, choices=Source)
    previous_close = ExactField(null=True)
    open = ExactField(null=True)
    close = ExactField(null=True)
    first_current = ExactField(null=True)
    last_current = ExactField(null=True)
    vwap = ExactField(null=True)
    market_price = ExactField(null=True)
    market_rule = models.CharField(max_length=16, blank=True)
    #: Why a figure is missing, as a key of `columns.GAPS`.
    gap = models.CharField(max_length=16, blank=True)
    trades = models.PositiveBigIntegerField(null=True)
    volume = ExactField(null=True)
    #: Σ price × quantity, with prices scaled as on the tape.
    amount = ExactField(null=True)
    value = ExactField(null=True)
    bid = ExactField(null=True)
    ask = ExactField(null=True)
    had_bid = models.BooleanField(default=False)
    had_ask = models.BooleanField(default=False)
    #: There was an anonymous trade in the main session.
    traded = models.BooleanField(default=False)

    class Meta:
        constraints = [models.UniqueConstraint("calculation", "ticker", name="one_price_in_a_calculation")]
        indexes = [models.Index(fields=["organisation", "day"]), models.Index(fields=["organisation", "ticker", "day"])]

    @property
    def settlement(self) -> Decimal | None:
        """§7.2."""
        return self.close


class LivePrices(Owned):
    """Current prices of a day that is not closed, up to a minute. Only the latest few are kept."""

    day = models.DateField()
    time = models.DateTimeField()
    inputs_file = StoredFileField()
    minutes_file = StoredFileField()


def has_begun() -> bool:
    """Whether the exchange has any tape or prices yet."""
    return Calculation.objects.exists() or Segment.objects.exists()
