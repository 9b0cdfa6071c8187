from decimal import Decimal as D

import pytest

from apps.funds.models import Holdings
from apps.tabular.intake.loading import load_text
from apps.tenants.errors import Refusal
from apps.tenants.models import AuditEntry
from apps.tenants.scope import org_url
from tests import support
from tests.funds import firm
from tests.funds.firm import MONDAY, TUESDAY, WEDNESDAY

HOLDINGS = "date,fund,asset,quantity,account\n"
REPOS = "fund,number,side,asset,quantity,first_sum,second_sum,made,second_leg,on_exchange\n"
COVERS = "fund,date,underlying,asset,quantity\n"
LOADED = {
    "funds": "fund,name,kind,qualified,commodities,depositary_email\nG,Второй,ЗПИФ,да,нет,d@test.example",
    "asset-groups": "group,asset\nOils,A\nOils,B",
    "limits": "fund,subject,max_share,own,since\nF,alpha,12.5,no,2025-04-01\nF,long,5,yes,\nF,акции,60,no,",
    "holdings": HOLDINGS + "2025-04-07,f,a,5,securities\n2025-04-07,F,RUB,-5.5,payable",
    "covers": COVERS + "F,2025-04-01,IX,A,5",
    "repos": REPOS + "F,R1,buy,A,10,900,901,2025-04-01,2025-04-20,yes",
    "specifications": "spec,on_exchange,published,delta_by\nNEW,yes,no,9:30",
    "security-terms": "ticker,type,issue,restricted\nA,обыкновенная,1-01,no",
    "issuer-events": "ticker,event,date\nB,bankruptcy,2025-04-02",
}


@pytest.mark.parametrize("kind", LOADED)
def test_a_file_loaded_twice_or_exported_and_loaded_back_changes_nothing(am, kind):
    assert load_text(am, kind, LOADED[kind]).added
    again = load_text(am, kind, LOADED[kind])
    assert (again.added, again.changed) == (0, 0)
    client = support.api_client("risk_officer")
    before = support.report(kind)
    for format, language in (("csv", "en"), ("xlsx", "en"), ("xlsx", "ru")):
        exported = client.get(org_url(f"api-report-{kind}"), {"format": format}, HTTP_ACCEPT_LANGUAGE=language).content
        back = load_text(am, kind, exported, name=f"export.{format}")
        assert (back.added, back.changed, support.report(kind)) == (0, 0, before)


@pytest.mark.parametrize(
    ("kind", "text", "said"),
    [
        ("funds", "fund,name,kind,qualified\nP,P,pension-savings,yes", "only an investment fund"),
        ("funds", "fund,name,kind,qualified\nA/B,P,open,no", "A/B"),
        ("funds", "fund,name,kind,qualified,depositary_email\nP,P,open,no,nobody", "nobody"),
        ("holdings", HOLDINGS + "2025-04-07,X,A,1,securities", "load the funds first"),
        ("holdings", HOLDINGS + "2025-04-07,F,AF,1,securities", "“derivatives” for a contract"),
        ("holdings", HOLDINGS + "2025-04-07,F,AF,1.5,derivatives", "whole number"),
        ("holdings", HOLDINGS + "2025-04-07,F,A,1,bank", "for a security"),
        ("holdings", HOLDINGS + "2025-04-07,F,RUB,1,derivatives", "for money"),
        ("holdings", HOLDINGS + "2025-04-07,F,IX,1,securities", "index"),
        ("holdings", HOLDINGS + "2025-04-07,F,RUB,7,payable", "negative quantity"),
        ("holdings", HOLDINGS + "2025-04-07,F,A,1,securities\n2025-04-07,F,A,-2,securities", "add up"),
        ("limits", "fund,subject,max_share\nF,Gamma,5", "Gamma"),
        ("limits", "fund,subject,max_share\nF,long,5", "manager's own"),
        ("limits", "fund,subject,max_share\nF,B,5\nF,b,6", "one share for each limit"),
        ("limits", "fund,subject,max_share\nF,A,n/a", "“n/a”, expected a number, or an empty cell"),
        ("limits", "fund,subject,max_share\nF,A,NaN", "“NaN”, expected a number, or an empty cell"),
        ("covers", COVERS + "F,2025-04-01,AF,A,5", "not a contract"),
        ("covers", COVERS + "F,2025-04-08,A,A,5", "a day that has come"),
        ("repos", REPOS + "F,R,buy,OIL,1,1,2,2025-04-01,2025-04-02,yes", "a security"),
        ("repos", REPOS + "F,R,buy,A,1,1,2,2025-04-02,2025-04-01,yes", "not before"),
        ("specifications", "spec,on_exchange,published,delta_by\nS,yes,yes,25:00", "25:00"),
    ],
)
def test_a_bad_row_is_refused_with_its_cause(am, kind, text, said):
    before = support.report(kind)
    with pytest.raises(Refusal, match=said):
        load_text(am, kind, text)
    assert support.report(kind) == before


