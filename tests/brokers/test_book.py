from datetime import date, timedelta
from decimal import Decimal as D

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from apps.brokers import bulk
from apps.brokers.models import Assessment, Client, State
from apps.duties.models import Duty
from apps.market.reading import Market
from apps.tabular.intake.loading import load_text
from apps.tenants.actors import Actor
from apps.tenants.errors import Refusal
from apps.tenants.models import AuditEntry
from apps.tenants.scope import within
from tests import support
from tests.brokers.desk import at, load, open_desk, positions, revalue
from tests.support import report

MOVEMENTS = "movement,portfolio,asset,quantity"


def held(code="P1"):
    return {(row["asset"], row["reason"]): row["quantity"] for row in report("positions", portfolio=code)}


def test_rows_add_up_and_replace_only_the_portfolios_named(desk):
    positions("p1,bbb,5", "P1,BBB,0.00000001", "P1,AAA,3", "P1,AAA,-3", "P1,руб,1000000000000")
    assert held() == {("BBB", "balance"): D("5.00000001"), ("RUB", "balance"): 10**12}
    assert held("P2") == {("RUB", "balance"): 10000}
    positions("P2,RUB,0")
    assert held("P2") == {}


def test_loading_the_same_data_again_changes_nothing(desk):
    states = State.objects.count()
    positions("P1,RUB,-6000.00", "P1,AAA,60", "P1,AAA,40")
    assert load("portfolios", "portfolio,client", "p1,k1").unchanged == 1
    assert load("liquid-list", "ticker", "AAA", "BBB", "US", "BOND").unchanged == 4
    assert State.objects.count() == states
    assert Client.objects.get(code="K1").email == "one@test.example"


@pytest.mark.parametrize(
    ("kind", "lines", "said"),
    [
        ("positions", ["portfolio,asset,quantity", "P1,AAA,1", "P9,AAA,1"], "P9"),
        ("positions", ["portfolio,asset,quantity", "P1,NOPE,1"], "NOPE"),
        ("positions", ["portfolio,asset,quantity,reason,payer", "P1,AAA,-1,loan,issuer"], "loan of money"),
        ("positions", ["portfolio,asset,quantity,blocked", "P1,AAA,-1,yes"], "cannot be blocked"),
        ("movements", [f"{MOVEMENTS},time", "1,P1,RUB,1,2024-11-14 10:02:00"], "already come"),
        ("portfolios", ["portfolio,client", "P1,K2"], "already belongs"),
        ("portfolios", ["portfolio,client,category", "P1,K1,special"], "§30"),
        ("portfolios", ["portfolio,client,category", "P3,K3,standard", "P4,K3,elevated"], "every row of this client"),
        ("portfolios", ["portfolio,client,email", "P3,K3,nobody"], "nobody"),
        ("portfolios", ["portfolio,client,liquid_list", "P3,K3,VIP"], "VIP"),
        ("risk-rates", ["date,asset,down,up", "2024-11-14,AAA,15,0.2"], "15"),
        ("risk-rates", ["date,asset,down,up", "2024-11-14,AAA,0.2,"], "both rates"),
        ("risk-rates", ["date,asset,down,up", "2024-11-14,RUB,0.2,0.2"], "rouble"),
        ("broker-rates", ["date,asset,down,up,minimum_down,minimum_up", "2024-11-14,USD,0.2,0.2,0.3,0.1"], "0.3"),
        ("halts", ["start,resumed", "2024-11-14 09:00:00,2024-11-14 08:00:00"], "after the halt"),
    ],
)
def test_a_bad_file_names_its_fault_and_stores_nothing(desk, kind, lines, said):
    states = State.objects.count()
    with pytest.raises(Refusal, match=said):
        load(kind, *lines)
    assert State.objects.count() == states


def test_a_movement_is_safe_to_resend_but_not_to_alter(desk):
    partner, url = support.api_client("risk_officer"), "/api/v1/orgs/br/files/movements/"
    row = {"movement": "M1", "portfolio": "P1", "asset": "RUB", "quantity": "500.5"}
    assert [partner.post(url, {"rows": [row]}).json()["added"] for _ in range(2)] == [1, 0]
    assert partner.post(url, {"rows": [{**row, "quantity": 1}]}).status_code == 400
    assert held()["RUB", "balance"] == D("-5499.5")


