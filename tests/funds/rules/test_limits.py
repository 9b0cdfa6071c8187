from dataclasses import replace
from datetime import time

import pytest

from tests.funds.rules.world import SOUND, book, check, codes, cover, limit, market, reviewed, without

# Each fund has assets of 100,000. The last column is a contract whose number takes it exactly to the limit.
A10, SHARES = limit("A", 10), limit("share", 20, "kind")
ON_THE_LIMIT = [
    ("2.1", "A", {"A": 50, "RUB": 95000, "limits": [A10]}, ("A6", 5)),
    ("2.1", "A", {"RUB": 100000, "limits": [A10]}, ("A6", 10)),
    ("2.1", "A", {"A": 50, "RUB": 95000, "limits": [A10], "qualified": True}, ("A6", 7)),
    ("2.1", "Alpha", {"AP": 50, "RUB": 95000, "limits": [limit("Alpha", 10, "issuer")]}, ("A6", 5)),
    ("2.1", "share", {"B": 100, "RUB": 95000, "limits": [SHARES]}, ("A6", 15)),
    ("2.1", "G", {"B": 100, "RUB": 95000, "limits": [limit("G", 10, "group", members="AB")]}, ("A6", 5)),
    ("2.1", "currency", {"USD": 50, "RUB": 95000, "limits": [limit("currency", 10, "kind")]}, ("USD6", 5)),
    ("2.2", "share", {"RUB": 100000}, ("IX6", 30)),
    ("2.2", "share", {"RUB": 100000, "qualified": True}, ("IX6", 30)),
    ("2.2", "share", {"RUB": 100000, "limits": [SHARES]}, ("IX6", 20)),
    ("2.2", "share", {"RUB": 100000, "limits": [limit("share", 60, "kind")]}, ("IX6", 30)),
    ("2.4", "", {"RUB": 10000, "A": 900}, ("A6", 10)),
    ("2.4", "", {"RUB": 10000, "A": 900, "qualified": True}, ("A6", 12)),
    ("2.6", "A", {"RUB": 100000, "limits": [SHARES, A10]}, ("A6", -10)),
    ("2.6", "A", {"RUB": 100000, "limits": [A10], "qualified": True}, ("A6", -12)),
    ("2.6", "IX", {"RUB": 100000}, ("IX6", -30)),
    ("2.6", "IX", {"RUB": 100000, "limits": [limit("share", 60, "kind")]}, ("IX6", -60)),
    ("2.6", "IX", {"RUB": 100000, "qualified": True}, ("IX6", -36)),
    ("2.7", "", {"RUB": 100000, "qualified": True}, ("USD6", -120)),
    ("2.8", "A", {"A": 1000, "covers": [cover("A", A=100)]}, ("A6", -10)),
    ("2.8", "A", {"A": 1000, "covers": [cover("A", A=100)], "qualified": True}, ("A6", -12)),
]


@pytest.mark.parametrize(("clause", "subject", "fund", "contracts"), ON_THE_LIMIT)
def test_on_the_limit_passes_and_one_more_contract_does_not(clause, subject, fund, contracts):
    ticker, number = contracts
    on = check(book(**fund, **{ticker: number}), clause, subject)
    assert (on.status, on.value.value) == ("ok", on.limit.value)
    assert check(book(**fund, **{ticker: number + (1 if number > 0 else -1)}), clause, subject).status == "breach"


@pytest.mark.parametrize(("shares", "status"), [(100, "ok"), (101, "breach")])
def test_a_qualified_funds_holding_alone_keeps_the_plain_limit(shares, status):
    fund = book(A=shares, RUB=100000 - 100 * shares, limits=[A10], qualified=True)
    assert (check(fund, "2.3", "A").status, check(fund, "2.1", "A").status) == (status, "ok")


def test_a_plain_fund_has_no_rows_for_qualified_ones_and_an_unlimited_underlying_no_short_limit():
    assert set(reviewed(book(RUB=1000, A6=-1, limits=[limit("B", 5)])).by_key) == {
        ("1.9", "AF"),
        ("2.1", "B"),
        ("2.4", ""),
        ("2.8", "A"),
    }


