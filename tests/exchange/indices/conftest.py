from datetime import date

import pytest

from apps.exchange.indices import changes
from apps.exchange.indices.models import Index
from apps.exchange.prices.jobs import CLOSE_WHAT_IS_DUE
from apps.tenants.work import run_now
from tests import support
from tests.exchange.prices.conftest import Desk, clock  # noqa: F401

SHARES = [f"S{n}" for n in range(12)]
BONDS = [f"B{n}" for n in range(10)]
TEN = dict.fromkeys(SHARES[:10], 1000)


class IndexDesk(Desk):
    """Twelve shares and ten bonds of different issuers. Unless a test says otherwise, every price is 100."""

    def __init__(self, actor):
        super().__init__(actor)
        self.set(main_session="10:00-10:10")
        self.load(
            "instruments",
            "ticker,kind,name,issuer,face",
            *(f"{ticker},share,Акция {ticker},Эмитент {ticker}," for ticker in SHARES),
            *(f"{ticker},bond,Облигация {ticker},Эмитент {ticker},1000" for ticker in BONDS),
        )
        self.analyst, self.approver = (support.member(role, of=actor.organisation) for role in ("analyst", "approver"))

    def history(self, day, tickers=SHARES, **prices):
        lines = (f"{day},{t},{prices.get(t, 100)},{prices.get(t, 100)},{prices.get(t, 100)},3000" for t in tickers)
        self.load("history", "date,ticker,close,open,vwap,value", *lines)

    def index(self, code="Main", kind="share", first="2024-10-01", value=100, prices="vwap"):
        header = "index,name,kind,first_date,first_value,first_prices"
        return self.load("indices", header, f"{code},Главный,{kind},{first},{value},{prices}")

    def base(self, effective="2024-10-01", quantities=TEN, code="Main"):
        lines = (f"{code},{effective},{ticker},{quantity}" for ticker, quantity in quantities.items())
        return self.load("index-bases", "index,effective,ticker,quantity", *lines)

    def catch_up(self):
        run_now(CLOSE_WHAT_IS_DUE)

    def values(self, *columns):
        return self.rows("index", *(columns or ["close"]))

    def draft(self, effective, quantities=None, code="Main", **terms):
        change = changes.start(self.analyst, code and Index.objects.get(code=code))
        listed = {"quantities": quantities or {**TEN, "S10": 10000}} if code else {}
        changes.edit(self.analyst, change, {"effective": date.fromisoformat(effective), **listed, **terms})
        return change

    def approve(self, change, actor=None, decided=date(2024, 10, 1), **more):
        if change.state == "draft":
            changes.submit(self.analyst, change)
        changes.approve(actor or self.approver, change, changes.Decision("12", decided, "34-п", decided), **more)
        return change


@pytest.fixture
def desk(exchange, clock):  # noqa: F811
    clock("2024-10-09 09:00")
    return IndexDesk(exchange)


@pytest.fixture
def running(desk, clock):  # noqa: F811
    """On the evening of 2 October the index Main, of ten shares, has closed at 100 and then at 101."""
    clock("2024-10-02 20:00")
    desk.index()
    desk.base()
    desk.history("2024-10-01")
    desk.history("2024-10-02", S0=110)
    desk.close("2024-10-01", "2024-10-02")
    desk.load("trading-members", "name,email", "Первый,one@member.example", "Второй,two@member.example")
    return desk
