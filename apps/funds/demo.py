"""The demo manager: three made-up funds on the demo exchange's market, and their depositary."""

from datetime import date, timedelta
from decimal import Decimal
from typing import Any

from django.db import transaction

from apps.funds.depositary import links
from apps.funds.jobs import FUND_CHECKS
from apps.funds.models import Breach, Fund, ReceivedRegister
from apps.funds.registers.drawing import drafter_for, draw_up
from apps.funds.registers.sending import send
from apps.market.following import follow
from apps.market.reading import Market
from apps.tabular.intake.loading import load_rows, load_text
from apps.tenants.acting import ACTIONS
from apps.tenants.actors import Actor
from apps.tenants.demonstration import Demo, demo_step
from apps.tenants.roles import Role
from apps.tenants.work import run_now

DAYS = 10
MILLION = 1_000_000
INDEX_FUTURE, SHARE_FUTURE, DOLLAR_FUTURE, CALL, PUT = "DEMOIX-F", "DEMA-F", "USD-F", "DEMA-C", "DEMA-P"
SHARES = [f"DEM{letter}" for letter in "ABDIKCGJ"]

FUNDS = """fund,name,kind,qualified,depositary
EQUITY,Демо-фонд акций (вымышленный),open,no,depositary
HEDGE,Демо-хедж-фонд (вымышленный),closed,yes,depositary
PENSION,Демо-пенсионные резервы (вымышленные),pension-reserves,no,depositary"""
LIMITS = """fund,subject,max_share,own
EQUITY,DEMA,15,no
EQUITY,DEMB,15,no
EQUITY,share,80,no
EQUITY,GOVA,19,no
EQUITY,long,12,yes
HEDGE,DEMA,25,no
HEDGE,Демо-группа,40,no
HEDGE,currency,35,no
PENSION,share,20,no
PENSION,deposit,25,no"""
SPECIFICATIONS = """spec,on_exchange,published,average_price_by,delta_by,method_published
DEMOIX-FUT,yes,yes,19:30,,
DEMA-FUT,yes,yes,19:30,,
USD-FUT,yes,yes,19:30,,
DEMA-OPT,yes,yes,19:30,21:00,yes"""

#: Millions of roubles at the last close. Contracts are sized by their underlying; a negative size is a sale.
HELD = {
    "EQUITY": {**dict.fromkeys(SHARES, 40), "GOVA": 90, "RUB": 90, INDEX_FUTURE: -60, SHARE_FUTURE: 20},
    "HEDGE": {
        "DEMA": 50,
        "DEMB": 30,
        "DEMC": 20,
        "BNDA": 30,
        "GOVA": 60,
        "USD": 40,
        "RUB": 70,
        CALL: -40,
        DOLLAR_FUTURE: -35,
    },
    "PENSION": {"DEMA": 30, "DEMD": 30, "GOVA": 400, "BNDB": 100, "BNDC": 100, "RUB": 140, INDEX_FUTURE: 50},
}
#: The last day's trades, which take two funds over a limit.
LAST_DAY = {"EQUITY": {SHARE_FUTURE: 45}, "HEDGE": {DOLLAR_FUTURE: -55}}
COVERS = {("EQUITY", "DEMOIX"): SHARES[1:4], ("HEDGE", "DEMA"): ["DEMA"], ("HEDGE", "USD"): ["USD"]}
#: The underlying of each contract, and its units in one.
SIZES = {INDEX_FUTURE: ("DEMOIX", 10), SHARE_FUTURE: ("DEMA", 100), CALL: ("DEMA", 100), DOLLAR_FUTURE: ("USD", 1000)}


def _days(demo: Demo) -> list[date]:
    return Market().calendar.trading_days_before(demo.today, DAYS)


@demo_step(18)
def list_the_contracts(demo: Demo) -> None:
    """Before the exchange discloses its coefficients, which it does for the contracts' underlyings."""
    with demo.acting("exchange") as actor:
        days = _days(demo)
        closes = Market().daily_prices(days[0], days[-1], ["DEMA"])["DEMA"]
        expiry, at_the_money = demo.today + timedelta(90), round(closes[days[-1]].close or 0)
        load_text(
            actor,
            "contracts",
            f"""ticker,kind,spec,underlying,lot,last_day,strike
            {INDEX_FUTURE},future,DEMOIX-FUT,DEMOIX,10,{expiry},
            {SHARE_FUTURE},future,DEMA-FUT,DEMA,100,{expiry},
            {DOLLAR_FUTURE},future,USD-FUT,USD,1000,{expiry},
            {CALL},call,DEMA-OPT,{SHARE_FUTURE},1,{expiry},{100 * at_the_money}
            {PUT},put,DEMA-OPT,{SHARE_FUTURE},1,{expiry},{100 * at_the_money}""",
        )
        deltas = {
            day: min(max(2 * Decimal(row.close or 0) / at_the_money - Decimal("1.5"), 0), 1)
            for day, row in closes.items()
        }
        load_rows(
            actor, "deltas", [{"date": day, "ticker": CALL, "delta": f"{delta:.4f}"} for day, delta in deltas.items()]
        )


