from django.utils.translation import gettext_lazy as _

from apps.brokers.rules.rates import RuleSet
from apps.tenants import parsers
from apps.tenants.dated import Parameter
from apps.tenants.roles import Kind

BROKER = (Kind.BROKER,)

RULES = Parameter(
    "rules",
    _("Margin rules"),
    BROKER,
    RuleSet,
    default="13-71",
    clause=_("Order 13-71/pz-n"),
    choices={"13-71": _("Order 13-71/pz-n"), "npr": _("Today's practice (НПР1 and НПР2)")},
    help=_("Today's practice follows figures that brokers publish, not the text of directive 6681-U."),
)

CUT_OFF = Parameter(
    "cut_off",
    _("Cut-off time for closing"),
    BROKER,
    parsers.clock_time,
    default="16:00",
    unit=_("HH:MM"),
    clause=_("Today's practice (НПР1 and НПР2)"),
    help=_("A shortfall that arises before it is closed that day; a later one by the next trading day's cut-off."),
)

NOTICE_WITHIN = Parameter(
    "notice_within",
    _("Time allowed for a notice"),
    BROKER,
    parsers.whole_number(1, 10_000),
    default="15",
    unit=_("minutes"),
    clause=_("13-71 §20"),
    help=_("The contract's period. Under today's practice it is never more than 15 minutes."),
)

FX_SOURCE = Parameter(
    "fx_source",
    _("Source of exchange rates"),
    BROKER,
    str,
    default="official",
    clause=_("13-71 appendix 1 §13"),
    choices={"official": _("Bank of Russia or cross rate"), "exchange": _("Last rate on the exchange")},
    help=_("Rates from the exchange are loaded as last prices, with the currency's code as the ticker."),
)

STALE_AFTER = Parameter(
    "stale_after",
    _("A price is stale after"),
    BROKER,
    parsers.whole_number(1, 100_000),
    default="30",
    unit=_("minutes"),
    clause=_("13-71 appendix 1 §12"),
    help=_("A stale price is still used, and is marked wherever it counts."),
)

REVALUE_EVERY = Parameter(
    "revalue_every",
    _("Revalue at least every"),
    BROKER,
    parsers.whole_number(1, 60),
    default="5",
    unit=_("minutes"),
    clause=_("13-71 §22, appendix 1 §17"),
    help=_("A change of a price, a rate or a position revalues the book at once."),
)

SETTLEMENT_DAYS = Parameter(
    "settlement_days",
    _("Usual settlement period"),
    BROKER,
    parsers.whole_number(0, 10),
    default="1",
    unit=_("trading days"),
    clause=_("13-71 §7"),
    help=_("For orders and trades that do not name their settlement date."),
)
