import math
from datetime import date
from decimal import Decimal as D

import pytest

from apps.funds.rules import register
from apps.funds.rules.drafting import Drafter
from apps.funds.rules.facts import Disclosed, Repo
from apps.funds.rules.valuation import Pricing
from tests.funds.rules import world
from tests.funds.rules.world import DAYS, JOINED, TODAY, book, check, codes, cover, disclosed, market, noise, swing

INDEX = world.series(swing)


def covered(fund, underlying, day=None):
    return world.reviewed(fund, day).exposures[underlying].cover.value


def hedged(**items):
    return book(IX6=-1, covers=[cover("IX", **items)], **items)


def following(moves):
    return market(series={"IX": INDEX, "A": world.series(moves)})


@pytest.mark.parametrize(
    ("at_entry", "today", "value", "status"),
    [
        ("0.7", "0.7", 900, "ok"),
        ("0.7", "0.6999", 900, "warning"),
        ("0.7", "0.5", 900, "warning"),
        ("0.7", "0.4999", 0, "breach"),
        ("0.6999", "0.9", 0, "breach"),
    ],
)
def test_an_item_passes_alone_on_the_exchanges_figures(at_entry, today, value, status):
    day = market(disclosed=disclosed("A", "IX", at_entry, today, beta="0.9"))
    assert (covered(hedged(A=10), "IX", day), check(hedged(A=10), "2.12", "IX", day).status) == (value, status)


@pytest.mark.parametrize(("beta", "value"), [("1.19", 1190), ("1.2", 1200), ("1.21", 1200)])
def test_beta_counts_up_to_1_2(beta, value):
    assert covered(hedged(A=10), "IX", market(disclosed=disclosed("A", "IX", 1, 1, beta))) == value


@pytest.mark.parametrize(
    ("at_entry", "now", "since", "value"),
    [
        (world.EVE, TODAY, None, 1000),
        (JOINED, TODAY, None, 0),
        (date(2025, 3, 6), TODAY, None, 0),
        (world.EVE, DAYS[-2], None, 0),
        (world.EVE, DAYS[-2], DAYS[-2], 1000),
        (world.EVE, DAYS[-3], DAYS[-2], 0),
    ],
)
def test_only_the_figures_of_the_eve_of_joining_and_of_today_count(at_entry, now, since, value):
    figures = {"A": {"IX": tuple(Disclosed(day, D(1), D(1)) for day in (at_entry, now))}}
    assert covered(hedged(A=10), "IX", market(disclosed=figures, disclosed_since=since)) == value


def test_contracts_count_by_their_deltas_and_up_to_the_net_position():
    fund = book(A9=-1, A6=2, AC=1, APUT=-1, covers=[cover("A", A6=5, AC=1, APUT=1)])
    assert covered(fund, "A") == 2000 + 1200 + 800
    assert check(fund, "2.11", "A").status == "ok"


@pytest.mark.parametrize(("times", "beta"), [("0.5", 0.5), ("2", 1.2)])
def test_a_pool_counts_by_its_own_beta(times, beta):
    day = following(lambda n: D(times) * swing(n))
    assert float(covered(hedged(A=10), "IX", day)) == pytest.approx(1000 * beta)


@pytest.mark.parametrize(
    ("earlier", "lately", "status", "faults"),
    [
        # With k times the noise the correlation is 1 / √(1 + 2k²/3): 0.7 at k = 1.2495, 0.5 at k = 2.1213.
        ("1.24", "1.24", "ok", []),
        ("1.26", "1.26", "breach", ["low_at_entry"]),
        ("0", "2.12", "warning", ["weak"]),
        ("0", "2.13", "breach", ["low_today"]),
    ],
)
def test_a_pool_is_tested_at_both_levels(earlier, lately, status, faults):
    day = following(lambda n: swing(n) + D(lately if n >= len(DAYS) - 30 else earlier) * noise(n))
    found = check(book(IX6=-1, A=10, covers=[cover("IX", DAYS[-30], A=10)]), "2.12", "IX", day)
    assert (found.status, codes(found)) == (status, faults)
    assert float(found.correlation) == pytest.approx(1 / math.sqrt(1 + 2 * float(lately) ** 2 / 3))


def test_items_that_fail_apart_can_pass_together():
    prices = {"A": lambda n: swing(n) + 3 * noise(n), "AP": lambda n: swing(n) - 3 * noise(n)}
    day = market(series={"IX": INDEX} | {name: world.series(moves) for name, moves in prices.items()})
    assert covered(hedged(A=10), "IX", day) == 0
    assert float(covered(hedged(A=10, AP=10), "IX", day)) == pytest.approx(2000, rel=0.02)


