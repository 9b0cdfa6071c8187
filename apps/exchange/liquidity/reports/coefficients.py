"""A day's published coefficients, and the changes behind one pair."""

from dataclasses import replace
from typing import Any

from django.utils.translation import gettext_lazy as _

from apps.disclosure.publishing import content_of
from apps.exchange.liquidity import publications as public
from apps.exchange.liquidity import results
from apps.exchange.liquidity.access import CALCULATORS
from apps.exchange.liquidity.coefficients import Inputs
from apps.exchange.liquidity.forms import LatestDay
from apps.exchange.liquidity.models import CoefficientDay
from apps.exchange.liquidity.reports.common import SECTION, caveats, day_done, one_of, report_url, state_of
from apps.exchange.prices.access import READERS
from apps.market.rules.correlation import NoRelation, daily_changes
from apps.tabular.reporting import Column, Link, Report, Row, Type
from apps.tenants.actors import Actor
from apps.tenants.forms import CodeField


class PublishedDay(LatestDay):
    model = CoefficientDay


class OnePair(PublishedDay):
    ticker = CodeField(label=_("Ticker"))
    against = CodeField(label=_("Against"))


def _pairs(actor: Actor, options: dict[str, Any]) -> list[Row]:
    publication = public.COEFFICIENTS.latest(str(options["date"]))
    return [{**row, "date": options["date"]} for row in content_of(publication).rows] if publication else []


def _inputs_url(row: Row) -> str:
    return report_url("coefficient-inputs", date=row["date"], ticker=row["ticker"], against=row["against"])


Report(
    "coefficients",
    _("Correlation and beta coefficients"),
    READERS,
    (replace(public.TICKER, link=_inputs_url), *public.COEFFICIENTS.columns[1:]),
    _pairs,
    form=PublishedDay,
    require=day_done(CoefficientDay, "coefficients"),
    warnings=lambda options: caveats(CoefficientDay, options["date"]),
    section=SECTION,
    order=40,
    help=public.COEFFICIENTS.help,
    empty=_("There are no coefficients for this day. They need the day closed, and an index or a contract."),
    links=[Link(_("Calculate a day"), "job-coefficients", CALCULATORS)],
    template="liquidity/result.html",
    context=lambda actor, options: state_of(CoefficientDay, options["date"], public.COEFFICIENTS, str(options["date"])),
)


def _stored(options: dict[str, Any]) -> tuple[Inputs, str, str]:
    row = results.done(CoefficientDay).filter(day=options["date"]).first()
    inputs = results.read_inputs(row.inputs_file, Inputs) if row else Inputs([], [], {})
    return inputs, one_of(inputs.series, options["ticker"]), one_of(inputs.targets, options["against"])


def _changes(actor: Actor, options: dict[str, Any]) -> list[Row]:
    inputs, ticker, against = _stored(options)
    own, other = inputs.series[ticker].prices, inputs.series[against].prices
    return [
        {"date": day, "price": own[day], "ratio": ratio, "against_price": other[day], "against_ratio": other_ratio}
        for day, ratio, other_ratio in daily_changes(own, other, inputs.days)
    ]


def _explanation(actor: Actor, options: dict[str, Any]) -> dict[str, Any]:
    inputs, ticker, against = _stored(options)
    found = inputs.relate(ticker, against)
    return {
        "relation": found,
        "gap": public.NO_RELATION[found.code] if isinstance(found, NoRelation) else "",
        "bases": [(name, public.BASES[inputs.series[name].basis]) for name in (ticker, against)],
    }


Report(
    "coefficient-inputs",
    _("How a coefficient was calculated"),
    READERS,
    (
        Column("date", _("Date"), Type.DATE),
        Column("price", _("Price"), Type.NUMBER, help=_("After a split, the worth of one old security")),
        Column("ratio", _("Over the day before"), Type.NUMBER, 8),
        Column("against_price", _("The other price"), Type.NUMBER),
        Column("against_ratio", _("The other over the day before"), Type.NUMBER, 8),
    ),
    _changes,
    form=OnePair,
    template="liquidity/coefficient_inputs.html",
    context=_explanation,
)
