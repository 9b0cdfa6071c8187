"""The figures behind a result, worked out again from the inputs stored with it."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from apps.funds import columns, stored, wording
from apps.funds.access import READERS
from apps.funds.checks.results import kopecks
from apps.funds.checks.running import stored_market
from apps.funds.columns import coefficient, money
from apps.funds.forms import CheckedDayForm, FundField
from apps.funds.models import Exposure, Fund, FundDay, LimitCheck
from apps.funds.rules.cover import CoverValue
from apps.funds.rules.facts import Book, MarketDay
from apps.funds.rules.figures import Check, Term, exactly
from apps.funds.rules.hedge import Hedge
from apps.funds.rules.review import Review, review
from apps.funds.rules.valuation import Pricing
from apps.tabular.reporting import Column, Report, Row, Type
from apps.tabular.reporting.charts import Chart, Series
from apps.tenants.actors import Actor
from apps.tenants.errors import Refusal
from apps.tenants.phrases import Text

DAYS_DRAWN = 250
COVER_CLAUSES = ("2.8", "2.10", "2.11", "2.12")
FORMULAS: dict[str, Text] = {
    "": _(
        "Each side adds contracts × units in a contract × the underlying's price; of a category's calls and puts, "
        "only the more numerous count. The aggregate short counts both, calls by Δ and puts by 1 − Δ."
    ),
    "1.9": _("The contract is exchange-traded, and the exchange discloses what is needed to value it."),
    "2.1": _("holding + long position ≤ share × assets"),
    "2.2": _("long positions on indices of this kind ≤ min(30 per cent, the kind's limit) × assets"),
    "2.3": _("holding ≤ share × assets"),
    "2.4": _("all long positions ≤ liquid assets"),
    "2.6": _("short position ≤ the tightest share allowed for the underlying × assets"),
    "2.7": _("all short positions ≤ assets × 1.2"),
    "2.8": _("futures sold + calls sold × Δ + puts bought × (1 − Δ) ≤ Σ worth of each item × its beta"),
    "2.10": _("Securities cover securities and indices, commodities cover commodities, and a currency covers itself."),
    "2.11": _("A cover holds no short-side contract, and nothing in another cover, bought under a repo or owed."),
    "2.12": _("correlation ≥ 0.7 on the working day before joining, and ≥ 0.5 today; alone or as one pool"),
    "3.2": _("what the limit applies to ≤ the manager's own share × assets"),
    "4.1": _("On an exchange, at a gain to the fund, for at most 30 days, in a security of a sound issuer."),
    "4.1(4)": _("received under open repos ≤ held"),
    "4.2": _("0.8 × received under open repos ≤ held"),
}
PARTS = {
    "value": _("Value"),
    "long": _("Long position"),
    "short": _("Short position"),
    "aggregate_short": _("Aggregate short"),
    "cover": _("Cover"),
    "liquid": _("Liquid assets"),
    "assets": _("Assets"),
}
BASES = {"assets": _("Assets"), "liquid": _("Liquid assets"), "cover": _("Cover"), "holding": _("Held")}
TESTS = {
    "own": _("The same underlying"),
    "alone": _("Passes alone"),
    "pool": _("In the pool"),
    "excluded": _("Does not count"),
}
TERM_COLUMNS = (
    columns.ASSET,
    Column("role", _("Held as"), choices=wording.ROLES),
    columns.QUANTITY,
    Column("size", _("Units in a contract"), Type.NUMBER),
    Column("price", _("Price, roubles"), Type.NUMBER),
    Column("price_date", _("Price as of"), Type.DATE),
    Column("weight", _("Weight"), Type.NUMBER, help=_("Δ for a call, 1 − Δ for a put")),
)
TEST_COLUMNS = (
    Column("test", _("Correlation test"), choices=TESTS),
    Column("joined", _("Joined on"), Type.DATE),
    coefficient("at_entry", _("Correlation before joining")),
    coefficient("correlation", _("Correlation")),
    coefficient("beta", _("Beta counted")),
)
CHANGE_COLUMNS = (
    Column("day", _("Date"), Type.DATE),
    Column("item", _("The pool over its day before"), Type.NUMBER, 6),
    Column("against", _("The underlying over its day before"), Type.NUMBER, 6),
)
AMOUNT = money("amount", _("Amount, roubles"))


class WorkingsForm(CheckedDayForm):
    fund = FundField()
    clause = forms.ChoiceField(
        label=_("Clause"), choices=[*((each, each) for each in FORMULAS), ("assets", _("Assets"))], required=False
    )
    subject = forms.CharField(label=_("Applies to"), required=False, max_length=300)


@dataclass(frozen=True)
class Recalled:
    day: FundDay
    market: MarketDay
    review: Review


def recall(fund: Fund, day: date) -> Recalled:
    result = FundDay.objects.filter(fund=fund, date=day).first()
    if result is None:
        raise Refusal(_("This fund has not been checked for that day."))
    if not result.book:
        raise Refusal(wording.told(LimitCheck.objects.get(fund=fund, date=day).reasons))
    market = stored_market(result.market)
    return Recalled(result, market, review(stored.load(result.book, Book), Pricing(market)))


def _term_row(term: Term, market: MarketDay) -> dict[str, Any]:
    contract = market.contracts.get(term.asset)
    quote = market.quotes.get(contract.underlying if contract else term.asset)
    price, weight = term.price.value if term.quantity else None, term.weight.value
    return {
        "asset": term.asset,
        "role": term.role if term.role in wording.ROLES else "",
        "quantity": term.quantity,
        "size": term.size if contract else None,
        "price": price and wording.trimmed(price),
        "price_date": quote and quote.day,
        "weight": weight if weight != 1 else None,
        "amount": kopecks(term.amount),
        "reason": wording.told(sorted(term.amount.gaps, key=lambda gap: gap.code)),
    }


def _cover_rows(cover: CoverValue, market: MarketDay) -> Iterable[Row]:
    for line in cover.lines:
        row, tested = _term_row(line.worth, market), cover.pool if line.basis == "pool" else line.alone
        why = wording.told([*line.reasons, *(line.alone.faults if line.alone else ())])
        yield {
            **row,
            "test": line.basis,
            "joined": line.item.joined,
            "at_entry": tested and tested.at_entry,
            "correlation": tested and tested.today,
            "beta": line.beta,
            "amount": kopecks(line.counts),
            "reason": "; ".join(filter(None, [row["reason"], why])),
        }


def _check(recalled: Recalled, options: dict[str, Any]) -> Check:
    check = recalled.review.by_key.get((options["clause"], options["subject"]))
    if check is None:
        raise Refusal(_("This fund had no such check or position on that day."))
    return check


@exactly
def _parts(recalled: Recalled, options: dict[str, Any]) -> dict[str, list[Row]]:
    reviewed, clause = recalled.review, options["clause"]
    exposure = reviewed.exposures.get(options["subject"])
    terms: dict[str, Iterable[Term]]
    if clause == "assets":
        terms = {"assets": reviewed.held, "liquid": reviewed.liquid_held}
    elif not clause and exposure:
        terms = {name: getattr(exposure.position, name) for name in ("long", "short", "aggregate_short")}
    else:
        terms = {"value": _check(recalled, options).terms, "liquid": reviewed.liquid_held if clause == "2.4" else ()}
    parts: dict[str, list[Row]] = {
        part: [_term_row(term, recalled.market) for term in each] for part, each in terms.items()
    }
    if exposure and clause in ("", *COVER_CLAUSES):
        parts["cover"] = list(_cover_rows(exposure.cover_value, recalled.market))
    return {part: rows for part, rows in parts.items() if rows}


def _rows(actor: Actor, options: dict[str, Any]) -> list[Row]:
    parts = _parts(recall(options["fund"], options["date"]), options)
    return [{**row, "part": part} for part, rows in parts.items() for row in rows]


def _history(options: dict[str, Any]) -> Chart:
    fund, clause, subject = options["fund"], options["clause"], options["subject"]
    rows: Any
    if clause == "assets":
        rows, labels = FundDay.objects.all(), {name: PARTS[name] for name in ("assets", "liquid")}
    elif not clause:
        rows = Exposure.objects.filter(underlying=subject)
        labels = {name: PARTS[name] for name in ("long", "short", "aggregate_short", "cover")}
    else:
        rows = LimitCheck.objects.filter(clause=clause, subject=subject)
        labels = {"correlation": _("Correlation")} if clause == "2.12" else {"value": _("Value"), "limit": _("Limit")}
    days = rows.filter(fund=fund, date__lte=options["date"]).order_by("-date").values("date", *labels)[:DAYS_DRAWN]
    return Chart(
        _("History"),
        [
            Series(label, {day["date"]: day[name] for day in days}, "dashed" if name in ("limit", "cover") else "line")
            for name, label in labels.items()
        ],
    )


def _shown(part: str) -> list[Column]:
    if part != "cover":
        return list(TERM_COLUMNS)
    return [column for column in (*TERM_COLUMNS, *TEST_COLUMNS) if column.name not in ("role", "price_date")]


@exactly
def _context(actor: Actor, options: dict[str, Any]) -> dict[str, Any]:
    fund, clause, subject = options["fund"], options["clause"], options["subject"]
    recalled = recall(fund, options["date"])
    tables = [
        {
            "title": PARTS[part],
            "columns": [*columns.filled(_shown(part), rows), AMOUNT],
            "rows": rows,
        }
        for part, rows in _parts(recalled, options).items()
    ]
    name = wording.CHECKS.get(clause) or (_("Assets") if clause else _("Open positions"))
    context: dict[str, Any] = {
        "title": " · ".join(str(each) for each in (fund, name, wording.subject_name(subject)) if each),
        "formula": FORMULAS.get(clause),
        "tables": tables,
        "history": _history(options),
        "day": recalled.day,
        "fund_url": columns.fund_url(fund.code, options["date"]),
        "assets_url": columns.address("report-workings", fund=fund.code, date=options["date"], clause="assets"),
    }
    if clause in wording.CHECKS:
        check = _check(recalled, options)
        context |= {"check": check, "status": wording.STATUSES[check.status], "tone": wording.TONES[check.status]}
        context["reasons"] = wording.sentences(check.reasons)
        if check.bound:
            context |= {"basis": BASES[check.bound.basis], "share": wording.trimmed(check.bound.share * 100)}
    if (exposure := recalled.review.exposures.get(subject)) and clause in ("", *COVER_CLAUSES):
        context |= {"exposure": exposure, "hedge": stored.load(recalled.day.hedges, dict[str, Hedge]).get(subject)}
        context |= {
            "change_columns": CHANGE_COLUMNS,
            "changes": [each._asdict() for each in exposure.cover_value.changes],
        }
    return context


Report(
    "workings",
    _("Workings"),
    READERS,
    (Column("part", _("Part"), choices=PARTS), *TERM_COLUMNS, *TEST_COLUMNS, AMOUNT, columns.REASON),
    _rows,
    WorkingsForm,
    help=_(
        "The lines behind one check. With no clause, behind the position on a subject; with “assets”, the holdings."
    ),
    template="funds/workings.html",
    context=_context,
)
