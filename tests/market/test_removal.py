import html
import re
from datetime import date
from urllib.parse import parse_qsl, urlsplit

import pytest

from apps.market import models, removal
from apps.market.changes import Change
from apps.market.following import follow
from apps.market.reading import Market
from apps.tabular.intake.loading import load_text
from apps.tenants.actors import Actor
from apps.tenants.errors import Refusal
from apps.tenants.models import AuditEntry
from apps.tenants.scope import org_url, within
from apps.tenants.work import JOBS, run_now
from tests import support
from tests.market.test_kinds import DAY, changes, loaded  # noqa: F401

SUNDAY = date(2024, 10, 6)


def ask(name, **values):
    return support.api_client("administrator").post(org_url(f"api-remove-{name}"), {"reason": "A slip", **values})


@pytest.mark.parametrize("name", removal.TABLES)
def test_a_lists_link_removes_that_row_alone_and_announces_it(loaded, changes, name):  # noqa: F811
    load_text(loaded, "instruments", "ticker,kind\nZZZ,share")
    load_text(loaded, "contracts", "ticker,kind,spec,underlying,lot,last_day\nZ-3,future,Z,AAA,1,2025-03-20")
    load_text(loaded, "prices", "time,ticker,last\n2024-10-01 12:00:00.000001,AAA,7")
    changes.clear()
    browser, rows = support.logged_in(support.member("risk_officer")), removal.TABLES[name].model.objects
    day = {"calendar": "2025-01-03", "splits": ""}.get(name, "2024-10-01")
    page = browser.get(org_url("report-last-prices" if name == "prices" else f"report-{name}"), {"date": day})
    auditors = support.logged_in(support.member("auditor")).get(page.wsgi_request.get_full_path())
    assert auditors.status_code == 200 and "/remove/" not in auditors.text
    link = urlsplit(html.unescape(re.findall(r'href="([^"]*/remove/[^"]*)"', page.text)[-1]))
    before = rows.count()
    assert browser.post(link.path, {**dict(parse_qsl(link.query)), "reason": "A slip"}).status_code == 302
    assert (rows.count(), [change.what for change in changes]) == (before - 1, [name])


def test_the_earlier_rate_applies_again_and_the_audit_log_keeps_the_removed_one(broker, changes):  # noqa: F811
    load_text(broker, "fx", "date,currency,rate\n2024-10-01,USD,93.5\n2024-10-06,USD,935")
    assert ask("fx", date="2024-10-06", currency="usd").json()["removed"] == 1
    assert Market().fx_rates(SUNDAY)["USD"] == 93.5
    assert changes[-1] == Change("fx", SUNDAY, SUNDAY, {"USD"})
    entry = AuditEntry.objects.get(action="market.removed")
    assert entry.before == {"2024-10-06 USD": {"date": "2024-10-06", "currency": "USD", "rate": "935"}}
    assert entry.after == {"reason": "A slip"}


def test_a_whole_day_goes_only_when_asked_for_and_stops_being_a_trading_day(loaded):  # noqa: F811
    load_text(loaded, "history", "date,ticker,close\n2024-10-06,AAA,1\n2024-10-06,MAIN,2\n2024-10-06,BOND1,3")
    assert [ask("history", date="2024-10-06").status_code, ask("history", every=True).status_code] == [400, 400]
    assert ask("history", date="2024-10-06", ticker="BOND1").json()["removed"] == 1
    assert Market().calendar.is_trading(SUNDAY)
    assert ask("history", date="2024-10-06", every=True).json()["removed"] == 2
    assert not Market().calendar.is_trading(SUNDAY)
    assert models.DailyPrice.objects.count() == 2


@pytest.mark.parametrize(
    ("name", "ticker"), [("instruments", "BOND1"), ("contracts", "AAA-3"), ("contracts", "AAA-C1")]
)
def test_what_other_rows_name_stays(loaded, name, ticker):  # noqa: F811
    assert "rows that name it" in ask(name, ticker=ticker).json()["error"]["message"]
    assert ticker in Market().instruments | Market().contracts


def test_a_follower_removes_its_own_row_and_never_the_exchanges(loaded):  # noqa: F811
    exchange = support.organisation("exchange")
    with within(exchange):
        load_text(Actor.system(exchange), "instruments", "ticker,kind,name\nAAA,share,Theirs")
    follow(loaded, exchange)
    assert [ask("instruments", ticker="AAA").status_code for _time in range(2)] == [200, 400]
    assert Market().instruments["AAA"].name == "Theirs"


def test_an_exchange_publishes_the_day_again_without_the_row(exchange):
    load_text(exchange, "instruments", "ticker,kind\nAAA,share\nMAIN,index")
    load_text(exchange, "history", "date,ticker,close\n2024-09-30,AAA,100\n2024-10-01,AAA,999\n2024-10-01,MAIN,5")
    run_now(JOBS["close-day"], {"from": "2024-09-30", "to": "2024-10-01"})
    follower = support.organisation("broker")
    with within(follower):
        follow(Actor.system(follower), exchange.organisation)
        assert {ticker: row.close for ticker, row in Market().latest_closes(DAY).items()} == {"AAA": 999, "MAIN": 5}
    assert removal.remove(exchange, "history", {"date": DAY}, "Another day's file") == 2
    run_now(JOBS["close-day"], {"date": DAY})
    with within(follower):
        assert {ticker: row.close for ticker, row in Market().latest_closes(DAY).items()} == {"AAA": 100}
    assert [row["version"] for row in support.report("publications") if row["date"] == DAY] == [2, 1]
    with pytest.raises(Refusal, match="Published figures"):
        removal.remove(exchange, "history", {"date": DAY}, "Again")


def test_a_portfolio_that_holds_a_removed_instrument_is_not_calculated(broker):
    load_text(broker, "instruments", "ticker,kind\nAAA,share")
    load_text(broker, "portfolios", "portfolio,client\nP,C")
    load_text(broker, "positions", "portfolio,asset,quantity\nP,AAA,-10\nP,RUB,1000")
    removal.remove(broker, "instruments", {"ticker": "AAA"}, "A slip")
    run_now(JOBS["margin"])
    assert [(row["value"], row["status"]) for row in support.report("margin")] == [(None, "unknown")]


def test_a_fund_that_holds_a_removed_instrument_does_not_pass(manager):
    load_text(manager, "instruments", "ticker,kind\nAAA,share")
    load_text(manager, "funds", "fund,name,kind,qualified\nF,F,open,no")
    load_text(manager, "holdings", "date,fund,asset,quantity,account\n2024-10-01,F,AAA,10,securities")
    removal.remove(manager, "instruments", {"ticker": "AAA"}, "A slip")
    run_now(JOBS["fund-checks"], {"date": DAY})
    assert "unknown" in {row["status"] for row in support.report("limit-checks", date=DAY)}
