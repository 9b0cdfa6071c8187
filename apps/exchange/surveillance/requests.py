"""§15: the regulator's requests, and the tests that are made only for them."""

from dataclasses import dataclass
from datetime import date, datetime, time
from decimal import Decimal
from fractions import Fraction

from django.db import transaction
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from apps.exchange.liquidity import index_history, results
from apps.exchange.liquidity.parameters import MAIN_INDEX
from apps.exchange.liquidity.wording import NOT_CLOSED, listed, sentences
from apps.exchange.prices import pending, reading
from apps.exchange.prices.schedule import end_of, since_midnight
from apps.exchange.prices.tape.tables import time_of_day
from apps.exchange.surveillance import basis, cases
from apps.exchange.surveillance.access import REVIEWERS
from apps.exchange.surveillance.duties import ANSWER_REQUEST
from apps.exchange.surveillance.models import Clause, Finding, Request
from apps.exchange.surveillance.parameters import HALT_FACTOR, HALT_INDEX
from apps.exchange.surveillance.review import NO_CODES, NO_PRICES
from apps.exchange.surveillance.rules import deviations
from apps.exchange.surveillance.rules.deviations import FEW_PERSONS, Comparison
from apps.exchange.surveillance.rules.thresholds import Threshold
from apps.exchange.surveillance.tape import Tape, judge
from apps.market.reading import Market
from apps.tenants import audit
from apps.tenants.actors import Actor
from apps.tenants.errors import Refusal
from apps.tenants.locks import lock_until_commit
from apps.tenants.numbers import round_half_up
from apps.tenants.phrases import Text, phrase
from apps.tenants.scope import current_organisation, org_url


@dataclass(frozen=True)
class Question:
    """For §13.1, `day` is the first trading day after the news."""

    clause: str
    ticker: str
    day: date
    news_time: time | None = None
    persons: tuple[str, ...] = ()
    #: The halt index's overnight move in per cent, when the portal does not hold that index's opening value.
    index_move: Decimal | None = None


def url_of(request: Request) -> str:
    return org_url("regulator-request", pk=request.pk)


@transaction.atomic
def record(actor: Actor, reference: str, received: date, answer_by: date | None, note: str) -> Request:
    actor.require(REVIEWERS)
    lock_until_commit("cases")
    if Request.objects.filter(reference=reference, received=received).exists():
        raise Refusal(_("This request is recorded already. Open it to add a test."))
    request = Request.objects.create(
        reference=reference, received=received, answer_by=answer_by, note=note, recorded_by=actor.name
    )
    if answer_by:
        ANSWER_REQUEST.open(str(request.pk), end_of(answer_by), reference, url_of(request))
    audit.record(actor, "regulator_request.recorded", reference, after=audit.snapshot(request, "received", "answer_by"))
    return request


@transaction.atomic
def mark_answered(actor: Actor, request: Request, answer: str) -> None:
    actor.require(REVIEWERS)
    if not Request.objects.filter(pk=request.pk, answered_at=None).update(answered_at=timezone.now(), answer=answer):
        raise Refusal(_("This request is answered already."))
    ANSWER_REQUEST.complete(str(request.pk))
    audit.record(actor, "regulator_request.answered", request.reference)


@transaction.atomic
def run_test(actor: Actor, request: Request, question: Question) -> Finding:
    """A test that cannot be made is recorded too, with the reason: that is part of the answer."""
    actor.require(REVIEWERS)
    day, tape = question.day, Tape(question.day, [question.ticker])
    finding = Finding(request=request, day=day, ticker=question.ticker, clause=question.clause)
    if question.clause == Clause.WITHOUT_PERSON:
        finding.name_persons(question.persons)
    if question.clause == Clause.INTRADAY and question.news_time is not None:
        finding.news_at = timezone.make_aware(datetime.combine(day, question.news_time))
    threshold, about_threshold = _threshold(finding)
    try:
        comparison, about_test = TESTS[question.clause](question, tape)
        judge(finding, comparison, threshold)
    except Refusal as refusal:
        about_test = refusal.message
    waiting = _("New data for this day or an earlier one was waiting to be priced.") if pending.affects(day) else ""
    finding.remark = sentences([about_test, about_threshold, waiting])
    tape.keep(finding)
    finding.save()
    asked = audit.snapshot(finding, "id", "day", "ticker", "clause", "is_significant")
    audit.record(actor, "regulator_request.tested", request.reference, after=asked)
    if finding.is_significant:
        cases.announce(day, [cases.open_case(actor, finding)])
    return finding