def test_rows_add_up_and_replace_only_that_funds_day(am):
    firm.hold(am, MONDAY)
    firm.hold(am, TUESDAY)
    load_text(am, "holdings", HOLDINGS + "2025-04-07,F,B,2,securities\n2025-04-07,F,B,2,securities")
    assert [(row["asset"], row["quantity"]) for row in support.report("holdings", date=MONDAY)] == [("B", 4)]
    assert len(support.report("holdings", date=TUESDAY)) == Holdings.objects.count() == 2
    assert AuditEntry.objects.get(action="holdings.replaced").after == {"lines": [["B", "4", "securities", ""]]}


def test_a_name_with_two_meanings_needs_its_scope(am):
    load_text(am, "asset-groups", "group,asset\nAlpha,B")
    with pytest.raises(Refusal, match="one meaning"):
        load_text(am, "limits", "fund,subject,max_share\nF,Alpha,5")
    load_text(am, "limits", "fund,subject,max_share,scope\nF,Alpha,5,group")
    firm.day_of(am, MONDAY, B=10)
    assert firm.checks(MONDAY)["2.1", "Alpha"]["value"] == 500


def test_a_limit_does_not_displace_another_of_the_same_name(am):
    load_text(am, "asset-groups", "group,asset\nAlpha,B")
    header, issuer, group = "fund,subject,max_share,scope\n", "F,Alpha,5,issuer\n", "F,Alpha,7,group\n"
    with pytest.raises(Refusal, match="lift that limit first"):
        load_text(am, "limits", header + issuer + group)
    load_text(am, "limits", header + issuer)
    with pytest.raises(Refusal, match="lift that limit first"):
        load_text(am, "limits", header + group)
    assert "lift a limit: 1" in str(load_text(am, "limits", header + "F,Alpha,,issuer").remarks)
    assert load_text(am, "limits", header + group).changed == 1


def test_limits_are_dated_and_can_be_lifted(am, clock):
    clock(WEDNESDAY)
    load_text(am, "limits", "fund,subject,max_share,since\nF,A,5,2025-04-08\nF,A,,2025-04-09")
    for day in (MONDAY, TUESDAY, WEDNESDAY):
        firm.day_of(am, day)
    limits = [firm.checks(day).get(("2.1", "A"), {}).get("limit") for day in (MONDAY, TUESDAY, WEDNESDAY)]
    assert limits == [D(20000), D(5000), None]


def test_an_item_keeps_its_joining_day_across_loaded_versions_in_any_order(am):
    load_text(am, "covers", COVERS + "F,2025-04-03,IX,A,5\nF,2025-04-03,IX,B,9")
    load_text(am, "covers", COVERS + "F,2025-04-01,IX,A,5\nF,2025-04-01,IX,B,8")
    assert [(row["asset"], row["joined"].day) for row in support.report("covers")] == [("A", 1), ("B", 3)]


def test_a_repo_keeps_its_currency_when_a_correction_has_no_such_column(am):
    terms = "F,{},sell,A,5,101,100,2025-04-01,2025-04-08,yes"
    load_text(am, "repos", REPOS.replace("\n", ",currency\n") + terms.format("R1") + ",USD")
    load_text(am, "repos", REPOS.replace("\n", ",closed\n") + f"{terms.format('R1')},2025-04-04\n{terms.format('R2')},")
    assert [row["currency"] for row in support.report("repos")] == ["USD", "RUB"]
