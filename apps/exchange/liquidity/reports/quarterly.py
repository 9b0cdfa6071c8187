"""A quarter's measures, its list, and how one weight adds up."""

from dataclasses import replace
from fractions import Fraction
from typing import Any

from django.utils.html import format_html
from django.utils.translation import gettext_lazy as _

from apps.exchange.liquidity import publications as public
from apps.exchange.liquidity import results
from apps.exchange.liquidity.access import CALCULATORS
from apps.exchange.liquidity.forms import LatestQuarter
from apps.exchange.liquidity.models import Ranking, Standing
from apps.exchange.liquidity.reports.common import SECTION, caveats, one_of, report_url, state_of
from apps.exchange.liquidity.rules import ranking
from apps.exchange.liquidity.rules.quarters import Quarter
from apps.exchange.liquidity.wording import MEASURES, SHORT_VERDICTS, VERDICTS
from apps.exchange.prices.access import READERS
from apps.market.reading import Market
from apps.tabular.reporting import Column, Link, Report, Row, Type
from apps.tabular.reporting.cells import badge, show
from apps.tenants.actors import Actor
from apps.tenants.errors import Refusal
from apps.tenants.forms import CodeField
from apps.tenants.numbers import round_half_up

TICKER = replace(public.TICKER, link=lambda row: report_url("weight", quarter=row["quarter"], ticker=row["ticker"]))
WEIGHT = Column("weight", _("Final weight, per cent"), Type.NUMBER, 4, help="§§6-8")
VALUE = Column("value", MEASURES["value"], Type.NUMBER, 2, cell=lambda row: show(round_half_up(row["value"], 0)))
REASON = Column("reason", _("Why it is in or out"), choices=VERDICTS, help="§5")
CHANGE = Column(
    "change",
    _("Since last quarter"),
    choices={"added": _("Added"), "removed": _("Removed"), "kept": _("Still listed")},
    tones={"added": "warn", "removed": "good", "kept": "muted"},
)
RUN = Link(_("Calculate a quarter"), "job-illiquid-list", CALCULATORS)


def _standings(quarter: Quarter) -> dict[str, Standing]:
    rows = Standing.objects.filter(ranking__day=quarter.last).select_related("ranking")
    return {row.ticker: row for row in sorted(rows, key=lambda row: (row.kind, -row.weight, row.ticker))}


def _require_ranked(options: dict[str, Any]) -> None:
    if not results.done(Ranking).filter(day=options["quarter"].last).exists():
        text = _("The list for %(quarter)s has not been calculated. Run the job “illiquid-list” first.")
        raise Refusal(text, quarter=options["quarter"])


def _liquidity(actor: Actor, options: dict[str, Any]) -> list[Row]:
    quarter, market = options["quarter"], Market()
    before = _standings(quarter.previous)

    def row(now: Standing) -> Row:
        then = before.get(now.ticker)
        change = {(False, True): "added", (True, False): "removed", (True, True): "kept"}
        return {
            **public.described(market, now),
            "quarter": quarter,
            "reason": now.verdict,
            "publish_by": now.ranking.publish_by,
            "in_force_from": now.ranking.in_force_from,
            "previous_weight": then and then.weight,
            "change": change.get((bool(then and then.illiquid), now.illiquid), "") if before else "",
        }

    return [row(standing) for standing in _standings(quarter).values()]


def _short_reason(row: Row) -> str:
    word = badge(f"{show(row['illiquid'])}: {SHORT_VERDICTS[row['reason']]}", "warn" if row["illiquid"] else "muted")
    return format_html('<span title="{}">{}</span>', VERDICTS[row["reason"]], word)


def _summary(actor: Actor, options: dict[str, Any]) -> dict[str, Any]:
    quarter = options["quarter"]
    now, before = (
        {ticker for ticker, row in _standings(each).items() if row.illiquid} for each in (quarter, quarter.previous)
    )
    return {
        **state_of(Ranking, quarter.last, public.ILLIQUID_LIST, str(quarter)),
        "listed": len(now),
        "has_previous": Standing.objects.filter(ranking__day=quarter.previous.last).exists(),
        "added": sorted(now - before),
        "removed": sorted(before - now),
    }


