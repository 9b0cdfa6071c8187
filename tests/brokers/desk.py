"""A broker with round numbers. 14 November 2024 is a Thursday.

With a clearing rate of 20 %, a standard client's long position needs 36 % as initial and 20 % as minimum margin. So
P1, with 100 AAA and a debt of 6,000, gets a notice below 93.75 and is closed below 75.
"""

from datetime import datetime
from zoneinfo import ZoneInfo

from apps.brokers.jobs import MARGIN
from apps.brokers.models import Portfolio
from apps.tabular.intake.loading import load_text
from apps.tenants.actors import Actor
from apps.tenants.dated import change_settings
from apps.tenants.scope import current_organisation
from apps.tenants.work import run_now
from tests.support import report


def at(clock, day=14):
    return datetime.fromisoformat(f"2024-11-{day:02} {clock}").replace(tzinfo=ZoneInfo("Europe/Moscow"))


def load(kind, *lines, **options):
    return load_text(Actor.system(current_organisation()), kind, "\n".join(lines), **options)


def set_(**values):
    change_settings(Actor.system(current_organisation()), values)


def price(clock, last, ticker="AAA", day=14):
    load("prices", "time,ticker,last", f"{at(clock, day):%F %T},{ticker},{last}")


def positions(*lines, header="portfolio,asset,quantity"):
    return load("positions", header, *lines)


def revalue(clock=None, day=14):
    run_now(MARGIN, {"at": at(clock, day)} if clock else {})
    return margin()


def margin(**options):
    return {row["portfolio"]: row for row in report("margin", **options)}


def pk(code="P1"):
    return Portfolio.objects.get(code=code).pk


def open_desk():
    instruments = [
        "AAA,share,RUB,10,",
        "BBB,share,RUB,1,",
        "OFF,share,RUB,1,",
        "US,share,USD,1,",
        "BOND,bond,RUB,1,1000",
    ]
    load("instruments", "ticker,kind,currency,lot,face", *instruments)
    load("fx", "date,currency,rate", "2024-11-14,USD,100")
    load("accrued", "date,ticker,accrued", "2024-11-14,BOND,10")
    load("history", "date,ticker,close", "2024-11-13,AAA,100")
    load("prices", "time,ticker,last", *(f"2024-11-14 10:00:00,{each[:4].split(',')[0]},100" for each in instruments))
    rated = ("AAA", "BBB", "US", "BOND", "USD")
    load("risk-rates", "date,asset,down,up", *(f"2024-11-01,{code},0.2,0.2" for code in rated))
    load("liquid-list", "ticker", *rated[:-1])
    load("portfolios", "portfolio,client,email", "P1,K1,one@test.example", "P2,K2,")
    positions("P1,AAA,100", "P1,RUB,-6000", "P2,RUB,10000")
