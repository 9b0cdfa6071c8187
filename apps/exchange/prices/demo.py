"""The demo exchange: its securities, and their trading from the start of an earlier quarter up to now."""

from datetime import date, timedelta
from decimal import Decimal

import numpy as np
from django.db import transaction
from django.utils import timezone

from apps.exchange.prices import closing, live, schedule
from apps.exchange.prices.fiction import feed, trading
from apps.exchange.prices.fiction.listing import FACE, INDEX, INDEX_LEVEL, RATES, SECURITIES, Listed
from apps.exchange.prices.fiction.past import published_on_time
from apps.exchange.prices.jobs import CLOSE_DAY
from apps.exchange.prices.tape import store
from apps.market.reading import Market
from apps.tabular.intake.loading import load_rows
from apps.tenants.actors import Actor
from apps.tenants.dated import change_settings
from apps.tenants.demonstration import Demo, demo_step
from apps.tenants.locks import exclusively

SEED = 2024
DAYS_WITHOUT_A_BREAK = 92
COUPON_DAYS = 182
COUPON_A_DAY = Decimal("0.33")


def _first_day(today: date) -> date:
    """A whole quarter whose illiquid list is in force by now, which takes up to a month."""
    day = today - timedelta(days=31)
    year, month = divmod(day.year * 12 + (day.month - 1) // 3 * 3 - 3, 12)
    return date(year, month + 1, 1)


def _walk(random: np.random.Generator, days: int, step: float) -> trading.Floats:
    """A path that ends at 1, so that today's prices are always near the listed ones."""
    path = np.append(0, random.normal(0, step, days).cumsum())
    return np.exp(path - path[-1] + np.linspace(path[-1], 0, days + 1) * 0.8)


def _instrument(security: Listed) -> dict[str, object]:
    described = {
        name: getattr(security, name) for name in ("ticker", "kind", "name", "issuer", "currency", "government")
    }
    return {**described, "face": FACE if security.kind == "bond" else None}


def _load_reference_data(actor: Actor, random: np.random.Generator, days: list[date], index: trading.Floats) -> None:
    benchmark = {"ticker": INDEX, "kind": "index", "name": "Демо-индекс широкого рынка", "index_of": "share"}
    load_rows(actor, "instruments", map(_instrument, SECURITIES))
    load_rows(actor, "instruments", [benchmark])
    rates = {currency: rate * _walk(random, len(days), 0.004) for currency, rate in RATES.items()}
    today = timezone.localdate()
    dated = list(enumerate([*days, today]))
    load_rows(
        actor, "fx", [{"date": day, "currency": c, "rate": f"{rates[c][n]:.4f}"} for n, day in dated for c in RATES]
    )
    bonds = [security.ticker for security in SECURITIES if security.kind == "bond"]
    accrued = [
        {"date": day, "ticker": ticker, "accrued": COUPON_A_DAY * ((day.toordinal() + 14 * place) % COUPON_DAYS)}
        for _number, day in dated
        for place, ticker in enumerate(bonds)
    ]
    load_rows(actor, "accrued", accrued)
    levels = INDEX_LEVEL * index
    load_rows(actor, "history", map(trading.index_row, days, levels[:-1], levels[1:]))


def _trading(random: np.random.Generator, days: list[date], index: trading.Floats) -> list[trading.Stretch]:
    spans = [feed.session_seconds(day) for day in days]
    stretches = []
    for security in SECURITIES:
        prices = security.price * index**security.beta * _walk(random, len(days), security.noise)
        own = [trading.trade(random, security, span, (prices[n], prices[n + 1])) for n, span in enumerate(spans)]
        # Two manipulations for the analyst to find on the last closed day.
        if security.ticker == "THNA":
            own[-1] = trading.ramped(trading.trade(random, security, spans[-1], (prices[-2], prices[-2] * 1.14), 9))
        if security.ticker == "THNB":
            own[-1] = trading.pumped(trading.trade(random, security, spans[-1], (prices[-2], prices[-1]), 9))
        stretches += own
    return stretches


@demo_step(10)
def make_the_market(demo: Demo) -> None:
    with demo.acting("exchange") as actor, transaction.atomic():
        change_settings(actor, {"main_session": "10:00-18:40"})
        # From today on the session is long, so that the market moves whenever a visitor comes.
        change_settings(actor, {"main_session": "01:30-23:50"}, demo.today)
        days = Market().calendar.trading_days(_first_day(demo.today), demo.today - timedelta(days=1))
        random = np.random.default_rng(SEED)
        index = _walk(random, len(days), 0.009)
        _load_reference_data(actor, random, days, index)
        stretches = _trading(random, days, index)
        store.add_trades(trading.trades_table(stretches))
        store.add_quotes(trading.quotes_table(stretches))


@demo_step(15)
def close_its_days(demo: Demo) -> None:
    with demo.acting("exchange") as actor, exclusively(CLOSE_DAY.lock_name, wait=True), published_on_time():
        closing.close_days(actor, demo.today - schedule.DAY)


@demo_step(25)
def open_todays_session(demo: Demo) -> None:
    """Days off are put on the calendar first, so that each has its morning file before it opens."""
    with demo.acting("exchange") as actor:
        calendar, coming = Market().calendar, (demo.today + timedelta(days) for days in range(DAYS_WITHOUT_A_BREAK))
        load_rows(
            actor, "calendar", [{"date": day, "trading": "yes"} for day in coming if not calendar.is_trading(day)]
        )
        feed.trade_until(timezone.localtime())
        if at := live.minute_to_calculate(timezone.localtime()):
            live.calculate(at)