Report(
    "liquidity",
    _("Quarterly weights"),
    READERS,
    (
        TICKER,
        replace(public.NAME, on_page=False),
        public.KIND,
        *(VALUE if name == "value" else Column(name, label, Type.COUNT) for name, label in MEASURES.items()),
        WEIGHT,
        Column("previous_weight", _("Last quarter's weight"), Type.NUMBER, 4, on_page=False),
        Column("illiquid", _("Illiquid"), Type.FLAG, on_page=False),
        replace(REASON, cell=_short_reason),
        replace(CHANGE, on_page=False),
    ),
    _liquidity,
    form=LatestQuarter,
    require=_require_ranked,
    warnings=lambda options: caveats(Ranking, options["quarter"].last),
    section=SECTION,
    order=20,
    help=_("Every security's seven measures and its weight among its own kind. A ticker opens the calculation."),
    empty=_("This quarter has no list yet. It needs every trading day closed, and codes on all its trades."),
    links=[RUN],
    template="liquidity/quarter.html",
    context=_summary,
)
Report(
    "illiquid-list",
    _("Illiquid securities"),
    READERS,
    (
        TICKER,
        public.NAME,
        public.KIND,
        WEIGHT,
        REASON,
        CHANGE,
        Column("publish_by", _("Publish by"), Type.DATE, on_page=False),
        replace(public.IN_FORCE_FROM, on_page=False),
    ),
    lambda actor, options: [row for row in _liquidity(actor, options) if row["illiquid"]],
    form=LatestQuarter,
    require=_require_ranked,
    warnings=lambda options: caveats(Ranking, options["quarter"].last),
    section=SECTION,
    order=10,
    help=public.ILLIQUID_LIST.help,
    empty=_("No security is listed for this quarter, or its list is not calculated yet."),
    links=[RUN],
    template="liquidity/quarter.html",
    context=_summary,
)


class OneWeight(LatestQuarter):
    ticker = CodeField(label=_("Ticker"))


def _measures(standing: Standing) -> ranking.Measures:
    values = {name: getattr(standing, name) for name in ranking.COEFFICIENTS}
    return ranking.Measures(**{**values, "value": Fraction(standing.value)})


def _own_and_peers(options: dict[str, Any]) -> tuple[Standing, list[Standing]]:
    standings = _standings(options["quarter"])
    own = standings[one_of(standings, options["ticker"])]
    return own, [each for each in standings.values() if each.kind == own.kind]


def _parts(actor: Actor, options: dict[str, Any]) -> list[Row]:
    own, peers = _own_and_peers(options)
    return [
        {
            **vars(share),
            **{end: round_half_up(getattr(share, end), 2 * (share.measure == "value")) for end in ("own", "largest")},
            "leader": max(peers, key=lambda each: getattr(each, share.measure)).ticker if share.largest else None,
            "coefficient": ranking.COEFFICIENTS[share.measure],
        }
        for share in ranking.shares(_measures(own), ranking.largest_of(map(_measures, peers)))
    ]


def _verdict(actor: Actor, options: dict[str, Any]) -> dict[str, Any]:
    own, _peers = _own_and_peers(options)
    return {"standing": own, "reason": VERDICTS[own.verdict], "floor": ranking.value_floor(own.kind)}


Report(
    "weight",
    _("How a weight adds up"),
    READERS,
    (
        Column("measure", _("Measure"), choices=MEASURES),
        Column("own", _("This security"), Type.NUMBER),
        Column("largest", _("Largest of its kind"), Type.NUMBER),
        Column("leader", _("Held by")),
        Column("per_cent", _("Per cent of the largest"), Type.NUMBER, 4, help="§7"),
        Column("coefficient", _("Coefficient"), Type.COUNT, help="§8"),
        Column("points", _("Part of the weight"), Type.NUMBER, 4, help="§6"),
    ),
    _parts,
    form=OneWeight,
    template="liquidity/weight.html",
    context=_verdict,
)