def _threshold(finding: Finding) -> tuple[Threshold | None, Text]:
    try:
        used = basis.current(finding.day)
    except Refusal as refusal:
        return None, refusal.message
    limit = used.limits().get(finding.ticker)
    if limit is None:
        return None, phrase(_("It is not on the list for %(quarter)s, so it has no threshold."), quarter=used.quarter)
    finding.basis_file = results.save_inputs(used)
    return limit.threshold, sentences([limit.gap, basis.about_list(used, finding.day)])


def _prices(ticker: str, day: date) -> reading.DailyPrice:
    prices = reading.daily(current_organisation(), day, day, [ticker]).get(day, {}).get(ticker)
    if prices is None:
        raise Refusal(NOT_CLOSED, days=listed([day]))
    return prices


def _overnight(question: Question, tape: Tape) -> tuple[Comparison, Text]:
    market, day = Market(), question.day
    before = market.calendar.add_trading_days(day, -1)
    first, last = _prices(question.ticker, day).first_current, _prices(question.ticker, before).last_current
    if not first or not last:
        raise Refusal(_("The security has no current prices on %(days)s."), days=listed([before if first else day]))
    if question.index_move is None:
        index, move = _index_move(market, before, day)
    else:
        index, move = _("as entered"), Fraction(question.index_move)
    factor = HALT_FACTOR.required_on(day)
    last_restated = Fraction(last) / market.split_ratio(question.ticker, before, day)
    text = _("The index (%(index)s) moved by %(move)s per cent overnight; the factor on it is %(factor)s.")
    remark = phrase(text, index=index, move=listed([round_half_up(move, 4)]), factor=listed([factor]))
    return deviations.overnight(Fraction(first), last_restated, move, Fraction(factor)), remark


def _index_move(market: Market, before: date, day: date) -> tuple[Text, Fraction]:
    code = HALT_INDEX.on(day) or MAIN_INDEX.on(day)
    index = index_history.find(market, code)
    by_hand = _("Add the test again with the index's move entered.")
    if index is None:
        raise Refusal(sentences([index_history.why_none(code), by_hand]))
    rows = market.daily_prices(before, day, [index.ticker]).get(index.ticker, {})
    opening, closing = getattr(rows.get(day), "open", None), getattr(rows.get(before), "close", None)
    if not opening or not closing:
        text = _("The index %(index)s lacks that day's opening value or the closing value before it.")
        raise Refusal(sentences([phrase(text, index=index.ticker), by_hand]))
    return index.ticker, Comparison(Fraction(opening), Fraction(closing)).deviation


def _intraday(question: Question, tape: Tape) -> tuple[Comparison, Text]:
    close = _prices(question.ticker, question.day).close
    if not close:
        raise Refusal(NO_PRICES)
    before_news = time_of_day(tape.rows(question.ticker)) < since_midnight(question.news_time or time())
    comparison = deviations.after_news(Fraction(close), tape.trades(question.ticker), before_news)
    if comparison is None:
        raise Refusal(_("No trade was made before that time."))
    return comparison, ""


def _group(question: Question, tape: Tape) -> tuple[Comparison, Text]:
    _prices(question.ticker, question.day)
    trades = tape.trades(question.ticker)
    numbers = {code: tape.directory.number(code) for code in question.persons}
    group = {code: number for code, number in numbers.items() if number is not None and number in trades.persons}
    absent = [code for code in question.persons if code not in group]
    remark = sentences(
        [
            phrase(_("These persons made no trade in it that day: %(persons)s."), persons=listed(absent))
            if absent
            else "",
            NO_CODES if trades.lacks_codes else "",
        ]
    )
    if not group:
        raise Refusal(remark)
    if len(trades.persons) <= FEW_PERSONS:
        raise Refusal(sentences([_("No more than two persons traded, so §13.3 applies instead."), remark]))
    comparison = deviations.without_group(trades, group.values())
    if comparison is None:
        raise Refusal(
            sentences([_("The group is a party to every trade, so no price remains to compare with."), remark])
        )
    return comparison, remark


TESTS = {Clause.OVERNIGHT.value: _overnight, Clause.INTRADAY.value: _intraday, Clause.WITHOUT_PERSON.value: _group}
