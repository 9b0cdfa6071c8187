"""A manager with one fund, F, and round prices: a future on A or on IX is worth 1,000."""

from datetime import date, timedelta

from apps.funds.depositary import links
from apps.funds.jobs import FUND_CHECKS
from apps.tabular.intake.loading import load_rows, load_text
from apps.tenants.actors import Actor
from apps.tenants.scope import org_url, within
from apps.tenants.work import run_now
from tests import support

MONDAY, TUESDAY, WEDNESDAY, THURSDAY, FRIDAY = (date(2025, 4, 7) + timedelta(n) for n in range(5))
CONTRACTS = ("AF", "AC", "AP", "IXF", "OILF", "USDF")
PRICES = {"A": 100, "B": 50, "IX": 1000}


def list_the_market(actor, expiry="2025-06-19"):
    load_text(
        actor,
        "instruments",
        "ticker,kind,issuer,index_of\nA,share,Alpha,\nB,share,Beta,\nIX,index,,share\nOIL,commodity,,",
    )
    load_text(
        actor,
        "contracts",
        f"""ticker,kind,spec,underlying,lot,last_day,strike
        AF,future,FUT,A,10,{expiry},
        AC,call,OPT,AF,1,{expiry},1000
        AP,put,OPT,AF,1,{expiry},1000
        IXF,future,FUT,IX,1,{expiry},
        USDF,future,FUT,USD,10,{expiry},
        OILF,future,FUT,OIL,10,{expiry},""",
    )


def set_up(actor, expiry="2025-06-19"):
    list_the_market(actor, expiry)
    load_text(
        actor,
        "specifications",
        "spec,on_exchange,published,average_price_by,delta_by,method_published\nFUT,yes,yes,20:00,,\nOPT,yes,yes,,22:00,yes",
    )
    load_text(actor, "funds", "fund,name,kind,qualified\nF,Первый фонд,open,no")
    load_text(actor, "limits", "fund,subject,max_share\nF,A,20")


def prices(actor, day, **changed):
    load_rows(actor, "history", [{"date": day, "ticker": t, "close": close} for t, close in (PRICES | changed).items()])


def hold(actor, day, fund="F", **quantities):
    """By default 100 A and 90,000 roubles: assets of 100,000."""

    def account(asset):
        return "derivatives" if asset in CONTRACTS else "bank" if asset in ("RUB", "USD") else "securities"

    held = {"A": 100, "RUB": 90000} | quantities
    rows = [{"date": day, "fund": fund, "asset": a, "quantity": q, "account": account(a)} for a, q in held.items()]
    load_rows(actor, "holdings", rows)


def run(day):
    return run_now(FUND_CHECKS, {"date": day})


def day_of(actor, day, moved=None, **quantities):
    prices(actor, day, **moved or {})
    hold(actor, day, **quantities)
    run(day)


def cover(actor, day, underlying, **items):
    rows = [{"fund": "F", "date": day, "underlying": underlying, "asset": a, "quantity": q} for a, q in items.items()]
    load_rows(actor, "covers", rows)


def checks(day):
    return {(row["clause"], row["subject"]): row for row in support.report("limit-checks", date=day)}


def link(manager):
    """A new depositary, linked to the manager and named as the fund's."""
    depositary = support.organisation("depositary")
    links.invite(manager, depositary.slug)
    with within(depositary):
        links.accept(Actor.system(depositary), manager.organisation)
    load_text(manager, "funds", f"fund,name,kind,qualified,depositary\nF,Первый фонд,open,no,{depositary.slug}")
    return depositary


def post(client, route, body=None, status=200, **arguments):
    response = client.post(org_url(f"api-{route}", **arguments), body or {})
    assert response.status_code == status, response.content.decode()
    return response.json()