def test_settled_trades_join_the_balance(desk, clock):
    load("movements", f"{MOVEMENTS},reason,settles", "1,P1,AAA,10,trade,2024-11-15")
    assert held()["AAA", "trade"] == 10
    clock("12:00", 18)
    load("movements", MOVEMENTS, "2,P1,RUB,1")
    assert held() == {("AAA", "balance"): 110, ("RUB", "balance"): -5999}


def test_contract_terms_change_the_figures_and_are_audited(desk):
    rows = ["P1,AAA,100,balance,", "P1,RUB,-50,fee,", "P1,RUB,-300,loan,", "P1,RUB,-700,loan,individual"]
    positions(*rows, header="portfolio,asset,quantity,reason,payer")
    assert revalue()["P1"]["value"] == 9650
    load("portfolios", "portfolio,client,count_fees,category", "P1,K1,no,КПУР")
    found = revalue()["P1"]
    assert (found["value"], found["initial"]) == (9700, 2000)
    assert AuditEntry.objects.get(action="portfolio.changed").before == {"P1": {"count_fees": True}}
    assert report("portfolios")[0]["checked"] is False


def test_a_book_larger_than_one_part_loads_whole(desk, monkeypatch, django_capture_on_commit_callbacks):
    monkeypatch.setattr(bulk, "PART", 3)
    monkeypatch.setattr("apps.brokers.book.positions.ROWS_AT_A_TIME", 4)
    with django_capture_on_commit_callbacks(execute=True):
        assert load("portfolios", "portfolio,client", *(f"Q{n},C{n % 4}" for n in range(10))).added == 10
        positions(*(f"Q{n % 10},RUB,{n % 10}" for n in range(30)))
    assert [revalue()[f"Q{n}"]["value"] for n in (0, 4, 9)] == [0, 12, 27]


def test_a_group_has_its_own_list_and_a_file_replaces_only_the_lists_it_names(desk):
    load("liquid-list", "list,ticker", "vip,BBB")
    load("portfolios", "portfolio,client,liquid_list", "P1,K1,vip")
    positions("P2,AAA,1")
    assert [row["value"] for row in revalue().values()] == [-6000, 100]


def test_a_set_nets_only_after_thirty_days_of_correlation(desk):
    load("liquid-list", "ticker,set", "AAA,IX", "BBB,IX")
    positions("P1,AAA,100", "P1,BBB,-50", "P1,RUB,10000")
    days = Market().calendar.trading_days_before(date(2024, 11, 14), 30)
    header = "date,ticker,against,correlation"
    load("correlations", header, *(f"{day},{ticker},IX,0.8" for day in days[1:] for ticker in ("AAA", "BBB")))
    assert revalue()["P1"]["initial"] == 3600 + 2200
    load("correlations", header, *(f"{days[0]},{ticker},IX,0.51" for ticker in ("AAA", "BBB")))
    assert revalue()["P1"]["initial"] == 3600


def test_a_portfolios_rate_only_raises_and_can_be_withdrawn(desk):
    for rates, initial in (("0.5,0.5", 5000), ("0.1,0.1", 3600), ("0.6,0.6", 6000), (",", 3600)):
        load("portfolio-rates", "portfolio,asset,down,up", f"P1,AAA,{rates}")
        assert revalue()["P1"]["initial"] == initial
    assert report("portfolio-rates") == []


def test_a_security_that_loses_its_rate_counts_as_zero_and_must_be_struck_in_thirty_days(desk):
    load("risk-rates", "date,asset,down,up", "2024-11-12,AAA,,")
    assert revalue()["P1"]["value"] == -6000
    duty = Duty.objects.get(kind="strike-security")
    assert (duty.subject, duty.due_at) == ("AAA", at("23:59:59", 12) + timedelta(days=30))
    partner = support.api_client("risk_officer")
    assert partner.post("/api/v1/orgs/br/liquid-list/strike/", {"ticker": "aaa"}).status_code == 200
    assert partner.post("/api/v1/orgs/br/liquid-list/strike/", {"ticker": "aaa"}).status_code == 400
    assert partner.post("/api/v1/orgs/br/liquid-list/add/", {"ticker": "BBB"}).status_code == 200
    revalue()
    assert Duty.objects.get(kind="strike-security").state == "on_time"
    assert {row["ticker"]: row["short_allowed"] for row in report("liquid-list")} == {"BBB": 0, "BOND": 1, "US": 1}


