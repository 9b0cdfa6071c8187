from django.utils.translation import gettext_lazy as _

from apps.market.kinds import columns, storing
from apps.market.models import Contract, Delta
from apps.market.reading import Market
from apps.tabular import intake
from apps.tenants.actors import Actor

FUTURE = Contract.Kind.FUTURE


def _check(actor: Actor, batch: intake.Batch) -> None:
    market = Market()
    spot = {*market.instruments, *market.currencies, *columns.CURRENCIES}
    kinds = {ticker: contract.kind for ticker, contract in market.contracts.items()}
    kinds |= {row["ticker"]: row["kind"] for row in batch.rows}
    taken = [row["ticker"] in market.instruments or row["ticker"] in market.currencies for row in batch.rows]
    batch.refuse(taken, "ticker", _("a ticker that no instrument or currency has"))
    unknown = [
        row["underlying"] not in spot and (row["kind"] == FUTURE or kinds.get(row["underlying"]) != FUTURE)
        for row in batch.rows
    ]
    batch.refuse(unknown, "underlying", _("a known instrument or currency, or for an option a future"))
    stored = set() if batch.has("strike") else {ticker for ticker, known in market.contracts.items() if known.strike}
    unstruck = [row["kind"] != FUTURE and not row["strike"] and row["ticker"] not in stored for row in batch.rows]
    batch.refuse(unstruck, "strike", _("the option's strike"))


storing.declare(
    "contracts",
    Contract,
    ("ticker",),
    title=_("Derivative contracts"),
    help=_("Futures and options. An option's future may be in the same file."),
    order=80,
    check=_check,
    fields=(
        intake.Code("ticker", columns.TICKER, upper=True, aliases=("Контракт", "Код контракта")),
        intake.Choice(
            "kind",
            _("Kind"),
            choices=dict(Contract.Kind.choices),
            synonyms={"futures": "future", "фьючерс": "future", "колл": "call", "пут": "put"},
        ),
        intake.Code("spec", _("Specification"), max_length=100, upper=True, aliases=("Спецификация",)),
        intake.Code("underlying", _("Underlying"), upper=True),
        intake.Number(
            "lot",
            _("Lot"),
            above=0,
            aliases=("Лот", "Размер лота"),
            help=_("Units of the underlying in one contract; for an index, roubles for a point."),
        ),
        intake.Day("last_day", _("Last trading day"), aliases=("Последний день торгов", "Дата экспирации")),
        intake.Number("strike", _("Strike"), required=False, above=0, aliases=("Страйк", "Цена исполнения")),
    ),
    example=(
        {
            "ticker": "AAA-3",
            "kind": "future",
            "spec": "AAA-F",
            "underlying": "AAA",
            "lot": 100,
            "last_day": "2025-03-20",
        },
        {
            "ticker": "AAA-C1",
            "kind": "call",
            "spec": "AAA-O",
            "underlying": "AAA-3",
            "lot": 1,
            "last_day": "2025-03-20",
            "strike": 10500,
        },
    ),
)

storing.declare(
    "deltas",
    Delta,
    ("date", "ticker"),
    title=_("Deltas"),
    order=80,
    help=_("Options' deltas as the exchange calculated them for each day."),
    fields=(
        intake.Day("date", _("Date")),
        columns.ticker(
            among=lambda actor: (ticker for ticker, each in Market().contracts.items() if each.kind != FUTURE),
            unknown=_("an option from the contracts; load them first"),
            aliases=("Контракт", "Опцион"),
        ),
        intake.Number("delta", _("Delta"), least=-1, most=1, fraction=True, aliases=("Дельта", "Коэффициент дельта")),
    ),
    example=({"date": "2024-10-01", "ticker": "AAA-C1", "delta": "0.45"},),
)
