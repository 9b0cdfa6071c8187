"""Each figure's one name, label and clause, shared by the staff's lists, the public site and the API."""

from dataclasses import replace
from typing import Any

from django.utils import timezone
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from apps.exchange.prices.models import DailyPrice
from apps.exchange.prices.rules.current import Branch
from apps.exchange.prices.rules.market import Rule
from apps.exchange.prices.rules.tape import Mode
from apps.tabular.reporting import Column, Row, Type
from apps.tabular.reporting.cells import badge
from apps.tenants.phrases import Text

MODES: dict[str, Text] = {
    Mode.BOOK.name.lower(): pgettext_lazy("mode of a trade", "Order book"),
    Mode.OPENING_AUCTION.name.lower(): _("Opening auction"),
    Mode.CLOSING_AUCTION.name.lower(): _("Closing auction"),
    Mode.ONE_SIDED.name.lower(): pgettext_lazy("mode of a trade", "One anonymous order"),
    Mode.DARK.name.lower(): pgettext_lazy("mode of a trade", "Hidden orders"),
    Mode.NEGOTIATED.name.lower(): pgettext_lazy("mode of a trade", "Negotiated"),
    Mode.REPO.name.lower(): pgettext_lazy("mode of a trade", "Repo"),
}
MARKET_RULES: dict[str, Text] = {
    Rule.DAY.value: _("The day's trades"),
    Rule.LAST_10.value: _("Last 10 trades"),
    Rule.LAST_500K.value: _("Last 500,000 roubles"),
    "history": _("Loaded history"),
}
GAPS: dict[str, Text] = {
    "too_little": _("Under 500,000 roubles in 90 days"),
    "no_rate": _("No exchange rate"),
    "no_face": _("No face value"),
    "history": _("Not in the loaded history"),
}
#: The gaps that loading something would close.
MISSING_DATA = ("no_rate", "no_face")
BRANCHES: dict[str, Text] = {
    Branch.TRADES.name.lower(): _("Trades (§2.3)"),
    Branch.EARLIER_TRADES.name.lower(): _("Earlier trades (§2.3)"),
    Branch.MID.name.lower(): _("Mid of the book (§2.4)"),
    Branch.BID.name.lower(): _("Best bid (§2.4)"),
    Branch.ASK.name.lower(): _("Best ask (§2.4)"),
    Branch.LAST.name.lower(): _("Unchanged (§2.5)"),
}


def _rule_or_gap(row: Row) -> str:
    """On a page, one cell says either where the market price came from or why there is none."""
    if gap := row.get("not_calculated"):
        return badge(GAPS[gap], "bad") if gap in MISSING_DATA else str(GAPS[gap])
    return str(MARKET_RULES.get(row.get("market_rule") or "", ""))


DATE = Column("date", _("Date"), Type.DATE)
TIME = Column("time", _("Time"), Type.TIME, places=6)
#: For a list of one day.
CLOCK = replace(TIME, cell=lambda row: f"{timezone.localtime(row['time']):%H:%M:%S}")
TICKER = Column("ticker", _("Ticker"))
NAME = Column("name", _("Name"))
CURRENCY = Column("currency", _("Currency"))
PRICE = Column("price", _("Price"), Type.NUMBER)
QUANTITY = Column("quantity", _("Quantity"), Type.COUNT)
TRADE = Column("trade", _("Trade number"))
MODE = Column("mode", _("Mode of the trade"), choices=MODES)
BOARD = Column("board", _("Board"))
BID = Column("bid", _("Best bid"), Type.NUMBER)
ASK = Column("ask", _("Best ask"), Type.NUMBER)
PARTIES = (
    Column("buyer", _("Buyer's code")),
    Column("seller", _("Seller's code")),
    Column("buyer_member", _("Buyer's trading member")),
    Column("seller_member", _("Seller's trading member")),
)

CURRENT = Column("price", _("Current price"), Type.NUMBER, help="§2")
BRANCH = Column("branch", _("Set by"), choices=BRANCHES)
OPEN = Column("open", _("Opening price"), Type.NUMBER, help="§3")
CLOSE = Column("close", _("Closing price"), Type.NUMBER, help="§4")
SETTLEMENT = Column("settlement", _("Settlement price"), Type.NUMBER, help="§7")
VWAP = Column("vwap", _("Weighted average price"), Type.NUMBER, help="§6")
MARKET_PRICE = Column("market_price", _("Market price"), Type.NUMBER, help="§5")
MARKET_RULE = Column("market_rule", _("Market price from"), choices=MARKET_RULES, help="§5.3", cell=_rule_or_gap)
TRADES = Column("trades", _("Trades"), Type.COUNT, help=_("All sessions, without repo"))
VALUE = Column("value", _("Trade value"), Type.NUMBER, places=2, help=_("Roubles, without repo or accrued interest"))
GAP = Column("not_calculated", _("No market price, because"), choices=GAPS, on_page=False)
VERSION = Column("version", _("Version"), Type.COUNT)

PRICES = (OPEN, CLOSE, SETTLEMENT, VWAP, MARKET_PRICE)
FIGURES = (*PRICES, MARKET_RULE, TRADES, VALUE, GAP)
#: For lists that sort and filter in SQL.
FIELDS = {"date": "day", "settlement": "close", "not_calculated": "gap"}


def figures(price: DailyPrice) -> dict[str, Any]:
    codes = {"market_rule": price.market_rule or None, "not_calculated": price.gap or None}
    return {**vars(price), "date": price.day, "settlement": price.settlement, **codes}
