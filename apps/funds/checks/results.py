"""One fund's day: the rules' review, compared with its last check and turned into rows to store."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal

from apps.funds import models, stored
from apps.funds.inputs.books import after_splits, strangers
from apps.funds.inputs.series import in_todays_units
from apps.funds.rules import cure, hedge
from apps.funds.rules.episodes import Finding, Findings
from apps.funds.rules.facts import Book, MarketDay
from apps.funds.rules.figures import Check, Figure, Reason, in_order
from apps.funds.rules.review import Review, review
from apps.funds.rules.valuation import Pricing
from apps.market.reading import Market
from apps.tenants.numbers import round_half_up

Hedges = dict[str, hedge.Hedge]


@dataclass(frozen=True)
class Result:
    day: models.FundDay
    checks: list[models.LimitCheck]
    exposures: list[models.Exposure]


def kopecks(figure: Figure | None) -> Decimal | None:
    return None if figure is None or figure.value is None else round_half_up(figure.value, 2)


def result_of(
    fund: models.Fund,
    book: Book | None,
    pricing: Pricing,
    earlier: models.FundDay | None,
    market_of: Callable[[str], MarketDay],
    source: Market,
) -> Result:
    """`earlier` is the fund's last check that had holdings, and `market_of` reads the market that it stored."""
    market = pricing.market
    started = stored.load(earlier.hedges, Hedges) if earlier else {}
    if book is None:
        return _unchecked(fund, market.day, [Reason("no_holdings")])
    if unknown := strangers(book, market):
        return _unchecked(fund, market.day, [Reason("unknown_asset", name) for name in unknown])

    reviewed = review(book, pricing)
    found = [
        Finding(*check.key, False, cure.urgent_clause(check))
        if check.status == "breach"
        else Finding(*check.key, is_warning=True)
        for check in reviewed.checks
        if check.status in ("breach", "warning")
    ]
    if earlier:
        found = [_with_cause(each, reviewed, book, pricing, earlier, market_of, source) for each in found]
    undecided = {check.key for check in reviewed.checks if check.status == "unknown"}

    covers, hedges, exposures = {cover.underlying: cover for cover in book.covers}, {}, []
    for name, exposure in reviewed.exposures.items():
        figures = exposure.long, exposure.short, exposure.aggregate_short, exposure.cover
        row = models.Exposure(fund_id=fund.pk, date=market.day, underlying=name)
        row.long, row.short, row.aggregate_short, row.cover = map(kopecks, figures)
        row.reasons = _dumped(in_order(gap for figure in figures for gap in figure.gaps))
        exposures.append(row)
        if (shorts := exposure.position.shorts) and name in covers:
            today = hedge.Hedge(market.day, shorts, row.aggregate_short, row.cover)
            hedges[name] = start = hedge.starting_point(started.get(name), today)
            row.hedge, row.hedge_since = hedge.effectiveness(start, today), start.day
            if row.hedge == "ineffective":
                found.append(Finding("3.2(4)", name, is_warning=True))
            elif row.hedge == "unknown":
                undecided.add(("3.2(4)", name))
            if covers[name].shorts not in (None, shorts):  # §2.15(7)-(8)
                found.append(Finding("2.15", name, is_warning=True))

    day = _day(fund, market.day, Findings(tuple(found), frozenset(undecided)), hedges)
    day.book, day.assets, day.liquid = stored.dump(book), kopecks(reviewed.assets), kopecks(reviewed.liquid)
    return Result(day, [check_row(fund, market.day, check) for check in reviewed.checks], exposures)


def check_row(fund: models.Fund, day: date, check: Check) -> models.LimitCheck:
    return models.LimitCheck(
        fund_id=fund.pk,
        date=day,
        clause=check.clause,
        subject=check.subject,
        status=check.status,
        value=kopecks(check.value),
        limit=kopecks(check.limit),
        correlation=check.correlation,
        reasons=_dumped(check.reasons),
    )


def _dumped(reasons: tuple[Reason, ...]) -> str:
    return stored.dump(reasons) if reasons else ""


def _day(fund: models.Fund, day: date, findings: Findings, hedges: Hedges) -> models.FundDay:
    warnings = sum(each.is_warning for each in findings.found)
    return models.FundDay(
        fund=fund,
        date=day,
        findings=stored.dump(findings),
        hedges=stored.dump(hedges),
        breaches=len(findings.found) - warnings,
        warnings=warnings,
        unknowns=len(findings.undecided),
    )


def _unchecked(fund: models.Fund, day: date, reasons: list[Reason]) -> Result:
    """Every fund has a check under §2.4, so that is the row which says why there are no others."""
    check = Check("2.4", "", "unknown", reasons=tuple(reasons))
    findings = Findings(undecided=frozenset({check.key}), checked=False)
    return Result(_day(fund, day, findings, {}), [check_row(fund, day, check)], [])


def _with_cause(
    finding: Finding,
    reviewed: Review,
    book: Book,
    pricing: Pricing,
    earlier: models.FundDay,
    market_of: Callable[[str], MarketDay],
    source: Market,
) -> Finding:
    """§3.5: notes the nearest expiry of the options in a new breach, if a move under them caused it."""
    check, market = reviewed.by_key[finding.clause, finding.subject], pricing.market
    options = cure.options_on_securities(check, market)
    if finding.is_warning or finding.urgent_clause or not options:
        return finding
    if any(each.key == finding.key for each in stored.load(earlier.findings, Findings).found):
        return finding
    held = stored.load(earlier.book, Book).holdings
    untraded = replace(book, holdings=after_splits(held, earlier.date, market.day, source))
    if strangers(untraded, market):
        return finding
    old = market_of(earlier.market).quotes
    unmoved = {
        name: old[name]._replace(price=in_todays_units(old[name].price, name, earlier.date, market.day, source))
        for name in {each.underlying for each in options} & old.keys()
    }
    at_old_prices = review(book, Pricing(replace(market, quotes=market.quotes | unmoved)))
    if not cure.caused_by_move(check, at_old_prices, review(untraded, pricing)):
        return finding
    moved = [
        each
        for each in options
        if each.underlying in unmoved and unmoved[each.underlying].price != market.quotes[each.underlying].price
    ]
    return finding._replace(option_last_day=min(each.last_day for each in moved or options))