def test_a_ban_on_short_sales_is_not_lifted_by_its_spelling_or_by_opening_its_form(desk):
    line = {"ticker": "AAA", "short_allowed": 0}
    assert support.api_client("risk_officer").post("/api/v1/orgs/br/liquid-list/add/", line).status_code == 200
    assert report("liquid-list")[0]["short_allowed"] is False
    browser, form = support.logged_in(support.member("risk_officer")), "/o/br/liquid-list/add/?ticker=AAA"
    assert f"{form}&amp;short_allowed=no" in browser.get("/o/br/reports/liquid-list/").text
    assert " checked" not in browser.get(f"{form}&short_allowed=no").text
    assert " checked" in browser.get(f"{form}&short_allowed=yes").text


def test_a_quantity_typed_as_english_pages_show_it_is_not_stored_a_thousand_times_smaller(desk):
    browser, form = support.logged_in(support.member("risk_officer")), "/o/br/files/movements/row/"
    row = {"movement": "M1", "portfolio": "P2", "asset": "RUB", "quantity": "1,500"}
    assert "Write 1500 or 1.500" in browser.post(form, row, headers={"Accept-Language": "en"}).text
    assert held("P2") == {("RUB", "balance"): 10000}
    assert browser.post(form, row, headers={"Accept-Language": "ru"}).status_code == 302
    assert held("P2") == {("RUB", "balance"): D("10001.5")}


def test_the_exchanges_share_list_is_read_as_it_is(desk):
    load("instruments", "ticker,kind", "ALRS,share", "AKRN,share")
    content = support.shared("real/risk_rates/moex_ncc_rates_shares.csv").read_bytes()
    assert "not among the instruments" in str(load_text(desk, "risk-rates", content, date="2024-11-14").remarks)
    rates = {row["asset"]: row for row in report("risk-rates") if row["source"] == "MOEX"}
    assert {asset: (row["down"], row["d1_short"]) for asset, row in rates.items()} == {
        "AKRN": (1, 3),
        "ALRS": (D("0.3"), D("0.69")),
    }


def test_an_empty_rate_is_said_to_be_a_withdrawal(desk):
    loaded = load("risk-rates", "date,asset,down,up", "2024-11-14,AAA,n/a,n/a", "2024-11-14,BBB,0,0")
    assert "No rate is given for AAA, which withdraws it" in str(loaded.remarks)


def test_a_movement_cannot_release_more_than_is_blocked(desk):
    header = f"{MOVEMENTS},blocked"
    load("movements", header, "1,P1,AAA,10,yes")
    with pytest.raises(Refusal, match="no more than is blocked"):
        load("movements", header, "2,P1,AAA,-11,yes")
    release = ("2,P1,AAA,-12,yes", "3,P1,AAA,2,yes")
    assert [load("movements", header, *release).added for _ in range(2)] == [2, 0]
    assert not any(row["blocked"] for row in report("positions"))


OWN_RATES = "asset,down,up,minimum_down,minimum_up"
#: Each optional column differs from its default somewhere.
BOOK = {
    "risk-rates": ["date,asset,down,up,days,source", "2024-11-14,AAA,0.125,1.5,5,CCP", "2024-11-14,OFF,,,2,CCP"],
    "liquid-list": ["ticker,short_allowed,set,list", "AAA,no,IX,VIP"],
    "portfolios": [
        "portfolio,client,person,category,name,liquid_list,clearing_house,use_sets,count_fees,closing_excess,"
        "early_closing,hourly_access",
        "007,K3,company,special,=Проба,VIP,CCP,no,no,1500.5,yes,yes",
    ],
    "positions": [
        "portfolio,asset,quantity,reason,settles,payer,blocked",
        "007,RUB,-1000.125,loan,,issuer,no",
        "007,BBB,0.00000001,trade,2024-11-15,,yes",
    ],
    "broker-rates": [f"date,{OWN_RATES}", "2024-11-13,USD,0.2482,0.3,0.12,0.15", "2024-11-14,AAA,,,,"],
    "portfolio-rates": [f"portfolio,{OWN_RATES}", "P1,AAA,0.5,1.25,0.3,0.4", "007,BBB,0.625,0.7,,"],
    "halts": ["start,resumed,ticker", "2024-11-14 09:00:00.25,2024-11-14 09:30:00,", "2024-11-14 09:45:00,,BBB"],
    "movements": [
        f"{MOVEMENTS},reason,settles,payer,blocked",
        "M1,P1,RUB,-5,loan,2024-11-15,fund,no",
        "M2,P1,US,5,,,,yes",
    ],
    "orders": [
        "order,portfolio,side,asset,quantity,price,venue,settles,exemption,waiting,cancelled",
        "O1,P1,buy,AAA,10,99.125,negotiated,2024-11-18,repo,no,no",
        "O2,P2,withdraw,RUB,10,,,,,yes,yes",
    ],
    "fills": ["fill,order,quantity,price,time", "F1,O1,4,99.125,2024-11-14 09:50:00"],
    "executions": [
        "execution,portfolio,side,asset,quantity,price,venue,settles,admitted,post",
        "T1,P1,sell,AAA,10,100,negotiated,2024-11-20,no,no",
    ],
}


