from dataclasses import replace
from datetime import timedelta
from decimal import Decimal as D

import pytest

from apps.funds.rules.facts import IssuerEvent, Repo
from tests.funds.rules.world import TODAY, book, check, market, reviewed, without

BUY = Repo("R", "buy", "A", D(100), D(9000), D("9000.01"), TODAY, TODAY + timedelta(30))
SELL = replace(BUY, side="sell", second_sum=D("8999.99"))


def broken(repo, *events, **fund):
    found = check(book(repos=[repo], **fund), "4.1", "R", market(events=events))
    assert found.status == ("breach" if found.reasons else "ok")
    return [reason.clause for reason in found.reasons]


def event(name, days_ago, ticker="A", issuer="Alpha", ended=None):
    return IssuerEvent(ticker, issuer, name, TODAY - timedelta(days_ago), ended)


@pytest.mark.parametrize(
    ("repo", "clauses"),
    [
        (BUY, []),
        (SELL, []),
        (replace(BUY, on_exchange=False), ["4.1(1)"]),
        (replace(BUY, second_sum=D(9000)), ["4.1(2)"]),
        (replace(SELL, second_sum=D(9000)), ["4.1(3)"]),
        (replace(BUY, second_leg=TODAY + timedelta(31)), ["4.1(5)"]),
    ],
)
def test_terms(repo, clauses):
    assert broken(repo) == clauses


@pytest.mark.parametrize(
    "name", ["reorganisation", "conversion", "early-redemption", "refusal", "deferral", "bankruptcy"]
)
def test_a_disclosure_bars_repos_from_its_day_until_it_ends(name):
    clause = "4.1(8)" if name == "bankruptcy" else "4.1(6)"
    assert broken(BUY, event(name, 0)) == broken(BUY, event(name, 5, ended=TODAY + timedelta(1))) == [clause]
    assert broken(BUY, event(name, -1)) == broken(BUY, event(name, 5, ended=TODAY)) == []


def test_an_issuers_fate_concerns_all_its_securities_and_a_conversion_only_one():
    assert broken(BUY, event("bankruptcy", 1, "AP")) == ["4.1(8)"]
    assert broken(BUY, event("conversion", 1, "AP"), event("bankruptcy", 1, "B", "Beta")) == []


def test_payments_may_be_six_days_overdue_but_not_seven():
    assert (broken(BUY, event("overdue", 6)), broken(BUY, event("overdue", 7))) == ([], ["4.1(7)"])


@pytest.mark.parametrize(
    ("repos", "qualified", "clause", "asset", "least", "less"),
    [
        ([BUY], False, "4.1(4)", "A", 100, 99),
        ([BUY, replace(BUY, number="S")], False, "4.1(4)", "A", 200, 199),
        ([SELL], False, "4.1(4)", "RUB", 9000, "8999.99"),
        ([BUY], True, "4.2", "A", 80, 79),
        ([SELL], True, "4.2", "RUB", 7200, "7199.99"),
    ],
)
def test_the_fund_keeps_what_it_received(repos, qualified, clause, asset, least, less):
    def status(held):
        return check(book(repos=repos, qualified=qualified, **{asset: held}), clause, asset).status

    assert (status(least), status(less)) == ("ok", "breach")


def test_what_must_be_kept_is_checked_without_a_price():
    assert check(book(A=99, repos=[BUY]), "4.1(4)", "A", without("quotes", "A")).status == "breach"


@pytest.mark.parametrize(
    ("repo", "fund", "clauses"),
    [
        (SELL, {"qualified": True}, {"4.2"}),
        (SELL, {"kind": "military"}, set()),
        (replace(SELL, redemption=True), {"kind": "open"}, set()),
        (replace(SELL, redemption=True), {"kind": "pension-savings"}, {"4.1", "4.1(4)"}),
        (replace(BUY, redemption=True), {"kind": "open"}, {"4.1", "4.1(4)"}),
    ],
)
def test_exemptions(repo, fund, clauses):
    assert {each.clause for each in reviewed(book(repos=[repo], **fund)).checks if each.clause > "4"} == clauses
