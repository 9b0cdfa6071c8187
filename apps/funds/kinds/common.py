from django.utils.translation import gettext_lazy as _

from apps.funds.models import Fund
from apps.tabular import intake

FUND_HEADERS = ("Фонд", "Код фонда", "Портфель")
FUND = intake.Code(
    "fund",
    _("Fund"),
    among=lambda actor: fund_ids(),
    unknown=_("the code of a fund; load the funds first"),
    aliases=FUND_HEADERS,
)


def fund_ids() -> dict[str, int]:
    return dict(Fund.objects.values_list("code", "pk"))
