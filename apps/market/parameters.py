from django.utils.translation import gettext_lazy as _

from apps.market.reading import Market
from apps.tenants import parsers
from apps.tenants.dated import Parameter
from apps.tenants.roles import Kind

MAIN_SESSION = Parameter(
    "main_session",
    _("Main trading session"),
    tuple(Kind),
    parsers.hours,
    default="10:00-18:50",
    unit=_("HH:MM-HH:MM"),
    clause=_("The exchange's trading rules"),
    help=_("Both ends are included. Trades outside it belong to an extra session."),
    inherits_from=lambda: Market().exchange,
)

BOARDS = Parameter(
    "boards",
    _("Boards to read from files"),
    tuple(Kind),
    parsers.codes,
    unit=_("codes, separated by commas"),
    help=_("Rows of other boards are skipped when a file is loaded. Empty means all boards."),
)
