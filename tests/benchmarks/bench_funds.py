"""The daily check of 1,000 funds of 300 holdings and 40 contracts, and one trade tried through the API.

Each fund has 20 limits and three covers of ten securities, half of which are pooled; one fund in ten is in breach.
"""

import random
import sys
import time
from datetime import date, timedelta

from tests.benchmarks.harness import figure, finish, installation, measured, percentile

DAY = date(2025, 4, 8)
SHARES, BONDS = [f"S{n}" for n in range(1000)], [f"B{n}" for n in range(500)]
INDICES = ["IX0", "IX1", "IX2"]
UNDERLYINGS = INDICES + SHARES[:17]


def load_market(actor, dice):
    from apps.market.reading import Market
    from apps.tabular.intake.loading import load_rows

    kinds = {"share": SHARES, "bond": BONDS, "index": INDICES}
    about = {"share": {}, "bond": {"face": 1000, "rating": "BBB"}, "index": {"index_of": "share"}}
    blank = {"face": None, "rating": None, "index_of": None}
    rows = [
        {"ticker": t, "kind": kind, "issuer": f"Issuer {t}", **blank, **about[kind]}
        for kind in kinds
        for t in kinds[kind]
    ]
    load_rows(actor, "instruments", rows)
    days, level, history = Market().calendar.working_days(DAY - timedelta(100), DAY), 100, []
    for day in days:
        level *= dice.gauss(1, 0.01)
        history += [
            {"date": day, "ticker": t, "close": f"{level * dice.gauss(1, 0.002):.2f}"} for t in SHARES + BONDS + INDICES
        ]
    load_rows(actor, "history", history)
    load_rows(actor, "accrued", [{"date": days[0], "ticker": bond, "accrued": "12.5"} for bond in BONDS])
    disclosed = [(day, share, index) for day in days[-8:] for share in SHARES[::2] for index in INDICES]
    load_rows(
        actor,
        "correlations",
        [{"date": d, "ticker": s, "against": i, "correlation": "0.9", "beta": "1.05"} for d, s, i in disclosed],
    )

    contracts = []
    for name in UNDERLYINGS:
        terms = {"spec": name, "last_day": DAY + timedelta(60)}
        contracts.append(
            {"ticker": f"{name}F", "kind": "future", "underlying": name, "lot": 10, "strike": None, **terms}
        )
        for strike, kind in ((900, "call"), (900, "put"), (1100, "call"), (1100, "put")):
            contracts.append(
                {
                    "ticker": f"{name}{kind}{strike}",
                    "kind": kind,
                    "underlying": f"{name}F",
                    "lot": 1,
                    "strike": strike,
                    **terms,
                }
            )
    load_rows(actor, "contracts", contracts)
    calls = [each["ticker"] for each in contracts if each["kind"] == "call"]
    load_rows(actor, "deltas", [{"date": day, "ticker": call, "delta": "0.45"} for day in days[-2:] for call in calls])
    sound = {"on_exchange": True, "published": True, "delta_by": "21:00", "method_published": True}
    load_rows(actor, "specifications", [{"spec": name, **sound} for name in UNDERLYINGS])
    return days, contracts


def load_funds(actor, dice, count, days, contracts):
    from apps.tabular.intake.loading import load_rows, load_text

    codes = [f"F{n:04}" for n in range(count)]
    load_rows(
        actor,
        "funds",
        [{"fund": code, "name": code, "kind": "closed", "qualified": n % 4 == 0} for n, code in enumerate(codes)],
    )
    limits, covers, lines = [], [], []
    for n, code in enumerate(codes):
        shares = dice.sample(SHARES, 200)
        held = [(ticker, dice.randint(1000, 9000), "securities") for ticker in shares + dice.sample(BONDS, 99)]
        held.append(("RUB", 50_000_000, "bank"))
        held += [(f"{index}F", -100 if n % 10 else -100_000, "derivatives") for index in INDICES]
        for each in dice.sample(contracts[5 * len(INDICES) :], 37):
            held.append((each["ticker"], dice.randint(1, 90) * (-1 if each["kind"] == "put" else 1), "derivatives"))
        lines += [f"{code},{asset},{quantity},{account}" for asset, quantity, account in held]
        subjects = ["share", "bond", *(f"Issuer {ticker}" for ticker in shares[:18])]
        limits += [
            {"fund": code, "subject": subject, "max_share": 15 if " " in subject else 95} for subject in subjects
        ]
        covers += [
            {"fund": code, "date": days[-5], "underlying": INDICES[place % 3], "asset": ticker, "quantity": 1000}
            for place, ticker in enumerate(shares[:30])
        ]
    load_rows(actor, "limits", limits)
    load_rows(actor, "covers", covers)
    with measured() as loading:
        load_text(actor, "holdings", "fund,asset,quantity,account\n" + "\n".join(lines), date=str(DAY))
    return loading


def try_trades():
    from apps.tenants.scope import org_url
    from tests import support

    client, seconds = support.api_client("portfolio_manager"), []
    for n in range(21):
        trade = {"side": ("buy", "sell")[n % 2], "asset": ("IX0F", "S3call900", "S500")[n % 3], "quantity": 50}
        body = {"fund": f"F{n:04}", "date": str(DAY), "trades": [trade]}
        start = time.perf_counter()
        response = client.post(org_url("api-try-trades"), body, headers={"Host": "localhost"})
        seconds.append(time.perf_counter() - start)
        assert response.status_code == 200 and response.json()["verdict"] != "unknown", response.content
    return seconds[1:]


def main(most):
    with installation():
        from apps.funds.jobs import FUND_CHECKS
        from apps.funds.models import FundDay
        from apps.tenants.actors import Actor
        from apps.tenants.scope import within
        from apps.tenants.work import run_now
        from tests import support

        runs = {}
        for count in (most // 10, most):
            manager, dice = support.organisation("manager"), random.Random(1)
            with within(manager):
                actor = Actor.system(manager)
                loading = load_funds(actor, dice, count, *load_market(actor, dice))
                with measured() as runs[count]:
                    run_now(FUND_CHECKS, {"date": DAY})
                assert FundDay.objects.filter(unknowns=0).count() == count
                figure(f"Load a day's holdings of {count:,} funds", loading.seconds, "s")
                figure(f"Check {count:,} funds", runs[count].seconds, "s", at_most=20)
                figure("  processor time", runs[count].cpu, "s")
        figure("  peak memory", runs[most].gigabytes, "GB", at_most=2)
        figure("  ten times the funds take", runs[most].seconds / runs[most // 10].seconds, "times", at_most=12)
        with within(manager):
            seconds = try_trades()
        figure("Try a trade, with its largest quantity: median", 1000 * percentile(seconds, 50), "ms")
        figure("  95th percentile", 1000 * percentile(seconds, 95), "ms", at_most=300)
    finish()


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 1000)