@pytest.mark.parametrize("format", ["csv", "xlsx"])
def test_every_exported_list_loads_back_unchanged_and_rebuilds_the_book_at_another_broker(desk, format):
    for name, lines in BOOK.items():
        load(name, *lines)
    browser, russian = support.logged_in(support.member("risk_officer")), {"Accept-Language": "ru"}
    files = {name: browser.get(f"/o/br/reports/{name}/", {"format": format}, headers=russian).content for name in BOOK}
    lists, states = {name: report(name) for name in BOOK}, State.objects.count()
    for name, content in files.items():
        loaded = load_text(desk, name, content, name=f"{name}.{format}")
        assert loaded.rows and not loaded.added and not loaded.changed, name
    assert State.objects.count() == states
    other = support.organisation("broker")
    with within(other):
        open_desk()
        for name in (*BOOK, "positions"):
            load_text(Actor.system(other), name, files[name], name=f"{name}.{format}")
        for name, rows in lists.items():
            assert sorted(report(name), key=str) == sorted(rows, key=str), name


def assess(**values):
    values = {"client": "K1", "category": "elevated", "contract": "No. 7", **values}
    return support.api_client("risk_officer").post("/api/v1/orgs/br/clients/assess/", values)


def test_eligibility_is_judged_on_yesterdays_assets(desk, clock):
    load("history", "date,ticker,close", "2024-11-14,AAA,110")
    positions("P1,AAA,1000", "P1,USD,100", "P1,RUB,2880000")
    assert assess().json()["basis"] == "too-little"
    clock("12:00", 15)
    positions("P1,AAA,100")
    assert assess().json() | {"message": ""} == {
        "message": "",
        "eligible": True,
        "basis": "assets",
        "assets": "3000000.00",
    }
    assert revalue()["P1"]["category"] == "elevated"
    assert [row["eligible"] for row in report("assessments")] == [True, False]


@pytest.mark.parametrize("ratio", ["0.01", "3"])
def test_a_split_that_takes_effect_today_leaves_yesterdays_assets_alone(desk, clock, ratio):
    load("history", "date,ticker,close", "2024-11-14,AAA,110")
    load("splits", "date,ticker,ratio", f"2024-11-15,AAA,{ratio}")
    positions("P1,AAA,1000")
    clock("12:00", 15)
    assert assess().json().items() >= {"assets": "110000.00", "eligible": False}.items()


def test_a_price_over_thirty_days_old_counts_as_zero(desk, time_machine):
    positions("P1,BBB,10000", "P1,RUB,5")
    for days, assets in ((30, "1000005.00"), (31, "5.00")):
        time_machine.move_to(at("12:00") + timedelta(days=days))
        assert assess().json()["assets"] == assets


def test_experience_needs_its_dates_and_the_evidence_is_kept(desk, clock):
    positions("P1,RUB,600000")
    clock("12:00", 15)
    assert assess(contract="").status_code == 400
    assert assess(category="special").json().items() >= {"basis": "never-special", "assets": None}.items()
    assert report("assessments")[0]["assets"] is None
    assert assess(client_since="2024-01-01", trade_days="2024-11-01").json()["basis"] == "too-few-trades"
    browser = support.logged_in(support.member("risk_officer"))
    form = {"client": "K1", "category": "elevated", "contract": "No. 7", "client_since": "2024-01-01"}
    days = ", ".join(f"0{day}.10.2024" for day in range(1, 6))
    url = browser.post(
        "/o/br/clients/assess/", {**form, "trade_days": days, "file": SimpleUploadedFile("a.pdf", b"proof")}
    ).url
    assert Assessment.objects.latest("pk").basis == "experience"
    assert "a.pdf" in browser.get(url).text
    assert browser.get(url + "?file").content == b"proof"
