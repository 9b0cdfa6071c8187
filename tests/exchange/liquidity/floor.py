"""A small exchange for the tests of liquidity and surveillance."""

from datetime import date

from apps.duties.models import Duty, Mail
from apps.market.rules.calendar import Calendar
from apps.tenants.work import JOBS, run_now
from tests.exchange.prices.conftest import Desk

PARTIES = "time,ticker,price,quantity,buyer,seller,buyer_member,seller_member,mode"
QUARTER = ("2024-09-26", "2024-09-27", "2024-09-30")


def working_days(first, last):
    return [day.isoformat() for day in Calendar().working_days(date.fromisoformat(first), date.fromisoformat(last))]


def trade(day, ticker, price=100, quantity=1, buyer="CLIENT1", seller="CLIENT2", *, at="10:05", mode="book"):
    return f"{day} {at},{ticker},{price},{quantity},{buyer},{seller},MEMBER1,MEMBER2,{mode}"


class Floor(Desk):
    def run(self, job, **options):
        return str(run_now(JOBS[job], options).message)

    def deal(self, *lines):
        self.trades(*lines, header=PARTIES)

    def trade_only_on(self, days, first="2024-07-01", last="2024-09-30"):
        """Few trading days make a quick quarter. Working days, by which deadlines are counted, stay as they are."""
        self.load("calendar", "date,trading", *(f"{day},no" for day in working_days(first, last) if day not in days))

    def history(self, *lines):
        self.load("history", "date,ticker,close,bid,ask,trades", *lines)

    def quiet_days(self, *days):
        self.history(*(f"{day},{ticker},100,99,101,0" for day in days for ticker in ("AAA", "IDX")))

    def zigzag(self, days):
        """The index moves by 1 % up and down, and AAA by 2 %, with a spread of 2 %."""
        lines, index, price = [], 1000.0, 100.0
        for number, day in enumerate(days):
            move = 0.01 if number % 2 else -0.01
            index, price = index * (1 + move), price * (1 + 2 * move)
            lines += [f"{day},IDX,{index:.8f},,,", f"{day},AAA,{price:.8f},99,101,5"]
        self.history(*lines)


def duty(kind, key):
    return Duty.objects.filter(kind=kind, key=key).first()


def letters(containing):
    return [mail for mail in Mail.objects.order_by("pk") if containing in mail.subject]
