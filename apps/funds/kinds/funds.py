from django.core.exceptions import ValidationError
from django.core.validators import validate_email
from django.utils.translation import gettext_lazy as _

from apps.funds.access import RULE_SETTERS
from apps.funds.checks.schedule import update_open_duties
from apps.funds.checks.staleness import recheck
from apps.funds.kinds.common import FUND_HEADERS, fund_ids
from apps.funds.models import Fund
from apps.market.kinds import storing
from apps.tabular import intake
from apps.tenants.actors import Actor

KIND_WORDS = {
    Fund.Kind.JOINT_STOCK: ("АИФ", "акционерный"),
    Fund.Kind.CLOSED: ("ЗПИФ", "закрытый"),
    Fund.Kind.OPEN: ("ОПИФ", "открытый"),
    Fund.Kind.INTERVAL: ("ИПИФ", "интервальный"),
    Fund.Kind.PENSION_RESERVES: ("reserves", "ПР"),
    Fund.Kind.PENSION_SAVINGS: ("savings", "ПН"),
    Fund.Kind.MILITARY: ("military-housing", "housing", "НИС"),
}


def _is_address(text: str) -> bool:
    try:
        validate_email(text)
    except ValidationError:
        return False
    return True


def _check(actor: Actor, batch: intake.Batch) -> None:
    rows = batch.rows
    unfit = ["/" in row["fund"] or not row["fund"].strip(".") for row in rows]
    batch.refuse(unfit, "fund", _("a code without “/”, as it becomes part of the fund's address"))
    unqualifiable = [row["qualified"] and row["kind"] not in Fund.INVESTMENT_FUNDS for row in rows]
    batch.refuse(unqualifiable, "qualified", _("no: only an investment fund can be for qualified investors"))
    unmailable = [bool(row["depositary_email"]) and not _is_address(row["depositary_email"]) for row in rows]
    batch.refuse(unmailable, "depositary_email", _("an email address"))


def _store(actor: Actor, batch: intake.Batch) -> intake.Stored:
    spelling = {code.casefold(): code for code in fund_ids()}
    rows = [
        {**values, "code": spelling.get(row["fund"].casefold(), row["fund"])}
        for values, row in zip(storing.given(batch, Fund), batch.rows, strict=True)
    ]
    return storing.merge(actor, "fund.changed", "funds", Fund, ("code",), rows, _changed)


def _changed(funds: list[Fund]) -> None:
    recheck(funds=[fund.pk for fund in funds])
    update_open_duties()


intake.FileKind(
    name="funds",
    order=20,
    title=_("Funds"),
    help=_("A fund is the assets under one management contract. A row with a known code changes that fund."),
    access=RULE_SETTERS,
    key=("fund",),
    by_row=True,
    check=_check,
    store=_store,
    fields=(
        intake.Code("fund", _("Fund"), aliases=(*FUND_HEADERS, "Код")),
        intake.String("name", _("Name"), max_length=300),
        intake.Choice(
            "kind",
            _("Kind of fund"),
            choices=dict(Fund.Kind.choices),
            synonyms={word: kind.value for kind, words in KIND_WORDS.items() for word in words},
        ),
        intake.Flag("qualified", _("For qualified investors"), aliases=("Квалифицированный", "Квал")),
        intake.Flag("daily_nav", _("Net assets are calculated daily"), required=False, help=_("Yes, if left out.")),
        intake.Flag("commodities", _("May hold commodities"), required=False, help=_("Yes, if left out.")),
        intake.String(
            "depositary",
            _("Depositary"),
            required=False,
            help=_("A linked depositary's short name, or the name of one that gets registers by mail."),
        ),
        intake.String("depositary_email", _("Depositary's email"), required=False),
        intake.Day("ended", _("Last day of checks"), required=False),
    ),
    example=({"fund": "F1", "name": "Пример: фонд акций", "kind": "open", "qualified": "no"},),
)
