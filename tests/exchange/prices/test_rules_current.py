from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from apps.exchange.prices.rules.current import Branch
from apps.exchange.prices.rules.tape import UNSTATED, Hours, Mode, Session
from apps.tenants.numbers import round_half_up
from tests.exchange.prices.tapes import SESSION, at, closed, integers, shown, tape


def minute(day, number):
    return shown(day.minutes.price[number - 1]), day.minutes.branch[number - 1]


def test_a_trade_on_the_minute_belongs_to_the_next_minute():
    day = closed(tape([("10:01:00", "100", 1)]))
    assert minute(day, 1) == (None, Branch.NONE)
    assert minute(day, 2) == ("100.00", Branch.TRADES)


def test_a_trade_and_a_quote_at_the_close_belong_to_the_last_minute():
    assert minute(closed(tape([("10:30:00", "100", 1), ("10:30:00.000001", "200", 1)])), 30)[0] == "100.00"
    assert minute(closed(tape(quotes=[("10:30:00", "1", "3"), ("10:30:01", "5", "7")])), 30)[0] == "2.00"


@pytest.mark.parametrize(("first", "expected"), [("10:01:00", "175.00"), ("10:00:59.999999", "200.00")])
def test_the_average_reaches_back_exactly_ten_minutes(first, expected):
    assert minute(closed(tape([(first, "100", 1), ("10:10:30", "200", 3)])), 11) == (expected, Branch.TRADES)


@pytest.mark.parametrize(
    ("bid", "ask", "previous", "expected"),
    [
        ("100.01", "100.02", None, ("100.02", Branch.MID)),
        ("100.01", None, "100", ("100.01", Branch.BID)),
        ("100.00", None, "100", ("100.00", Branch.LAST)),
        (None, "99.99", "100", ("99.99", Branch.ASK)),
        (None, "100.00", "100", ("100.00", Branch.LAST)),
        ("100.01", None, None, (None, Branch.NONE)),
        (None, "99.99", None, (None, Branch.NONE)),
        (None, None, "100", ("100.00", Branch.LAST)),
    ],
)
def test_the_book_sets_the_price_when_nothing_trades(bid, ask, previous, expected):
    assert minute(closed(tape(quotes=[("10:00:10", bid, ask)]), previous), 1) == expected


def test_an_old_trade_leaves_the_average_only_while_the_book_has_a_price():
    rows = [("10:00:10", "100", 1), ("10:05:10", "110", 1)]
    quoted, silent = closed(tape(rows, [("10:00:00", "90", "92")])), closed(tape(rows))
    assert minute(quoted, 11) == ("110.00", Branch.EARLIER_TRADES)
    assert minute(quoted, 16) == ("91.00", Branch.MID)
    assert minute(silent, 11) == ("105.00", Branch.LAST)


def test_the_price_for_indices_ignores_the_book():
    day = closed(tape([("10:02:10", "100", 1), ("10:05:10", "110", 1)], [("10:00:00", "90", "92")]), "95")
    assert [shown(day.minutes.index_price[n - 1]) for n in (1, 3, 6, 30)] == ["95.00", "100.00", "105.00", "105.00"]


@pytest.mark.parametrize("mode", [Mode.ONE_SIDED, Mode.DARK, Mode.NEGOTIATED, Mode.REPO])
def test_only_anonymous_trades_move_the_price(mode):
    assert minute(closed(tape([("10:00:10", "100", 1), ("10:00:20", "200", 1, mode)])), 1)[0] == "100.00"


def test_an_excluded_board_and_an_early_session_do_not_move_the_price():
    rows = [("09:59:59", "300", 1), ("10:00:10", "100", 1), ("10:00:20", "200", 1)]
    day = closed(tape(rows, excluded=[2]))
    assert (minute(day, 1)[0], shown(day.vwap)) == ("100.00", "200.00")


def test_auction_hours_decide_an_unstated_mode():
    session = Session(SESSION.main, Hours(at("10:00"), at("10:05")), Hours(at("10:25"), at("10:30")))
    times = integers(map(at, ["10:00", "10:05", "10:24:59", "10:25", "10:30", "10:30:01", "10:26"]))
    modes = session.modes(np.array([UNSTATED] * 6 + [Mode.REPO], dtype=np.int8), times)
    assert [Mode(mode).name for mode in modes] == [
        *["OPENING_AUCTION", "BOOK", "BOOK", "CLOSING_AUCTION", "CLOSING_AUCTION", "BOOK", "REPO"]
    ]


def by_the_table(rows, quotes, last):
    """The same rule the slow way, in fractions, one minute at a time."""
    for moment in range(at("10:01"), at("10:30") + 1, at("0:01")):
        end = moment + (moment == at("10:30"))
        recent = [row for row in rows if moment - at("0:10") <= at(row[0]) < end]
        _, bid, ask = [(0, None, None), *(quote for quote in quotes if at(quote[0]) < end)][-1]
        quoted = None
        if bid and ask:
            quoted = Fraction(bid + ask) / 2
        elif last and ((bid and bid > last) or (ask and ask < last)):
            quoted = bid or ask
        if any(at(row[0]) >= moment - at("0:01") for row in recent) or (recent and quoted):
            last = round_half_up(sum(Fraction(p) * q for _, p, q in recent) / sum(q for *_, q in recent), 2)
        elif quoted:
            last = round_half_up(quoted, 2)
        yield last and str(last)


clocks = st.integers(0, 60).map(lambda half: f"10:{half // 2:02}:{half % 2 * 30}")
prices = st.integers(99_990, 100_010).map(lambda units: Decimal(units).scaleb(-3))


@settings(derandomize=True, max_examples=60, deadline=None)
@given(
    st.lists(st.tuples(clocks, prices, st.integers(1, 9) | st.integers(1, 2**62)), max_size=6),
    st.lists(st.tuples(clocks, st.none() | prices, st.none() | prices), max_size=6),
    st.sampled_from([None, Decimal("100.00")]),
)
def test_every_minute_agrees_with_exact_fractions(rows, quotes, previous):
    rows, quotes = (sorted(items, key=lambda item: at(item[0])) for items in (rows, quotes))
    day = closed(tape(rows, quotes), previous)
    assert [shown(price) for price in day.minutes.price] == list(by_the_table(rows, quotes, previous))
