import io
from datetime import timedelta
from decimal import Decimal as D

import pytest
from openpyxl import load_workbook

from apps.duties.models import Duty
from apps.market.following import follow
from apps.market.reading import Market
from apps.tabular.intake.loading import load_rows, load_text
from apps.tenants.actors import Actor
from apps.tenants.errors import Refusal
from apps.tenants.scope import org_url, within
from tests import support
from tests.funds import firm
from tests.funds.firm import MONDAY, TUESDAY, WEDNESDAY


def exposure(day, underlying):
    return next(row for row in support.report("exposures", date=day) if row["underlying"] == underlying)


def test_a_check_has_its_headroom_and_its_change(am, clock):
    clock(TUESDAY)
    firm.day_of(am, MONDAY, AF=2)
    firm.day_of(am, TUESDAY, AF=5)
    row = firm.checks(TUESDAY)["2.1", "A"]
    assert [row[name] for name in ("value", "limit", "used", "headroom", "change")] == [15000, 20000, 75, 5000, 3000]
    assert (exposure(TUESDAY, "A")["long_change"], firm.checks(MONDAY)["2.1", "A"]["change"]) == (3000, None)


def test_checks_wait_for_prices_run_by_themselves_and_follow_corrections(am):
    firm.hold(am, MONDAY)
    support.beat(2)
    duty = Duty.objects.get(kind="fund-checks")
    assert (firm.checks(MONDAY), str(duty.risk)) == ({}, "The day's closing prices are awaited.")
    firm.prices(am, MONDAY)
    support.beat()
    assert (firm.checks(MONDAY)["2.1", "A"]["status"], Duty.objects.get(pk=duty.pk).state) == ("ok", "on_time")
    firm.prices(am, MONDAY, A=300)
    support.beat()
    assert firm.checks(MONDAY)["2.1", "A"]["status"] == "breach"


def test_a_missing_day_is_an_overdue_duty_and_never_ok(am, clock):
    firm.day_of(am, MONDAY)
    clock(WEDNESDAY, 13)
    firm.prices(am, TUESDAY)
    support.beat(2)
    duty = Duty.objects.get(kind="fund-checks", key=str(TUESDAY))
    assert (duty.state, str(duty.risk)) == ("overdue", "Holdings are awaited: F.")
    firm.run(TUESDAY)
    assert [(row["status"], row["reason"]) for row in firm.checks(TUESDAY).values()] == [
        ("unknown", "No holdings are loaded for this day")
    ]
    firm.hold(am, TUESDAY)
    support.beat()
    assert Duty.objects.get(pk=duty.pk).state == "late"


def test_the_last_price_stands_however_old_and_follows_a_split(am):
    load_text(am, "history", "date,ticker,close,vwap\n2025-01-10,A,900,\n2025-01-13,A,1000,990\n2025-04-07,B,5,")
    load_text(am, "splits", "date,ticker,ratio\n2025-02-03,A,10")
    firm.hold(am, MONDAY)
    firm.run(MONDAY)
    (line,) = support.report("workings", fund="F", clause="2.1", subject="A")
    assert (line["price"], str(line["price_date"])) == (100, "2025-01-13")


@pytest.mark.parametrize(
    ("dated", "ratio", "cover"), [("2025-04-07", "10", 40000), ("2025-04-07", "0.1", 400), ("2025-04-04", "10", 4000)]
)
def test_a_cover_follows_a_split_made_after_it_was_drawn_up(am, dated, ratio, cover):
    firm.cover(am, MONDAY - timedelta(3), "A", A=40)
    load_text(am, "splits", f"date,ticker,ratio\n{dated},A,{ratio}")
    firm.day_of(am, MONDAY, A=1000, AF=-1)
    assert exposure(MONDAY, "A")["cover"] == cover


def test_what_a_repo_brought_is_kept_in_the_number_that_a_split_made_of_it(am):
    terms = "F,R1,buy,A,20,9000,9001,2025-04-01,2025-04-08,yes"
    load_text(am, "repos", f"fund,number,side,asset,quantity,first_sum,second_sum,made,second_leg,on_exchange\n{terms}")
    load_text(am, "splits", "date,ticker,ratio\n2025-04-03,A,10")
    firm.day_of(am, MONDAY)
    assert firm.checks(MONDAY)["4.1(4)", "A"]["reason"] == "The fund must keep 100 more of A (§4.1(4))"


def test_one_funds_gap_does_not_stop_another(am):
    load_text(am, "funds", "fund,name,kind,qualified\nG,G,open,no")
    firm.hold(am, MONDAY, "G", USD=5)
    firm.day_of(am, MONDAY)
    assert [(row["fund"], row["status"]) for row in support.report("funds")] == [("F", "ok"), ("G", "unknown")]
    assert support.report("limit-checks", fund="G")[0]["reason"] == "No exchange rate: USD"


