"""The book as lists. Each loads back as the file of the same name."""

from collections.abc import Callable, Iterator
from dataclasses import asdict
from typing import Any

from django.db.models import Exists, F, OuterRef
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from apps.brokers import columns, words
from apps.brokers.access import BOOK, LOADERS, OFFICERS, READERS
from apps.brokers.book import encoding, states
from apps.brokers.book.forms import PortfolioForm
from apps.brokers.book.lists import LIST, SET, SHORT_ALLOWED
from apps.brokers.book.market_day import market_day, rates_on
from apps.brokers.models import Assessment, BrokerRate, ListEntry, Movement, Portfolio, PortfolioRate
from apps.brokers.rules import categories, rates
from apps.tabular.intake.kind import KINDS
from apps.tabular.intake.links import filled_in, links_to
from apps.tabular.reporting import Column, Link, QueryRows, Report, Row, Type
from apps.tenants.actors import Actor
from apps.tenants.errors import Refusal
from apps.tenants.forms import DayForm
from apps.tenants.scope import org_url

Options = dict[str, Any]
MOST_PORTFOLIOS = 5000
DATE = Column("date", _("Date"), Type.DATE)
REASON = Column("reason", pgettext_lazy("position", "Reason"), choices=words.REASONS)
BY_PORTFOLIO = {"portfolio": "portfolio__code"}
RATE_LABELS = {field.name: field.label for field in KINDS["broker-rates"].fields}
OWN_RATES = [Column(name, RATE_LABELS[name], Type.NUMBER) for name in ("down", "up", "minimum_down", "minimum_up")]


def loading_links(kind: str) -> list[Link]:
    return links_to(KINDS[kind])


def _list_cell(name: str) -> Callable[[Row], str]:
    return lambda row: row[name] or str(pgettext_lazy("liquid list", "General"))


def of_portfolios(rows: Any, **more: Any) -> QueryRows:
    """Rows of a model that has a `portfolio`."""

    def convert(each: Any) -> Row:
        return {**vars(each), "portfolio": each.portfolio_code, **{name: getattr(each, f) for name, f in more.items()}}

    return QueryRows(rows.annotate(portfolio_code=F("portfolio__code")), convert, {**BY_PORTFOLIO, **more})


CLIENT_FIELDS = {
    "client": "client__code",
    **{name: f"client__{name}" for name in ("name", "email", "person", "category")},
}


def portfolio_row(portfolio: Portfolio) -> dict[str, Any]:
    client = portfolio.client
    facts = {name: getattr(client, path.removeprefix("client__")) for name, path in CLIENT_FIELDS.items()}
    return {**vars(portfolio), **facts, "portfolio": portfolio.code, "portfolio_id": portfolio.pk}


def _portfolios(actor: Actor, options: Options) -> QueryRows:
    proof = Assessment.objects.filter(client=OuterRef("client"), category="elevated", basis__in=categories.ELIGIBLE)
    rows = Portfolio.objects.select_related("client").annotate(checked=Exists(proof)).order_by("folded")

    def convert(portfolio: Any) -> Row:
        needed = (portfolio.client.person, portfolio.client.category) == ("individual", "elevated")
        return {**portfolio_row(portfolio), "checked": portfolio.checked if needed else None}

    return QueryRows(rows, convert, {"portfolio": "code", **CLIENT_FIELDS})


_LABELS = {field.name: field.label for field in KINDS["portfolios"].fields}
CONTRACT = [
    Column("person", _LABELS["person"], choices=words.PERSONS, on_page=False),
    columns.CATEGORY,
    Column("name", _LABELS["name"]),
    Column("email", _LABELS["email"]),
    Column("liquid_list", LIST, cell=_list_cell("liquid_list")),
    Column("clearing_house", _LABELS["clearing_house"], on_page=False),
    columns.money("closing_excess", _LABELS["closing_excess"], on_page=False),
    *(
        Column(name, _LABELS[name], Type.FLAG, on_page=False)
        for name in ("use_sets", "count_fees", "early_closing", "hourly_access")
    ),
]
Report(
    "portfolios",
    _("Portfolios"),
    READERS,
    [columns.PORTFOLIO, columns.CLIENT, *CONTRACT, Column("checked", _("Elevated risk checked"), Type.FLAG)],
    _portfolios,
    section=BOOK,
    order=10,
    empty=_("Load your clients' portfolios first, and then their positions."),
    links=loading_links("portfolios"),
)


def _positions(actor: Actor, options: Options) -> Iterator[Row]:
    rows = states.current().values_list("portfolio", "portfolio__code", "positions")
    if options["portfolio"]:
        rows = rows.filter(portfolio=options["portfolio"])
    elif rows[MOST_PORTFOLIOS:].exists():
        raise Refusal(_("The book is too large to list whole. Enter a portfolio's code."))
    for owner, code, text in rows.order_by("portfolio"):
        for entry in encoding.read_entries(text):
            yield {**asdict(entry), "portfolio": code, "portfolio_id": owner}


