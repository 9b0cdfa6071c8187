"""§14: the tests that every listed security gets after each close."""

from datetime import date
from fractions import Fraction

from django.db import transaction
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from apps.exchange.liquidity import morning, quarterly, results
from apps.exchange.liquidity.models import Morning
from apps.exchange.liquidity.wording import listed, sentences
from apps.exchange.prices import reading
from apps.exchange.surveillance import basis, cases
from apps.exchange.surveillance.basis import Limit
from apps.exchange.surveillance.duties import RUN_TESTS
from apps.exchange.surveillance.models import Check, Clause, Finding, Review
from apps.exchange.surveillance.parameters import policy_on
from apps.exchange.surveillance.rules import deviations
from apps.exchange.surveillance.rules.deviations import FEW_PERSONS, Trades
from apps.exchange.surveillance.rules.thresholds import Threshold
from apps.exchange.surveillance.tape import PLACES, Tape, judge
from apps.market.reading import Market
from apps.tenants.actors import Actor
from apps.tenants.numbers import round_half_up
from apps.tenants.phrases import phrase

Outcome = Check.Outcome
NO_TAPE = _("Only daily history is loaded for this day, and it does not say who traded.")
NO_CODES = _("Some trades have no client or member code, so not every person is known.")
NO_PRICES = _("The day has no opening or closing price.")


def run_tests(actor: Actor, day: date) -> Review:
    calendar = Market().calendar
    expected = calendar.is_trading(day) and day <= timezone.localdate()
    with results.calculating(Review, day, calendar.add_trading_days(day, -1), expected=expected) as review:
        results.require_trading(calendar, day)
        policy = policy_on(day)
        results.require_closed(actor, day)
        limits: dict[str, Limit] = {}
        if ranking := quarterly.in_force(day):
            figures = results.done(Morning).filter(day=day, changes=0).first() or morning.prepare(actor, day)
            used = basis.of(ranking, figures, policy)
            review.quarter, review.basis_file = used.quarter, results.save_inputs(used, review.basis_file)
            review.remark, limits = basis.about_list(used, day), used.limits()
        else:
            review.quarter = review.basis_file = ""
            review.remark = phrase(basis.NO_LIST, day=listed([day]))
        tape, prices = Tape(day, limits), reading.daily(actor.organisation, day, day).get(day, {})
        tested = [_check(tape, limit, prices.get(ticker)) for ticker, limit in limits.items()]
        checks, findings = [check for check, _found in tested], [each for _check, found in tested for each in found]
        for finding in findings:
            finding.basis_file = review.basis_file
            tape.keep(finding)
        _store(actor, review, checks, findings)
    return review


def _check(tape: Tape, limit: Limit, prices: reading.DailyPrice | None) -> tuple[Check, list[Finding]]:
    ticker, threshold = limit.security.ticker, limit.threshold
    trades = tape.trades(ticker)
    persons = len(trades.persons)
    check = Check(ticker=ticker, outcome=Outcome.UNTESTED, trades=len(trades), persons=persons, remark=limit.gap)
    if threshold:
        check.fall, check.rise = threshold.fall, threshold.rise
    findings: list[Finding] = []
    if not trades and prices and prices.trades != 0:
        check.trades, check.persons, check.remark = prices.trades, None, NO_TAPE
    elif not trades:
        check.outcome = Outcome.NO_TRADES
    elif threshold and persons > FEW_PERSONS:
        findings = _each_person(tape, check, trades, threshold)
    elif threshold and not trades.lacks_codes:
        findings = _two_persons(tape, check, trades, threshold, prices)
    if trades.lacks_codes:
        check.outcome, check.remark = Outcome.UNTESTED, sentences([NO_CODES, check.remark])
    if findings:
        check.outcome = Outcome.SIGNIFICANT
    return check, findings


def _two_persons(
    tape: Tape, check: Check, trades: Trades, threshold: Threshold, prices: reading.DailyPrice | None
) -> list[Finding]:
    check.clause = Clause.TWO_PERSONS
    if not (prices and prices.open and prices.close):
        check.remark = NO_PRICES
        return []
    finding = _draft(tape, check, trades.persons.tolist())
    judge(finding, deviations.close_against_open(Fraction(prices.close), Fraction(prices.open)), threshold)
    check.outcome, check.largest = Outcome.WITHIN, finding.deviation
    return [finding] if finding.is_significant else []


def _each_person(tape: Tape, check: Check, trades: Trades, threshold: Threshold) -> list[Finding]:
    found = deviations.without_each_person(trades, threshold)
    check.clause, check.outcome = Clause.WITHOUT_PERSON, Outcome.WITHIN
    check.largest = None if found.largest is None else round_half_up(found.largest, PLACES)
    if found.in_every_trade:
        text = _("%(persons)s is a party to every trade, so no price remains to compare with.")
        check.remark = phrase(text, persons=listed([tape.directory.code(each) for each in found.in_every_trade]))
    findings = (judge(_draft(tape, check, [number]), each, threshold) for number, each in found.significant.items())
    return sorted(findings, key=lambda finding: finding.person)


def _draft(tape: Tape, check: Check, persons: list[int]) -> Finding:
    finding = Finding(day=tape.day, ticker=check.ticker, clause=check.clause)
    finding.name_persons(map(tape.directory.code, persons))
    return finding


@transaction.atomic
def _store(actor: Actor, review: Review, checks: list[Check], findings: list[Finding]) -> None:
    results.store(review)
    review.checks.all().delete()
    for check in checks:
        check.review = review
    Check.objects.bulk_create(checks)
    RUN_TESTS.complete(review.day.isoformat())
    untested = {check.ticker for check in checks if check.outcome == Outcome.UNTESTED}
    cases.reconcile(actor, review.day, findings, untested)
