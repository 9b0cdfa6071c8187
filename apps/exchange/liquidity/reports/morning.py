"""A day's spreads and betas, and the 31 days behind one of them."""

from dataclasses import replace
from typing import Any

from django.utils.translation import gettext_lazy as _

from apps.exchange.liquidity import publications as public
from apps.exchange.liquidity import results
from apps.exchange.liquidity.access import CALCULATORS
from apps.exchange.liquidity.forms import LatestDay
from apps.exchange.liquidity.models import Morning
from apps.exchange.liquidity.morning import Inputs
from apps.exchange.liquidity.reports.common import SECTION, caveats, day_done, one_of, report_url, state_of
from apps.exchange.liquidity.rules import daily
from apps.exchange.liquidity.wording import GAPS
from apps.exchange.prices.access import READERS
from apps.market.reading import Market
from apps.tabular.reporting import Column, Link, Report, Row, Type
from apps.tenants.actors import Actor
from apps.tenants.forms import CodeField

VOLATILITY = Column("volatility", _("Volatility, per cent"), Type.NUMBER, 4, help="§17")


class MorningDay(LatestDay):
    model = Morning


class OneSecurity(MorningDay):
    ticker = CodeField(label=_("Ticker"))


def inputs_url(row: Row) -> str:
    return report_url("spread-beta-inputs", date=row["date"], ticker=row["ticker"])


def _figures(actor: Actor, options: dict[str, Any]) -> list[Row]:
    morning, market = Morning.objects.filter(day=options["date"]).first(), Market()
    if morning is None:
        return []
    return [
        {**public.morning_row(market, morning, figure), "date": morning.day}
        for figure in morning.figures.order_by("ticker")
    ]


Report(
    "spread-beta",
    _("Spread and beta"),
    READERS,
    (
        replace(public.TICKER, link=inputs_url),
        public.NAME,
        public.KIND,
        public.SPREAD,
        Column("spread_days", _("Days with both quotes"), Type.COUNT),
        VOLATILITY,
        public.BETA,
        replace(public.INDEX, on_page=False),
        replace(public.INDEX_VOLATILITY, on_page=False),
        public.NOTE,
    ),
    _figures,
    form=MorningDay,
    require=day_done(Morning, "spread-beta"),
    warnings=lambda options: caveats(Morning, options["date"]),
    section=SECTION,
    order=30,
    help=_("The morning file: figures for a day from the 30 trading days before it. A ticker opens the calculation."),
    empty=_("There is no file for this day. It is prepared once the previous trading day is closed."),
    links=[Link(_("Calculate a day"), "job-spread-beta", CALCULATORS)],
    template="liquidity/morning.html",
    context=lambda actor, options: state_of(Morning, options["date"], public.SPREAD_BETA, str(options["date"])),
)


def _stored(options: dict[str, Any]) -> tuple[Morning, Inputs, str]:
    morning = results.done(Morning).filter(day=options["date"]).first()
    inputs = results.read_inputs(morning.inputs_file, Inputs) if morning else Inputs([], [], {}, {})
    ticker = one_of(inputs.kinds, options["ticker"])
    assert morning
    return morning, inputs, ticker


def _days(actor: Actor, options: dict[str, Any]) -> list[Row]:
    _morning, inputs, ticker = _stored(options)
    closes = inputs.closes[ticker]
    changes, index_changes = ([None, *daily.changes(series)] for series in (closes, inputs.index))
    return [
        {
            **vars(close),
            "date": day,
            "spread": close.spread if number else None,
            "price": close.price,
            "basis": ("bid" if close.is_priced_by_bid else "close") if close.price else None,
            "split": None if close.split == 1 else close.split,
            "change": changes[number],
            "index": inputs.index[number].close,
            "index_change": index_changes[number],
        }
        for number, (day, close) in enumerate(zip(inputs.days, closes, strict=True))
    ]


def _explanation(actor: Actor, options: dict[str, Any]) -> dict[str, Any]:
    morning, inputs, ticker = _stored(options)
    figures = inputs.figures(ticker)[ticker]
    return {"result": morning, "figures": figures, "gaps": [GAPS[gap] for gap in figures.gaps]}


Report(
    "spread-beta-inputs",
    _("How spread and beta were calculated"),
    READERS,
    (
        Column("date", _("Date"), Type.DATE),
        Column("bid", _("Best bid"), Type.NUMBER),
        Column("ask", _("Best ask"), Type.NUMBER),
        public.SPREAD,
        Column("price", _("Price"), Type.NUMBER),
        Column("basis", _("Its price is"), choices={"close": _("Closing price"), "bid": _("Best bid: no trade")}),
        Column("split", _("New securities for one old"), Type.NUMBER, on_page=False),
        Column("change", _("Change, per cent"), Type.NUMBER, 4),
        Column("index", _("Main index"), Type.NUMBER),
        Column("index_change", _("Index's change, per cent"), Type.NUMBER, 4),
    ),
    _days,
    form=OneSecurity,
    template="liquidity/morning_inputs.html",
    context=_explanation,
)
