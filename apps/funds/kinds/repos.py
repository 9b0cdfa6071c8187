from django.utils.translation import gettext_lazy as _

from apps.funds.access import LOADERS
from apps.funds.checks.staleness import recheck
from apps.funds.kinds.common import FUND, fund_ids
from apps.funds.models import Repo
from apps.market.kinds import columns, storing
from apps.market.models import ROUBLE
from apps.market.reading import Market
from apps.tabular import intake
from apps.tenants.actors import Actor


def _check(actor: Actor, batch: intake.Batch) -> None:
    market = Market()
    batch.refuse([not market.instruments[row["asset"]].is_security for row in batch.rows], "asset", _("a security"))
    money = market.currencies | columns.CURRENCIES
    batch.refuse([row["currency"] not in money for row in batch.rows], "currency", columns.A_CURRENCY)
    for name in ("second_leg", "closed"):
        early = [bool(row[name]) and row[name] < row["made"] for row in batch.rows]
        batch.refuse(early, name, _("a day not before the repo was made"))


def _store(actor: Actor, batch: intake.Batch) -> intake.Stored:
    ids = fund_ids()
    rows = storing.given(batch, Repo)
    for values in rows:
        values["fund_id"] = ids[values.pop("fund")]
    known = Repo.objects.filter(fund__in={row["fund_id"] for row in rows}, number__in={row["number"] for row in rows})
    made_before = {repo.pk: repo.made for repo in known}
    currencies = {(repo.fund_id, repo.number): repo.currency for repo in known}
    for values in rows:
        values.setdefault("currency", currencies.get((values["fund_id"], values["number"]), ROUBLE))

    def changed(repos: list[Repo]) -> None:
        since = min(min(repo.made, made_before.get(repo.pk, repo.made)) for repo in repos)
        recheck(since, {repo.fund_id for repo in repos})

    return storing.merge(actor, "repo.changed", "repos", Repo, ("fund_id", "number"), rows, changed)


intake.FileKind(
    name="repos",
    order=24,
    title=_("Repos"),
    help=_("Repos that were made. Each is checked daily until its second leg. A row with a known number corrects it."),
    access=LOADERS,
    key=("fund", "number"),
    by_row=True,
    check=_check,
    store=_store,
    fields=(
        FUND,
        intake.Code("number", _("Number"), upper=True, aliases=("Номер сделки",)),
        intake.Choice(
            "side", _("First leg"), choices=dict(Repo.Side.choices), synonyms={"покупка": "buy", "продажа": "sell"}
        ),
        columns.ticker("asset", _("Security")),
        intake.Number("quantity", _("Quantity"), above=0),
        intake.Number("first_sum", _("Sum of the first leg"), above=0),
        intake.Number("second_sum", _("Sum of the second leg"), above=0),
        intake.Day("made", _("Made on"), aliases=("Дата", "Дата сделки")),
        intake.Day("second_leg", _("Day of the second leg")),
        intake.Flag("on_exchange", _("Made on an exchange")),
        columns.currency(required=False, default=ROUBLE),
        intake.Flag("redemption", _("Raises money to redeem or exchange units"), required=False),
        intake.Day("closed", _("Ended on"), required=False, help=_("If not on the day of the second leg.")),
    ),
    example=(
        {
            "fund": "F1",
            "number": "R1",
            "side": "buy",
            "asset": "AAA",
            "quantity": 1000,
            "first_sum": 100000,
            "second_sum": 100350,
            "made": "2024-10-01",
            "second_leg": "2024-10-08",
            "on_exchange": "yes",
        },
    ),
)
