"""Two made-up brokers that follow the demo exchange.

Clients hold modest positions for some weeks and then borrow more. A rise in two shares' clearing rates, a moment ago,
has put some of them below their margins, and the rest are near enough for a move of the market to reach.
"""

import random
from datetime import date, timedelta
from decimal import Decimal
from typing import Any

from django.utils import timezone

from apps.brokers.book import categories
from apps.brokers.book.market_day import market_day
from apps.brokers.closing.plans import propose
from apps.brokers.models import Client, Closing, Portfolio
from apps.brokers.monitoring import inputs
from apps.brokers.monitoring.revaluation import revalue
from apps.brokers.notices import disclosure
from apps.brokers.orders import checks
from apps.brokers.rules import margin
from apps.brokers.rules.assets import ROUBLE, Contract, unit_price
from apps.brokers.rules.positions import Position
from apps.brokers.rules.rates import Category
from apps.market.reading import Market
from apps.tabular.intake.loading import load_rows
from apps.tenants.actors import Actor
from apps.tenants.demo_logins import email_of
from apps.tenants.demonstration import Demo, demo_step
from apps.tenants.roles import Role

DAYS_OF_HISTORY = 10
INDEX = "DEMOIX"
#: The clearing rate of these shares rises from 15 % to the figure given.
RAISED = {"DEMA": "0.2", "DEMB": "0.4"}
Row = dict[str, Any]


def _terms(actor: Actor, first: date) -> list[str]:
    """Loads rates and the liquid list, and returns what clients may hold."""
    tickers = [ticker for ticker, each in Market().instruments.items() if each.is_security]
    liquid = [ticker for ticker in tickers if not ticker.startswith("THN")]
    rates = {ticker: "0.15" if ticker.startswith(("DEM", "USD")) else "0.08" for ticker in liquid} | {"USD": "0.1"}
    load_rows(actor, "risk-rates", [_rate(first, asset, rate) for asset, rate in rates.items()])
    lines = [
        {"ticker": ticker, "short_allowed": ticker.startswith("DEM"), "set": INDEX if ticker.startswith("DEM") else ""}
        for ticker in liquid
    ]
    load_rows(actor, "liquid-list", lines)
    return [ticker for ticker in liquid if ticker.startswith(("DEM", "USD", "GOV"))]


def _rate(day: date, asset: str, rate: str) -> Row:
    return {"date": day, "asset": asset, "down": rate, "up": rate, "source": "DEMO-CCP"}


def _portfolio(slug: str, number: int) -> Row:
    """The demo's client owns the first two."""
    client = max(number, 2) - 1
    return {
        "portfolio": f"P{number:03}",
        "client": f"K{client:03}",
        "name": f"Вымышленный клиент {client}",
        "email": email_of(slug, Role.CLIENT) if client == 1 else f"k{client}@clients.{slug}.example",
        "person": "individual" if client % 4 else "company",
        "category": "standard" if client % 4 else "elevated" if client % 12 else "special",
        "closing_excess": 1000,
    }


def _holdings(draw: random.Random, number: int, tickers: list[str]) -> tuple[dict[str, float], float]:
    """Each security's weight, and how many times the value covers the initial margin."""
    if number == 1:
        return {"DEMA": 1, "DEMC": 0.2}, 1.05
    if number == 2:
        return {"DEMD": 1, "DEME": -0.4, "GOVA": 0.5, "USDA": 0.3, "THNA": 0.1}, 1.5
    if number % 25 == 3:
        return {"DEMB": 1, "DEMF": 0.15}, 1.02
    weights = {ticker: draw.uniform(0.2, 1) for ticker in draw.sample(tickers, draw.randint(2, 6))}
    if number % 5 == 0:
        weights[draw.choice(tickers[2:12])] = -0.4
    return weights, draw.uniform(1.03, 2.4)


