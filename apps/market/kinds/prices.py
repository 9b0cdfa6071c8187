"""Last prices, and the dated figures that turn a price into roubles or compare it with another."""

from decimal import localcontext

from django.utils.translation import gettext_lazy as _

from apps.market import models
from apps.market.kinds import columns, storing
from apps.market.reading import Market
from apps.tabular import intake
from apps.tenants.actors import Actor

DATE = intake.Day("date", _("Date"))


def _check_prices(actor: Actor, batch: intake.Batch) -> None:
    columns.keep_boards(actor, batch)
    columns.skip_unpriced(batch, "last")
    if batch.publisher == "iss":  # a snapshot: one row for each security and board, each with its own time
        columns.keep_main_board(batch, ("ticker",))
    batch.match("ticker", columns.assets(Market()), columns.AN_ASSET)


storing.declare(
    "prices",
    models.LastPrice,
    ("time", "ticker"),
    title=_("Last prices"),
    help=_("The last trade's price as of a moment. ISS's market data is read as it is."),
    check=_check_prices,
    fields=(
        intake.Moment("time", _("Time"), published=("UPDATETIME",)),
        intake.Code("ticker", columns.TICKER, upper=True),
        intake.Number(
            "last", _("Last price"), blank=True, least=0, aliases=("Последняя цена", "Цена последней сделки", "Цена")
        ),
        intake.Number(
            "current", _("Current price"), required=False, above=0, aliases=("Текущая цена", "LCURRENTPRICE")
        ),
        columns.BOARD,
    ),
    example=({"time": "2024-10-01 12:00:00", "ticker": "AAA", "last": "101.5", "current": "101.42"},),
)


def _check_fx(actor: Actor, batch: intake.Batch) -> None:
    roubles = [row["currency"] == models.ROUBLE for row in batch.rows]
    wrong = [rouble and row["rate"] != row["nominal"] for rouble, row in zip(roubles, batch.rows, strict=True)]
    batch.refuse(wrong, "rate", _("1: rates are in roubles"))
    batch.keep([not rouble for rouble in roubles])


def _store_fx(actor: Actor, batch: intake.Batch) -> intake.Stored:
    with localcontext(prec=40):
        rows = [{"date": r["date"], "currency": r["currency"], "rate": r["rate"] / r["nominal"]} for r in batch.rows]
    return storing.upsert(actor, "fx", models.FxRate, ("date", "currency"), rows)


storing.declare(
    "fx",
    models.FxRate,
    ("date", "currency"),
    title=_("Exchange rates"),
    help=_("Roubles for a currency, in force from the date. The Bank of Russia's daily XML is read as it is."),
    check=_check_fx,
    store=_store_fx,
    fields=(
        DATE,
        columns.currency(aliases=("CharCode", "Букв. код", "Буквенный код")),
        intake.Number("rate", _("Exchange rate"), above=0, aliases=("Курс", "Курс ЦБ", "Value", "curs")),
        intake.Integer(
            "nominal",
            _("Units"),
            required=False,
            default=1,
            above=0,
            aliases=("Номинал", "Единиц", "Количество"),
            help=_("How many units of the currency the rate is for; 1 if not given."),
        ),
    ),
    example=(
        {"date": "2024-10-01", "currency": "USD", "rate": "93.5"},
        {"date": "2024-10-01", "currency": "JPY", "rate": "65.25", "nominal": 100},
    ),
)


def _check_accrued(actor: Actor, batch: intake.Batch) -> None:
    columns.keep_boards(actor, batch)
    empty = [row["accrued"] is None for row in batch.rows]
    columns.skip(batch, empty, "accrued", _("an amount of money"))
    columns.keep_main_board(batch, ("date", "ticker"))
    known = Market().instruments
    bonds = (ticker for ticker, instrument in known.items() if instrument.kind == models.Instrument.Kind.BOND)
    batch.match("ticker", bonds, _("a bond from the instruments; load them first"))


storing.declare(
    "accrued",
    models.Accrued,
    ("date", "ticker"),
    title=_("Accrued interest"),
    help=_("Money for one bond, in force from the date. ISS's bond history and list of bonds are read as they are."),
    check=_check_accrued,
    fields=(
        intake.Day("date", _("Date"), aliases=("TRADEDATE", "SETTLEDATE")),
        intake.Code("ticker", columns.TICKER, upper=True),
        intake.Number(
            "accrued",
            _("Accrued interest"),
            blank=True,
            least=0,
            aliases=("НКД", "Накопленный купонный доход", "ACCINT", "ACCRUEDINT"),
        ),
        intake.Number(
            "face",
            _("Face value"),
            required=False,
            above=0,
            aliases=("Номинал", "Непогашенный номинал", "FACEVALUE"),
            help=_("The face value from this date on, if it has changed."),
        ),
        columns.BOARD,
    ),
    example=({"date": "2024-10-01", "ticker": "BOND1", "accrued": "12.5"},),
)

storing.declare(
    "splits",
    models.Split,
    ("date", "ticker"),
    title=_("Splits"),
    help=_("Splits and consolidations, by the first day of trading in the new securities. A ratio of 1 cancels one."),
    fields=(
        DATE,
        columns.ticker(),
        intake.Number(
            "ratio",
            _("New securities for one old"),
            above=0,
            aliases=("Коэффициент", "Коэффициент дробления", "Коэффициент конвертации"),
            help=_("10 for a split of one into ten; 0.1 for a consolidation of ten into one."),
        ),
    ),
    example=({"date": "2024-10-02", "ticker": "AAA", "ratio": 10},),
)

storing.declare(
    "correlations",
    models.Correlation,
    ("date", "ticker", "against"),
    title=_("Correlations"),
    help=_("Correlation and beta coefficients as an exchange disclosed them for each day."),
    fields=(
        DATE,
        columns.asset("ticker", columns.TICKER),
        intake.Code("against", _("Against"), upper=True, aliases=("Индекс", "Базовый актив", "Относительно", "Index")),
        intake.Number(
            "correlation",
            _("Correlation"),
            least=-1,
            most=1,
            fraction=True,
            aliases=("Корреляция", "Коэффициент корреляции"),
        ),
        intake.Number("beta", _("Beta"), required=False, aliases=("Бета", "Коэффициент бета")),
    ),
    example=({"date": "2024-10-01", "ticker": "AAA", "against": "MAIN", "correlation": "0.82", "beta": "1.1"},),
)