@pytest.mark.parametrize(("scope", "number"), [("asset", 1), ("long", 1), ("short", -1)])
def test_the_managers_own_limit_only_warns_and_has_no_relief(scope, number):
    def status(times):
        fund = book(RUB=100000, A6=number * times, limits=[limit("A", 10, scope, own=True)], qualified=True)
        assert check(fund, "2.6", "A") is None
        return check(fund, "3.2", "A").status

    assert (status(10), status(11)) == ("ok", "warning")


def test_one_unpriced_holding_makes_shares_of_assets_unknown_and_leaves_the_rest():
    found = reviewed(book(B=1, RUB=5000, A6=1, limits=[A10]), without("quotes", "B")).by_key
    assert (found["2.1", "A"].status, found["2.1", "A"].reasons[0][:2]) == ("unknown", ("no_price", "B"))
    assert found["2.4", ""].status == "ok"


@pytest.mark.parametrize(
    ("ticker", "terms", "faults"),
    [
        ("AC", {}, []),
        ("A6", {"on_exchange": False}, ["off_exchange"]),
        ("A6", {"published": False}, ["unpublished"]),
        ("A6", {"average_price_by": None, "delta_by": None, "deliverable": True}, []),
        ("AC", {"delta_by": time(22, 1)}, ["late_delta"]),
        ("AC", {"method_published": False}, ["no_delta_method"]),
        ("OIL6", {}, []),
        ("OIL6", {"average_price_by": time(20, 1)}, ["late_average_price"]),
        ("OIL6", {"deliverable": True}, ["delivers_commodity"]),
        ("IX6", {"index_mean_by": None}, []),
    ],
)
def test_eligibility(ticker, terms, faults):
    spec = market().contracts[ticker].spec
    day = market(specifications={spec: replace(SOUND, **terms)})
    found = check(book(**{ticker: 1}, commodities=False), "1.9", spec, day)
    assert (found.status, codes(found)) == ("breach" if faults else "ok", faults)


@pytest.mark.parametrize(("by", "status"), [(time(20), "ok"), (time(20, 1), "breach")])
def test_an_index_not_of_securities_needs_its_mean_disclosed(by, status):
    assets = market().assets | {"IX": replace(market().assets["IX"], index_of="")}
    day = market(assets=assets, specifications={"IXF": replace(SOUND, index_mean_by=by)})
    assert check(book(IX6=1), "1.9", "IXF", day).status == status


def test_an_undescribed_specification_is_unknown_and_no_daily_valuation_bars_every_contract():
    assert check(book(A6=1), "1.9", "AF", market(specifications={})).status == "unknown"
    assert codes(check(replace(book(A6=1), daily_nav=False), "1.9", "AF")) == ["no_daily_nav"]


def index_of(kind):
    return market(assets=market().assets | {"IX": replace(market().assets["IX"], index_of=kind)})


@pytest.mark.parametrize(
    ("futures", "limits", "doubtful"), [(30, [], False), (31, [], True), (20, [SHARES], False), (21, [SHARES], True)]
)
def test_an_index_of_no_stated_kind_is_unknown_once_its_kind_could_matter(futures, limits, doubtful):
    found = check(book(RUB=100000, IX6=futures, limits=limits), "2.2", "IX", index_of(""))
    assert (found and (found.status, codes(found))) == (("unknown", ["no_index_kind"]) if doubtful else None)


def test_a_commodity_index_needs_its_mean_and_is_not_an_index_of_securities():
    day = index_of("commodity")
    day = replace(day, specifications={"IXF": replace(day.specifications["IXF"], index_mean_by=None)})
    fund = book(RUB=100000, IX6=31)
    assert (codes(check(fund, "1.9", "IXF", day)), check(fund, "2.2", "commodity", day)) == (["late_index_mean"], None)