def _book(actor: Actor, portfolios: list[Row], tickers: list[str]) -> tuple[list[Row], list[Row]]:
    """The opening positions, and today's purchases on credit."""
    draw, now = random.Random(actor.organisation.slug), inputs.gather([*tickers, "THNA"], timezone.now())
    opening, bought = [], []
    for number, row in enumerate(portfolios, start=1):
        weights, cover = _holdings(draw, number, tickers)
        size = draw.randrange(300_000, 6_000_000)
        prices = {ticker: unit_price(now.conditions.asset(ticker), now.prices) or Decimal(1) for ticker in weights}
        held = {ticker: 4 * round(size * weight / float(prices[ticker]) / 4) for ticker, weight in weights.items()}
        positions = {ticker: Position(Decimal(quantity)) for ticker, quantity in held.items()}
        found = margin.figures(positions, Contract(Category(row["category"])), now.conditions, now.prices)
        cash = round(found.initial * Decimal(str(cover)) - found.value)
        paid = round(sum(quantity * 3 // 4 * prices[ticker] for ticker, quantity in held.items()))
        code = {"portfolio": row["portfolio"]}
        opening += [{**code, "asset": ticker, "quantity": quantity // 4} for ticker, quantity in held.items()]
        opening.append({**code, "asset": ROUBLE, "quantity": cash + paid})
        bought += [{**code, "asset": ticker, "quantity": quantity * 3 // 4} for ticker, quantity in held.items()]
        bought.append({**code, "asset": ROUBLE, "quantity": -paid})
    return opening, bought


def _open_for_business(demo: Demo, actor: Actor, count: int) -> None:
    days = Market().calendar.trading_days_before(demo.today, DAYS_OF_HISTORY)
    tickers = _terms(actor, days[0])
    portfolios = [_portfolio(actor.organisation.slug, number) for number in range(1, count + 1)]
    load_rows(actor, "portfolios", portfolios)
    opening, bought = _book(actor, portfolios, tickers)
    today = market_day(demo.today)
    load_rows(actor, "positions", [{**row, "time": today.session_hours(days[0])[0]} for row in opening])
    for day in days:
        revalue(today.session_hours(day)[1])
    trade = {"reason": "trade", "settles": today.settles, "time": timezone.now()}
    load_rows(actor, "movements", [{"movement": f"M{n}", **row, **trade} for n, row in enumerate(bought, start=1)])
    revalue()
    load_rows(actor, "risk-rates", [_rate(demo.today, asset, rate) for asset, rate in RAISED.items()])
    revalue()
    officer = {
        "officer": "Риск-менеджер (вымышленный)",
        "contact": email_of(actor.organisation.slug, Role.RISK_OFFICER),
    }
    disclosure.publish(actor, None, {**officer, "text": disclosure.DRAFT, "reason": ""})


def _do_a_days_work(actor: Actor) -> None:
    """One closing carried out, one order reserved and one category checked."""
    portfolio = Closing.objects.latest("pk").portfolio
    names = ("portfolio", "side", "asset", "quantity", "price")
    trades = [{name: row[name] for name in names} for row in propose(portfolio).rows()]
    load_rows(actor, "executions", [{"execution": f"T{n}", **trade} for n, trade in enumerate(trades, start=1)])
    order = {"code": "O1", "side": "buy", "asset": "DEMG", "quantity": Decimal(10), "price": None, "venue": "book"}
    terms = {"settles": None, "exemption": "", "waiting": False}
    checks.accept(actor, {**order, **terms, "portfolio_id": Portfolio.objects.get(code="P002").pk})
    today = timezone.localdate()
    evidence = {
        "contract": "Вымышленный договор № 5",
        "client_since": today - timedelta(days=400),
        "trade_days": [today - timedelta(days=7 * weeks) for weeks in range(6, 0, -1)],
        "documents": "Вымышленный отчет брокера за полгода",
        "file": None,
    }
    categories.assess(actor, Client.objects.get(code="K005"), Category.ELEVATED, evidence)
    revalue()


@demo_step(50)
def open_the_brokers(demo: Demo) -> None:
    with demo.acting("broker") as actor:
        _open_for_business(demo, actor, 120)
        _do_a_days_work(actor)
    with demo.acting("broker-two") as actor:
        _open_for_business(demo, actor, 5)