@pytest.mark.parametrize(
    ("deltas", "short"),
    [
        ("2025-04-07,AC,0.7", 300),
        ("2025-04-07,AP,-0.3", 300),
        ("2025-04-07,AC,0.7\n2025-04-07,AP,-0.9", 300),
        ("2025-04-04,AC,0.7", None),
    ],
)
def test_a_put_counts_by_that_days_delta_of_its_category(am, deltas, short):
    load_text(am, "deltas", f"date,ticker,delta\n{deltas}")
    firm.day_of(am, MONDAY, AP=1)
    assert exposure(MONDAY, "A")["aggregate_short"] == short


def test_a_commodity_that_may_not_be_held_takes_its_futures_average_price(am):
    load_text(am, "history", "date,ticker,close,vwap\n2025-04-07,OIL,7,\n2025-04-07,OILF,9,8")
    firm.day_of(am, MONDAY, OILF=1)
    assert exposure(MONDAY, "OIL")["long"] == 70
    load_text(am, "funds", "fund,name,kind,qualified,commodities\nF,F,open,no,no")
    firm.run(MONDAY)
    assert exposure(MONDAY, "OIL")["long"] == 80


def _history(actor, row):
    """Sixty working days over which `row(day, level)` follows a level that swings and ends at 1."""
    days = Market().calendar.working_days(MONDAY - timedelta(90), MONDAY)[-60:]
    load_rows(
        actor, "history", [each for n, day in enumerate(days) for each in row(day, D("1.02") if n % 2 == 0 else D(1))]
    )
    return days


@pytest.mark.parametrize("has_means", [True, False])
def test_a_pool_follows_an_indexs_mean_across_a_split(am, has_means):
    split = MONDAY - timedelta(14)
    load_rows(am, "splits", [{"date": split, "ticker": "A", "ratio": 10}])
    _history(
        am,
        lambda day, level: [
            {"date": day, "ticker": "A", "close": level * (1000 if day < split else 100), "vwap": None},
            {
                "date": day,
                "ticker": "IX",
                "close": 1000 if has_means else 1000 * level,
                "vwap": 990 * level if has_means else None,
            },
        ],
    )
    firm.cover(am, MONDAY, "IX", A=100)
    firm.hold(am, MONDAY, IXF=-10)
    firm.run(MONDAY)
    found = firm.checks(MONDAY)["2.12", "IX"]
    assert (exposure(MONDAY, "IX")["cover"], found["correlation"], found["status"]) == (10000, 1, "ok")
    assert ("Closes stand for" in found["reason"]) is not has_means


def test_a_dollar_security_follows_the_dollar_through_its_rouble_price(am):
    load_text(am, "instruments", "ticker,kind,currency\nUS,share,USD")
    days = _history(am, lambda day, level: [{"date": day, "ticker": "US", "close": 2}])
    load_rows(am, "fx", [{"date": day, "currency": "USD", "rate": 100 if n % 2 else 103} for n, day in enumerate(days)])
    firm.cover(am, MONDAY, "USD", US=5)
    firm.day_of(am, MONDAY, US=5, USDF=-1)
    assert exposure(MONDAY, "USD")["cover"] == 1000


def test_an_open_repo_is_checked_until_its_second_leg(am, clock):
    clock(TUESDAY)
    terms = "F,R1,buy,A,101,9000,9001,2025-04-01,2025-04-08,yes"
    load_text(am, "repos", f"fund,number,side,asset,quantity,first_sum,second_sum,made,second_leg,on_exchange\n{terms}")
    load_text(am, "issuer-events", "ticker,event,date\nA,conversion,2025-04-01")
    firm.day_of(am, MONDAY)
    firm.day_of(am, TUESDAY)
    found = firm.checks(MONDAY)
    assert found["4.1(4)", "A"]["reason"] == "The fund must keep 1 more of A (§4.1(4))"
    assert found["4.1", "R1"]["reason"] == "Conversion of the securities: A (§4.1(6))"
    assert not [key for key in firm.checks(TUESDAY) if key[0].startswith("4")]


def test_an_old_figure_explains_itself_after_the_data_has_changed(am):
    firm.day_of(am, MONDAY, AF=2)
    firm.prices(am, MONDAY, A=1)
    firm.hold(am, MONDAY, A=7)
    lines = support.report("workings", fund="F", date=MONDAY, clause="2.1", subject="A")
    assert [(line["asset"], line["quantity"], line["price"], line["amount"]) for line in lines] == [
        ("A", 100, 100, 10000),
        ("AF", 2, 100, 2000),
    ]


def test_leaving_the_followed_exchange_makes_the_fund_unknown(am):
    exchange = support.organisation("exchange")
    with within(exchange):
        load_text(Actor.system(exchange), "instruments", "ticker,kind\nTHEIRS,share")
    follow(am, exchange)
    firm.hold(am, MONDAY, THEIRS=1)
    follow(am, None)
    firm.run(MONDAY)
    assert firm.checks(MONDAY)["2.4", ""]["reason"] == "Not among the instruments or contracts: THEIRS"