def test_a_failed_pool_does_not_spoil_the_items_that_pass_alone():
    day = market(disclosed=disclosed("A", "IX", 1, 1))
    assert covered(hedged(A=10, B=10), "IX", day) == 1000
    assert codes(check(hedged(A=10, B=10), "2.12", "IX", day)) == ["too_few_changes"]


def test_a_pool_without_a_delta_is_unknown():
    found = world.reviewed(hedged(AC=1), world.without("deltas", "AC")).by_key
    assert (found["2.12", "IX"].status, found["2.8", "IX"].status) == ("unknown", "unknown")


def test_a_currency_is_covered_without_beta_but_its_securities_must_pass():
    items = {"USD": 5, "USD9": 1, "US": 10}
    fund = book(USD6=-1, covers=[cover("USD", **items)], **items)
    assert covered(fund, "USD", market(disclosed=disclosed("US", "USD", 1, 1, "0.5"))) == 500 + 1000 + 2000
    assert covered(fund, "USD") == 1500


@pytest.mark.parametrize(
    ("short", "item"),
    [("IX", "RUB"), ("IX", "USD9"), ("IX", "OIL"), ("OIL", "A"), ("USD", "A"), ("USD", "RUB"), ("USD", "A6")],
)
def test_cover_of_the_wrong_kind(short, item):
    fund = book(**{f"{short}6": -1, item: 5}, covers=[cover(short, **{item: 5})])
    assert (covered(fund, short), check(fund, "2.10", short).status) == (0, "breach")


REPO = Repo("1", "buy", "A", D(4), D(400), D(401), TODAY, TODAY)


@pytest.mark.parametrize(
    ("fund", "value", "fault"),
    [
        (book(A6=-1, covers=[cover("A", A6=1)]), 0, "short_side"),
        (book(A6=-1, A=10, covers=[cover("A", A=10), cover("IX", date(2025, 3, 3), A=3)]), 700, "in_other_cover"),
        (book(A6=-1, A=10, covers=[cover("A", A=10)], repos=[REPO]), 600, "bought_under_repo"),
        (book(("A", -2, "payable"), A6=-1, A=10, covers=[cover("A", A=10)]), 800, "due_for_delivery"),
    ],
)
def test_what_is_not_cover(fund, value, fault):
    assert (covered(fund, "A"), codes(check(fund, "2.11", "A"))) == (value, [fault])


def test_a_draft_is_refused_beyond_the_free_quantity():
    drafter = Drafter("A", book(A6=-1, A=10, covers=[cover("IX", A=3)]), Pricing(market()))
    assert drafter.draft({"A": D(7)}).refusals == ()
    assert [(each.code, each.clause) for each in drafter.draft({"A": D(8)}).refusals] == [("in_other_cover", "2.11")]


def test_a_weakened_item_may_stay_but_not_grow():
    weak = (Disclosed(day, D("0.6"), D(1)) for day in DAYS[-2:])
    day = market(disclosed={"A": {"IX": (Disclosed(world.EVE, D(1), D(1)), *weak)}})
    drafter = Drafter("IX", book(IX6=-1, A=20, covers=[cover("IX", A=10)]), Pricing(day))
    assert not drafter.draft({"A": D(10)}).refusals
    assert drafter.draft({"A": D(11)}).refusals


def test_a_proposal_takes_the_closest_assets_for_a_planned_short():
    day = market(disclosed=disclosed("AP", "A", 1, "0.8", "0.5") | disclosed("B", "A", 1, "0.9"))
    drafter = Drafter("A", book(A=10, B=10, AP=100, GOV=9, RUB=9), Pricing(day), {"A6": D(-2)})
    assert [each.line.item.asset for each in drafter.candidates()] == ["A", "B", "AP", "GOV"]
    assert drafter.propose() == {"A": 10, "B": 10, "AP": 12}  # 1,000 + 500 + 600 = 2,000 and 5 per cent


def test_a_register_groups_its_lines_and_shows_what_changed():
    day = market(series={"A": INDEX, "B": INDEX})
    drafter = Drafter("A", book(A9=-9, A=10, A6=1, AC=1, APUT=-1, B=4), Pricing(day))
    first = register.contents(drafter.draft({"APUT": D(1), "B": D(4), "AC": D(1), "A6": D(1), "A": D(10)}), day)
    assert [(entry.group, entry.amount) for entry in first.entries] == [
        ("property", 1000),
        ("future", 1000),
        ("call", 1200),
        ("put", 800),
        ("pool", 200),
        ("short", 9000),
    ]
    second = register.contents(drafter.draft({"APUT": D(1), "AC": D(1), "A6": D(1), "A": D(7)}), day)
    assert register.differences(first, second) == [("A", False, 10, 7), ("B", False, 4, 0)]
    assert register.send_by(TODAY) == date(2025, 3, 15)
