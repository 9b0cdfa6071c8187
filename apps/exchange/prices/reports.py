from dataclasses import replace
from datetime import date
from typing import Any

from django import forms
from django.db.models import F
from django.http import Http404
from django.utils.translation import gettext_lazy as _

from apps.exchange.prices import columns, pending, period, reading, rows, schedule
from apps.exchange.prices.access import OPERATORS, READERS
from apps.exchange.prices.explaining import CURRENT, Explanation
from apps.exchange.prices.forms import AveragePeriod, ClosedPeriod, MinutesPeriod, TapeDay, WhichPrices
from apps.exchange.prices.models import DailyPrice
from apps.exchange.prices.tape import tables
from apps.market.reading import Market
from apps.tabular.reporting import ArrowRows, Column, Link, QueryRows, Report, Row, Type
from apps.tenants.actors import Actor
from apps.tenants.errors import Refusal
from apps.tenants.forms import CodeField, DateField
from apps.tenants.navigation import Section
from apps.tenants.phrases import Text, phrase
from apps.tenants.scope import org_url

Options = dict[str, Any]

SECTION = Section(_("Prices"), 10)
UPLOAD_TRADES = Link(_("Upload trades"), "upload-trades", OPERATORS)
USED_TRADES = (columns.TIME, columns.TRADE, columns.PRICE, columns.QUANTITY, columns.MODE, columns.BOARD)
SPLIT_RATIO = Column("ratio", _("Ratio of later splits"), help="§4.7")


def explanation_url(day: date, ticker: str) -> str:
    return org_url("price", day=day.isoformat(), ticker=ticker)


def _explained(column: Column) -> Column:
    return replace(column, link=lambda row: f"{explanation_url(row['date'], row['ticker'])}#{column.name}")


def _prices(actor: Actor, options: Options) -> QueryRows:
    prices = DailyPrice.objects.filter(calculation__is_latest=True, day__range=(options["from"], options["to"]))
    if options["ticker"]:
        prices = prices.filter(ticker=options["ticker"])
    prices = prices.annotate(version=F("calculation__publication__version")).order_by("day", "ticker")
    return QueryRows(prices, columns.figures, {**columns.FIELDS, "version": "version"})


def staleness(day: date) -> list[Text]:
    if pending.affects(min(day, pending.last_closed_day() or date.min)):
        return [_("Data has changed since these prices were calculated. They are being recalculated.")]
    return []


Report(
    "prices",
    _("Prices by day"),
    READERS,
    [
        columns.DATE,
        replace(columns.TICKER, link=lambda row: explanation_url(row["date"], row["ticker"])),
        *(_explained(column) if column in columns.PRICES else column for column in columns.FIGURES),
        Column("source", _("Source"), choices=dict(DailyPrice.Source.choices), on_page=False),
        columns.VERSION,
    ],
    _prices,
    form=ClosedPeriod,
    section=SECTION,
    order=10,
    help=_("The latest version of each closed day. Click a price to see its clause and the trades behind it."),
    empty=_("No day of this period is closed. Load instruments, then trades: a day that is over closes by itself."),
    links=[UPLOAD_TRADES, Link(_("Close trading days"), "job-close-day", OPERATORS)],
    warnings=lambda options: staleness(options["to"]),
)


def _minute_url(row: Row) -> str:
    return f"{explanation_url(row['time'].date(), row['ticker'])}?time={row['time']:%H:%M}"


Report(
    "current-prices",
    _("Current prices"),
    READERS,
    [columns.TIME, columns.TICKER, replace(columns.CURRENT, link=_minute_url), columns.BRANCH],
    lambda actor, options: rows.minute_rows(
        options["from"], options["to"], options["ticker"], latest_only=options["latest"]
    ),
    form=MinutesPeriod,
    section=SECTION,
    order=20,
    help=_("A price for each minute of the main session."),
    empty=_("There are no current prices for this period. They are calculated from trades and quotes."),
    links=[UPLOAD_TRADES, Link(_("Upload quotes"), "upload-quotes", OPERATORS)],
    refresh=30,
)


def _averages(actor: Actor, options: Options) -> list[Row]:
    start = schedule.since_midnight(options["start"]) if options["start"] else 0
    end = schedule.since_midnight(options["end"]) if options["end"] else tables.DAY
    return period.weighted_averages(options["from"], options["to"], start, end, options["ticker"])


def _unloaded(options: Options) -> list[Text]:
    text = _(
        "The average may be incomplete. "
        "Trading days that have no trades loaded and are not closed: %(count)s, the first on %(first)s."
    )
    days = period.unloaded_days(options["from"], options["to"])
    return [phrase(text, count=len(days), first=days[0])] if days else []


Report(
    "weighted-average",
    _("Weighted average for a period"),
    READERS,
    [
        columns.TICKER,
        columns.VWAP,
        columns.TRADES,
        replace(columns.QUANTITY, type=Type.NUMBER),
        Column(
            "not_calculated",
            _("Not calculated, because"),
            choices={"no_trades": _("There were no trades"), "history": _("A day is known only by its history row")},
        ),
    ],
    _averages,
    form=AveragePeriod,
    section=SECTION,
    order=30,
    help=_("All trades except repo (§6). Trades made before a split are restated in the securities of the last day."),
    empty=_("There are no securities to price. Load instruments first."),
    warnings=_unloaded,
)


def _tape_rows(actor: Actor, options: Options, read: Any) -> ArrowRows:
    table = read(actor.organisation, options["date"], [options["ticker"]] if options["ticker"] else None)
    return rows.tape_rows(table, {ticker: each.decimals for ticker, each in Market().instruments.items()})


Report(
    "trades",
    _("Trades of the exchange"),
    READERS,
    [columns.TRADE, columns.CLOCK, columns.TICKER, *USED_TRADES[2:], *columns.PARTIES],
    lambda actor, options: _tape_rows(actor, options, reading.trades),
    form=TapeDay,
    section=SECTION,
    order=40,
    help=_("The day's tape as it stands, after corrections and cancellations."),
    empty=_("No trades are loaded for this day."),
    links=[UPLOAD_TRADES, Link(_("Cancel a trade"), "cancel-trade", OPERATORS)],
)
Report(
    "quotes",
    _("Best bids and asks"),
    READERS,
    [columns.TIME, columns.TICKER, columns.BID, columns.ASK],
    lambda actor, options: _tape_rows(actor, options, reading.quotes),
    form=TapeDay,
    section=SECTION,
    order=50,
    empty=_("No quotes are loaded for this day."),
    links=[Link(_("Upload quotes"), "upload-quotes", OPERATORS)],
)


class WhichFigure(WhichPrices):
    date = DateField(label=_("Date"))
    ticker = CodeField(label=_("Ticker"))
    figure = forms.ChoiceField(label=_("Price"), choices=[(c.name, c.label) for c in (*columns.PRICES, CURRENT)])
    field_order = ["date", "ticker", "figure"]


def _trades_behind(actor: Actor, options: Options) -> ArrowRows | list[Row]:
    try:
        explanation = Explanation(options["date"], options["ticker"], options["published_version"])
    except Http404:
        raise Refusal(_("No prices of this security were calculated for this day and version.")) from None
    for figure in explanation.figures(options["time"]):
        if figure.column.name == options["figure"]:
            return rows.tape_rows(
                explanation.trades(figure.why.used), {explanation.ticker: explanation.security.decimals}
            )
    return []


Report(
    "price-trades",
    _("Trades behind a price"),
    READERS,
    [*USED_TRADES, SPLIT_RATIO],
    _trades_behind,
    form=WhichFigure,
    empty=_("No trades went into this price."),
)