def _quantities(millions: dict[str, int], day: date) -> dict[str, Decimal]:
    market = Market()
    prices = {ticker: row.close or Decimal(0) for ticker, row in market.latest_closes(day).items()} | market.fx_rates(
        day
    )
    for ticker, face in market.faces(day).items():
        prices[ticker] *= face / 100
    for ticker, (underlying, units) in SIZES.items():
        prices[ticker] = prices[underlying] * units
    return {asset: Decimal(round(size * MILLION / prices[asset])) for asset, size in millions.items()}


def _account(asset: str) -> str:
    return "derivatives" if asset in SIZES else "bank" if asset in ("RUB", "USD") else "securities"


def _load_the_funds(actor: Actor, days: list[date], held: dict[str, dict[str, Decimal]]) -> None:
    load_text(actor, "funds", FUNDS)
    load_rows(actor, "asset-groups", [{"group": "Демо-группа", "asset": ticker} for ticker in SHARES[:2]])
    load_text(actor, "limits", LIMITS)
    load_text(actor, "specifications", SPECIFICATIONS)
    issues = [{"ticker": ticker, "type": "обыкновенная", "issue": f"ДЕМО-{n:02}"} for n, ticker in enumerate(SHARES, 1)]
    load_rows(actor, "security-terms", issues)
    load_rows(actor, "issuer-events", [{"ticker": "BNDD", "event": "reorganisation", "date": days[0]}])
    traded = {fund: _quantities(sizes, days[-1]) for fund, sizes in LAST_DAY.items()}
    holdings = [
        {"date": day, "fund": fund, "asset": asset, "quantity": quantity, "account": _account(asset)}
        for day in days
        for fund, quantities in held.items()
        for asset, quantity in (quantities | (traded.get(fund, {}) if day == days[-1] else {})).items()
    ]
    load_rows(actor, "holdings", holdings)
    covers = [
        {"fund": fund, "date": days[0], "underlying": underlying, "asset": asset, "quantity": held[fund][asset]}
        for (fund, underlying), assets in COVERS.items()
        for asset in assets
    ]
    load_rows(actor, "covers", covers)
    terms = {"side": "buy", "asset": "GOVA", "quantity": 20_000, "first_sum": 19_000_000, "second_sum": 19_150_000}
    dates = {"made": days[-3], "second_leg": days[-3] + timedelta(25)}
    load_rows(actor, "repos", [{"fund": "PENSION", "number": "DEMO-1", "on_exchange": "yes", **terms, **dates}])


@transaction.atomic
def _act(action: str, actor: Actor, target: Any, **values: Any) -> None:
    ACTIONS[action].perform(actor, target, values)


@demo_step(60)
def run_the_funds(demo: Demo) -> None:
    with demo.acting("manager", Role.RISK_OFFICER) as officer:
        days = _days(demo)
        held = {fund: _quantities(sizes, days[-1]) for fund, sizes in HELD.items()}
        _load_the_funds(officer, days, held)
        for day in days:
            run_now(FUND_CHECKS, {"date": day})
        for warning in Breach.objects.filter(is_warning=True, closed=None, opened__lt=days[-1]):
            _act("note-breach", officer, warning, text="Демо: состав покрытия пересмотрен, наблюдаем.", is_action=True)
        regulation = {"title": "Демо-регламент управления рисками", "approved_by": "Совет директоров (вымышленный)"}
        _act(
            "record-regulation", officer, None, **regulation, approved_on=days[0], file=None, text="Вымышленный текст."
        )
        links.invite(officer, "depositary")
    with demo.acting("depositary", Role.ADMINISTRATOR) as administrator:
        follow(administrator, demo.organisations["exchange"])
    with demo.acting("depositary", Role.CONTROLLER) as controller:
        links.accept(controller, demo.organisations["manager"])
    with demo.acting("manager", Role.PORTFOLIO_MANAGER) as trader:
        for fund, underlying in list(COVERS)[:2]:
            drafter, _now = drafter_for(found := Fund.objects.get(code=fund), underlying, {}, {})
            send(trader, draw_up(trader, found, underlying, drafter.propose(), {}, ""))
    with demo.acting("depositary", Role.CONTROLLER) as controller:
        _act("decide-register", controller, ReceivedRegister.objects.latest("pk"), verdict="accepted", comment="")
