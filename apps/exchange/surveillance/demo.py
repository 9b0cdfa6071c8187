"""Surveillance on the demo exchange: the planted manipulations are found, and a made-up request is recorded."""

from datetime import time, timedelta

from apps.exchange.liquidity.demo import ARCHIVE_DAYS
from apps.exchange.liquidity.jobs import KEEP_DUTIES
from apps.exchange.prices import reading
from apps.exchange.surveillance import cases, requests
from apps.exchange.surveillance.jobs import SURVEILLANCE
from apps.exchange.surveillance.models import Case, Clause
from apps.tenants.dated import change_settings
from apps.tenants.demonstration import Demo, demo_step
from apps.tenants.roles import Role
from apps.tenants.work import run_now


@demo_step(35)
def find_the_manipulations(demo: Demo) -> None:
    with demo.acting("exchange") as actor:
        days = reading.closed_days(actor.organisation)
        change_settings(actor, {"z_fall": "3", "z_rise": "3.5", "top_share": "40"})
        run_now(SURVEILLANCE, {"from": days[-ARCHIVE_DAYS], "to": days[-1]}, actor)
        run_now(KEEP_DUTIES)
    with demo.acting("exchange", Role.ANALYST) as analyst:
        for case in Case.objects.filter(finding__ticker="THNA", finding__day=days[-1]):
            cases.assign(analyst, case, analyst.user)
            cases.comment(analyst, case, "Вымышленный пример. У обоих участников торгов запрошены объяснения.")
        note = "Вымышленный запрос: проверить цены после сообщения, опубликованного в 14:00."
        request = requests.record(analyst, "ДЕМО-1", demo.today, demo.today + timedelta(days=14), note)
        requests.run_test(analyst, request, requests.Question(Clause.INTRADAY, "THNA", days[-1], time(14)))
        requests.run_test(analyst, request, requests.Question(Clause.OVERNIGHT, "THNC", days[-1]))
