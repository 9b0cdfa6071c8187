"""The exchange's settings that shape its prices."""

import re

from django.utils.translation import gettext_lazy as _

from apps.exchange.prices.rules.tape import Mode
from apps.tenants import parsers
from apps.tenants.dated import Parameter
from apps.tenants.errors import Refusal
from apps.tenants.roles import Kind

EXCHANGES = (Kind.EXCHANGE,)


def _board_modes(text: str) -> dict[str, Mode]:
    pairs = [code.partition(":") for code in parsers.codes(re.sub(r"\s*[:=]\s*", ":", text))]
    if any(not board or mode not in Mode.__members__ for board, _colon, mode in pairs):
        modes = ", ".join(mode.name.lower() for mode in Mode)
        raise Refusal(_("expected pairs such as PSEQ:negotiated, with one of these modes: %(modes)s"), modes=modes)
    modes_of = {board: Mode[mode] for board, _colon, mode in pairs}
    if len(modes_of) < len(pairs):
        raise Refusal(_("expected one mode for each board"))
    return modes_of


OPENING_AUCTION = Parameter(
    "opening_auction",
    _("Opening auction"),
    EXCHANGES,
    parsers.hours,
    unit=_("HH:MM-HH:MM"),
    clause=_("Price methodology, §3.2"),
    help=_(
        "Trades with no mode in these hours are the auction's; the end is excluded. Keep it inside the main session."
    ),
)
CLOSING_AUCTION = Parameter(
    "closing_auction",
    _("Closing auction"),
    EXCHANGES,
    parsers.hours,
    unit=_("HH:MM-HH:MM"),
    clause=_("Price methodology, §4.4"),
    help=_(
        "Trades with no mode in these hours are the auction's; the end is included. Keep it inside the main session."
    ),
)
EXCLUDED_BOARDS = Parameter(
    "excluded_boards",
    _("Boards left out of the current price"),
    EXCHANGES,
    parsers.codes,
    unit=_("codes, separated by commas"),
    clause=_("Price methodology, §2.6"),
    help=_("Their trades set no current, opening or closing price, and still count in the other figures."),
)
BOARD_MODES = Parameter(
    "board_modes",
    _("Modes of boards"),
    EXCHANGES,
    _board_modes,
    unit=_("BOARD:mode, separated by commas"),
    clause=_("Price methodology, §§2.6, 5.2, 6.3"),
    help=_("For trades that name a board and no mode, such as PSEQ:negotiated, EQRP:repo."),
)
CLOSE_AFTER = Parameter(
    "close_after",
    _("The day closes by itself after"),
    EXCHANGES,
    parsers.whole_number(0, 1440),
    default="5",
    unit=_("minutes from the end of the main session"),
    clause=_("Price methodology, §4.2"),
    help=_("With an evening session, set it past that session's end: later trades make a new version of the day."),
)
PUBLISH_WITHIN = Parameter(
    "publish_prices_within",
    _("The day's prices are due within"),
    EXCHANGES,
    parsers.whole_number(1, 1440),
    default="60",
    unit=_("minutes from the end of the main session"),
    clause=_("The exchange's trading rules"),
    help=_("The deadline of the duty to close the day. The methodology sets none."),
)
