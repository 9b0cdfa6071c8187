from django.utils.translation import gettext_lazy as _

from apps.tenants import parsers
from apps.tenants.dated import Parameter
from apps.tenants.errors import Refusal
from apps.tenants.roles import Kind

EXCHANGES = (Kind.EXCHANGE,)


def one_code(text: str) -> str:
    if len(text) > 64 or not text.isprintable():
        raise Refusal(_("expected the code of one index"))
    return text.upper()


MAIN_INDEX = Parameter(
    "main_index",
    _("Main index"),
    EXCHANGES,
    one_code,
    unit=_("an index's code"),
    clause=_("Order 11-38, §§17, 26"),
    help=_("Beta is taken against it. It may be an index that the portal calculates, or one whose history you load."),
)

AUTOMATIC = Parameter(
    "illiquid_duties",
    _("Publish the illiquid list and the daily figures, and run surveillance, automatically"),
    EXCHANGES,
    parsers.yes_or_no,
    default="yes",
    unit=_("yes or no"),
    clause=_("Order 11-38, §§10, 14, 26"),
    help=_("With “no”, these have no deadlines and are calculated only when someone runs the job."),
)
