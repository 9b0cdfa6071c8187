from datetime import datetime
from zoneinfo import ZoneInfo

import pytest

from apps.exchange.prices.jobs import CLOSE_DAY
from apps.tabular.intake.loading import load_text
from apps.tenants.dated import change_settings
from apps.tenants.work import run_now
from tests import support

INSTRUMENTS = """ticker,kind,name,currency,decimals,lot,face
AAA,share,Первая,RUB,2,10,
BBB,share,Вторая,RUB,2,1,
BOND,bond,Облигация,RUB,2,1,1000
USD1,share,Долларовая,USD,2,1,
IDX,index,Индекс,RUB,2,1,
"""


class Desk:
    """An exchange with a short session and a few securities, driven as its operator would."""

    def __init__(self, actor):
        self.actor = actor
        self.set(main_session="10:00-10:40")
        self.load("instruments", INSTRUMENTS)

    def set(self, valid_from=None, **values):
        change_settings(self.actor, values, valid_from)

    def load(self, kind, *lines, **options):
        return load_text(self.actor, kind, "\n".join(lines), **options)

    def trades(self, *lines, header="trade,time,ticker,price,quantity"):
        return self.load("trades", header, *lines)

    def quotes(self, *lines):
        return self.load("quotes", "time,ticker,bid,ask", *lines)

    def close(self, first, last=None):
        return str(run_now(CLOSE_DAY, {"from": first, "to": last or first}).message)

    def rows(self, name, *columns, **options):
        """A report's rows as text, each value as a CSV would have it."""
        return [
            ",".join("" if row[column] is None else str(row[column]) for column in columns)
            for row in support.report(name, **options)
        ]

    def price(self, day, ticker, *columns):
        (row,) = self.rows("prices", *columns, date=day, ticker=ticker)
        return row

    def tape(self, day, *columns):
        return self.rows("trades", *(columns or ("trade", "ticker", "price", "quantity")), date=day)


@pytest.fixture
def desk(exchange):
    return Desk(exchange)


@pytest.fixture
def clock(time_machine):
    """Sets the exchange's clock."""
    return lambda text: time_machine.move_to(
        datetime.fromisoformat(text).replace(tzinfo=ZoneInfo("Europe/Moscow")), tick=False
    )