def test_the_followed_exchanges_correction_takes_no_lock_of_the_managers_and_is_checked_again(am, monkeypatch):
    exchange = support.organisation("exchange")
    follow(am, exchange)

    def rate(roubles):
        with within(exchange):
            load_text(Actor.system(exchange), "fx", f"date,currency,rate\n2025-04-05,USD,{roubles}")

    rate(100)
    firm.day_of(am, MONDAY, USD=10)
    support.beat(2)
    with monkeypatch.context() as patched:
        patched.setattr(
            "apps.funds.checks.staleness.lock_journals", lambda: pytest.fail("The manager's lock was taken")
        )
        rate(90)
    support.beat(2)
    assert support.report("funds")[0]["assets"] == 100900


def test_a_day_to_come_is_refused(am):
    with pytest.raises(Refusal, match="has not come"):
        firm.run(TUESDAY)


def test_the_days_report_is_a_workbook_of_numbers(am):
    firm.day_of(am, MONDAY, AF=-1)
    page = support.logged_in(support.member("auditor")).get(org_url("fund", fund="F"), {"format": "xlsx"})
    book = load_workbook(io.BytesIO(page.content))
    assert book.sheetnames == ["Limit checks", "Open positions", "Breaches and warnings"]
    assert ("2.1", "Holding and long position", "A", 10000, 20000) in [row[:5] for row in book.active.values]


def test_the_days_workbook_is_refused_before_a_check_and_marked_once_stale(am):
    client = support.logged_in(support.member("auditor"))

    def fetch():
        return client.get(org_url("fund", fund="F"), {"format": "xlsx"})

    def heading():
        return " ".join(str(row[0]) for row in load_workbook(io.BytesIO(fetch().content)).active.values)

    assert fetch().status_code == 400
    firm.day_of(am, MONDAY)
    assert "Assets: 100,000.00; Liquid assets: 90,000.00" in heading() and "provisional" not in heading()
    firm.hold(am, MONDAY, A=1)
    assert "provisional" in heading()
    assert "provisional" in client.get(org_url("fund", fund="F")).text
    for name in ("limit-checks", "exposures"):
        [warning] = client.get(org_url(f"api-report-{name}"), {"date": MONDAY}).json()["warnings"]
        assert "provisional" in warning


@pytest.mark.parametrize("name", ["limit-checks", "exposures"])
def test_a_day_or_a_fund_that_was_never_checked_is_refused(am, name):
    support.refused_but_for_its_page(name, "No check has been made", date=MONDAY)
    firm.day_of(am, MONDAY)
    assert support.svod("report", "am", name, "--date", MONDAY).startswith("fund")
    load_text(am, "funds", "fund,name,kind,qualified\nG,Второй фонд,open,no")
    firm.hold(am, MONDAY, fund="G")
    support.refused_but_for_its_page(name, "These funds have not been checked", date=MONDAY)
    support.refused_but_for_its_page(name, "No check has been made", date=MONDAY, fund="G")
    assert support.svod("report", "am", name, "--date", MONDAY, "--fund", "F").startswith("fund")


def test_a_check_without_holdings_does_not_read_as_no_positions(am):
    firm.run(MONDAY)
    support.refused_but_for_its_page("exposures", "No positions could be calculated", date=MONDAY)
    assert "unknown" in support.svod("report", "am", "limit-checks", "--date", MONDAY)


def test_an_issuer_is_the_same_in_any_case(am):
    load_text(am, "instruments", "ticker,kind,issuer\nB,share,ALPHA")
    load_text(am, "limits", "fund,subject,max_share\nF,ALPHA,12")
    terms = "F,R1,buy,A,20,9000,9001,2025-04-01,2025-04-08,yes"
    load_text(am, "repos", f"fund,number,side,asset,quantity,first_sum,second_sum,made,second_leg,on_exchange\n{terms}")
    load_text(am, "issuer-events", "ticker,event,date\nB,bankruptcy,2025-03-31")
    firm.day_of(am, MONDAY, B=100)
    found = firm.checks(MONDAY)
    assert (found["2.1", "Alpha"]["value"], found["4.1", "R1"]["status"]) == (15000, "breach")


@pytest.mark.parametrize(("renamed", "status"), [("ALPHA", "ok"), ("Omega", "unknown")])
def test_a_limit_is_unknown_and_can_be_lifted_after_its_issuer_is_renamed(am, renamed, status):
    load_text(am, "limits", "fund,subject,max_share\nF,Alpha,12")
    load_text(am, "instruments", f"ticker,kind,issuer\nA,share,{renamed}")
    firm.day_of(am, MONDAY)
    assert firm.checks(MONDAY)["2.1", "Alpha"]["status"] == status
    assert load_text(am, "limits", "fund,subject,max_share\nF,Alpha,").changed == 1


def test_holdings_dated_ahead_do_not_keep_a_new_limit_from_the_latest_day(am):
    firm.day_of(am, MONDAY)
    firm.hold(am, "2025-07-04")
    load_text(am, "limits", "fund,subject,max_share\nF,A,5")
    support.beat()
    assert firm.checks(MONDAY)["2.1", "A"]["status"] == "breach"
