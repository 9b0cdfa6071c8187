"""What the public gets. Nothing here is about a client or a member."""

from collections.abc import Iterable

from django.utils.translation import gettext_lazy as _

from apps.disclosure.publishing import PublicationKind
from apps.exchange.liquidity.models import Figure, Morning, Ranking, Standing
from apps.exchange.liquidity.wording import GAPS, KINDS, sentences
from apps.market.models import Instrument
from apps.market.reading import Market
from apps.tabular.reporting import Column, Row, Type
from apps.tenants.actors import Actor
from apps.tenants.phrases import Text

TICKER = Column("ticker", _("Ticker"))
NAME = Column("name", _("Name"))
ISIN = Column("isin", "ISIN")
KIND = Column("kind", _("Kind"), choices=KINDS)
QUARTER = Column("quarter", _("Quarter"))
IN_FORCE_FROM = Column("in_force_from", _("In force from"), Type.DATE, help=_("The 10th working day, §11"))
SPREAD = Column("spread", _("Spread, per cent"), Type.NUMBER, 4, help=_("The mean of 30 trading days, §16"))
BETA = Column("beta", _("Beta"), Type.NUMBER, 4, help=_("Against the main index, for shares, §17"))
INDEX = Column("index", _("Main index"))
INDEX_VOLATILITY = Column("index_volatility", _("Index volatility, per cent"), Type.NUMBER, 4, help="§17")
NOTE = Column("note", _("Why a figure is blank"))

ILLIQUID_LIST = PublicationKind(
    "illiquid-list",
    _("Illiquid securities"),
    _("Order 11-38, §§10-11"),
    retention_years=1,
    columns=(TICKER, NAME, Column("issuer", _("Issuer")), ISIN, KIND, IN_FORCE_FROM),
    help=_("The quarterly list of securities whose prices are watched for significant deviations."),
    order=30,
)
SPREAD_BETA = PublicationKind(
    "spread-beta",
    _("Spread and beta"),
    _("Order 11-38, §26"),
    retention_years=5,
    columns=(TICKER, NAME, KIND, SPREAD, BETA, INDEX, INDEX_VOLATILITY, NOTE),
    help=_("Each security's spread and beta and the main index's volatility, out before every trading day."),
    order=31,
)

PLACES = 6
BASES: dict[str, Text] = {
    "close": _("Closing price"),
    "vwap": _("Weighted average price"),
    "mean": _("Index's daily mean"),
    "index_close": _("Index's close (no mean is disclosed)"),
    "rate": _("Exchange rate"),
    "contract": _("Nearest future's weighted average"),
}
NO_RELATION: dict[str, Text] = {
    "too_few_changes": _("Under 30 changes on the same days within 45 working days"),
    "no_variation": _("One of the prices did not vary"),
}
METHOD = _(
    "Taken over the latest 30 day-on-day changes within 45 working days. Beta is not capped: "
    "a fund counts it up to 1.2."
)
COEFFICIENTS = PublicationKind(
    "coefficients",
    _("Correlation and beta coefficients"),
    _("Order 09-45, §§2.12, 2.14"),
    retention_years=5,
    columns=(
        TICKER,
        Column("against", _("Against")),
        Column("correlation", _("Correlation"), Type.NUMBER, PLACES),
        Column("beta", _("Beta"), Type.NUMBER, PLACES),
        Column("basis", _("Its price is"), choices=BASES, on_page=False),
        Column("against_basis", _("The other price is"), choices=BASES),
        Column("gap", _("Why a figure is blank"), choices=NO_RELATION),
    ),
    help=_("Each security against the indices and the underlyings of contracts, for brokers and funds."),
    order=32,
)


def described(market: Market, row: Standing | Figure) -> Row:
    instrument = market.instruments.get(row.ticker)
    return {**vars(row), **{name: getattr(instrument, name, None) for name in ("name", "issuer", "isin")}}


def morning_row(market: Market, morning: Morning, figure: Figure) -> Row:
    notes = [GAPS[gap] for gap in figure.gaps]
    if figure.kind != Instrument.Kind.SHARE:
        notes.append(_("Beta is for shares only."))
    shared = {"index": morning.index, "index_volatility": morning.index_volatility}
    return {**described(market, figure), **shared, "note": sentences(notes)}


def publish_list(actor: Actor, market: Market, ranking: Ranking, illiquid: Iterable[Standing]) -> None:
    quarter = str(ranking.quarter)
    ILLIQUID_LIST.publish(
        actor,
        quarter,
        ranking.day,
        [{**described(market, each), "in_force_from": ranking.in_force_from} for each in illiquid],
        subject=quarter,
        facts=[(QUARTER, quarter), (IN_FORCE_FROM, ranking.in_force_from)],
        text=[sentences([_("Until this list comes into force, the previous one applies."), ranking.remark])],
    )


def publish_morning(actor: Actor, market: Market, morning: Morning, figures: Iterable[Figure]) -> None:
    index = market.instruments.get(morning.index)
    SPREAD_BETA.publish(
        actor,
        morning.day.isoformat(),
        morning.day,
        [morning_row(market, morning, figure) for figure in figures],
        facts=[
            (INDEX, index and (f"{index.name} ({index.ticker})" if index.name else index.ticker)),
            (INDEX_VOLATILITY, morning.index_volatility),
        ],
        text=[sentences([_("Taken over the 30 trading days before this date."), morning.remark])],
    )
