"""What the methodology leaves to the exchange: list B's trade volume and the halt thresholds."""

import re
from decimal import Decimal

from django.utils.translation import gettext_lazy as _

from apps.tenants import parsers
from apps.tenants.dated import Parameter
from apps.tenants.errors import Refusal
from apps.tenants.phrases import Text
from apps.tenants.roles import Kind

EXCHANGES = (Kind.EXCHANGE,)
CRITERIA = _("Index methodology, “Criteria”")
#: Index tickers to their own thresholds; under "", those of every other index.
Thresholds = dict[str, list[Decimal]]


def _thresholds(text: str) -> Thresholds:
    found: Thresholds = {}
    # A comma between two digits is a decimal mark.
    for item in filter(str.strip, re.split(r";|,(?!\d)|(?<!\d),", text)):
        ticker, _colon, figure = item.rpartition(":")
        figure = figure.strip(" %").replace(",", ".")
        if not re.fullmatch(r"[0-9]{1,2}(\.[0-9]{1,4})?", figure) or not Decimal(figure):
            raise Refusal(_("expected per cents between 0 and 100, such as 8; 12; BONDS:2.5"))
        found.setdefault(ticker.strip().upper(), []).append(Decimal(figure))
    return found


def _halt(key: str, title: Text) -> Parameter[Thresholds]:
    return Parameter(
        key,
        title,
        EXCHANGES,
        _thresholds,
        unit=_("per cent from the previous close, separated by semicolons"),
        clause=_("Index methodology, “General provisions”"),
        help=_("Reaching one alerts the operators. CODE:2.5 gives an index its own thresholds in place of the rest."),
    )


def _roubles(text: str) -> Decimal:
    """Kopecks have two digits, so a comma before three marks thousands."""
    if re.search(r",[0-9]{3}", text):
        raise Refusal(_("expected roubles with no comma between thousands, such as 500000"))
    return parsers.number()(text)


def _volume(key: str, title: Text) -> Parameter[Decimal]:
    return Parameter(
        key,
        title,
        EXCHANGES,
        _roubles,
        unit=_("roubles a month"),
        clause=CRITERIA,
        help=_("Quotation list B's requirement, from the listing rules. Until it is set, volume is not checked."),
    )


HALT_FALL = _halt("index_halt_fall", _("Halt thresholds for a fall of an index"))
HALT_RISE = _halt("index_halt_rise", _("Halt thresholds for a rise of an index"))
LEAST_VOLUME = {
    "share": _volume("index_share_volume", _("Least trade volume of a share in an index")),
    "bond": _volume("index_bond_volume", _("Least trade volume of a bond in an index")),
}
VOLUME_MONTHS = Parameter(
    "index_volume_months",
    _("Period of the trade volume for an index"),
    EXCHANGES,
    parsers.whole_number(1, 24),
    default="3",
    unit=_("whole calendar months"),
    clause=CRITERIA,
)