ENTRY = [
    columns.ASSET,
    columns.QUANTITY,
    REASON,
    columns.SETTLES,
    Column("payer", _("Excepted payer"), choices=words.PAYERS),
    Column("blocked", _("Blocked"), Type.FLAG),
]
Report(
    "positions",
    _("Positions"),
    READERS,
    [columns.PORTFOLIO, *ENTRY],
    _positions,
    PortfolioForm,
    section=BOOK,
    order=20,
    empty=_("Load your clients' portfolios first, and then their positions."),
    links=[*loading_links("positions"), Link(_("Movements"), "report-movements", READERS)],
)
Report(
    "movements",
    _("Movements"),
    READERS,
    [Column("movement", _("Movement's number")), columns.TIME, columns.PORTFOLIO, *ENTRY],
    lambda actor, options: of_portfolios(Movement.objects.order_by("-pk"), movement="code"),
    links=loading_links("movements"),
)


def _liquid_lists(actor: Actor, options: Options) -> Iterator[Row]:
    conditions = market_day(options["date"]).conditions
    for entry in ListEntry.objects.order_by("list", "ticker"):
        in_set = bool(conditions.lists[entry.list][entry.ticker].group) if entry.set else None
        yield {**vars(entry), "in_set": in_set, "rated": "yes" if entry.ticker in conditions.clearing else "no"}


def _line_url(route: str, row: Row) -> str:
    return filled_in(route, row, "ticker", "list", "set", "short_allowed")


Report(
    "liquid-list",
    _("Liquid lists"),
    READERS,
    [
        Column("ticker", _("Ticker")),
        Column("list", LIST, cell=_list_cell("list")),
        Column("short_allowed", SHORT_ALLOWED, Type.FLAG),
        Column("set", SET),
        Column("in_set", _("Nets today"), Type.FLAG, help=_("13-71 appendix 1 §15")),
        columns.coded(
            "rated", _("In effect"), {"yes": _("yes"), "no": _("No clearing rate: strike it")}, good="yes", bad="no"
        ),
        Column.button(_("Change"), lambda row: _line_url("list-security", row), LOADERS),
        Column.button(_("Strike off"), lambda row: _line_url("strike-security", row), LOADERS),
    ],
    _liquid_lists,
    DayForm,
    section=BOOK,
    order=30,
    help=_("The lists as they stand now. The date decides only which rates and correlations apply to them."),
    empty=_("Until a liquid list is loaded, every security counts as zero."),
    links=[*loading_links("liquid-list"), Link(_("Enter a row"), "list-security", LOADERS)],
)


def _clearing_rates(actor: Actor, options: Options) -> Iterator[Row]:
    for rate in rates_on(options["date"]):
        row = dict(vars(rate))
        if rate.down is not None:
            d2 = rates.two_day([rates.ClearingRate(rates.Pair(rate.down, rate.up), rate.days)])
            d1 = rates.initial_rates(d2, rates.Category.STANDARD)
            row |= {"d2_long": d2.down, "d2_short": d2.up, "d1_long": d1.down, "d1_short": d1.up}
        yield row


Report(
    "risk-rates",
    _("Clearing rates"),
    READERS,
    [
        DATE,
        columns.ASSET,
        Column("source", _("Clearing house")),
        *OWN_RATES[:2],
        Column("days", _("Horizon, days"), Type.COUNT),
        Column("d2_long", _("Elevated risk, long"), Type.NUMBER, 6, help=_("13-71 appendix 1 §17")),
        Column("d2_short", _("Elevated risk, short"), Type.NUMBER, 6),
        Column("d1_long", _("Standard risk, long"), Type.NUMBER, 6, help=_("13-71 appendix 1 §18")),
        Column("d1_short", _("Standard risk, short"), Type.NUMBER, 6),
    ],
    _clearing_rates,
    DayForm,
    section=BOOK,
    order=40,
    help=_("The rates in force on the day, as fractions. Of several houses' rates, the largest applies."),
    empty=_("Until clearing rates are loaded, every security counts as zero."),
    links=[
        *loading_links("risk-rates"),
        Link(_("Broker's own rates"), "report-broker-rates", READERS),
        Link(_("Higher rates for a portfolio"), "report-portfolio-rates", READERS),
    ],
)
Report(
    "broker-rates",
    _("Broker's own rates"),
    READERS,
    [DATE, columns.ASSET, *OWN_RATES],
    lambda actor, options: QueryRows(BrokerRate.objects.order_by("-date", "asset")),
    help=KINDS["broker-rates"].help,
    links=loading_links("broker-rates"),
)
Report(
    "portfolio-rates",
    _("Higher rates for a portfolio"),
    READERS,
    [columns.PORTFOLIO, columns.ASSET, *OWN_RATES],
    lambda actor, options: of_portfolios(PortfolioRate.objects.order_by("portfolio", "asset")),
    help=KINDS["portfolio-rates"].help,
    links=loading_links("portfolio-rates"),
)
Report(
    "assessments",
    _("Category checks"),
    READERS,
    [
        Column("at", _("Time"), Type.TIME, link=lambda row: org_url("assessment", pk=row["id"])),
        columns.CLIENT,
        columns.CATEGORY,
        Column("eligible", _("Eligible"), Type.FLAG),
        Column("basis", _("Finding"), choices=words.BASES),
        columns.money("assets", _("Client's assets")),
        Column("by", _("Checked by")),
    ],
    lambda actor, options: QueryRows(
        Assessment.objects.select_related("client").order_by("-pk"),
        lambda each: {
            **vars(each),
            "client": each.client.code,
            "eligible": each.eligible,
            "assets": each.valued_assets,
        },
        {"client": "client__code"},
    ),
    section=BOOK,
    order=70,
    links=[Link(_("Change a client's category"), "assess-client", OFFICERS)],
)
