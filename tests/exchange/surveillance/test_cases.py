import html
import io
import json
import re

import openpyxl
import pytest
from django.core.exceptions import PermissionDenied
from django.db import connection
from django.test.utils import CaptureQueriesContext

from apps.exchange.surveillance import cases, evidence
from apps.exchange.surveillance.models import Case
from apps.tenants.errors import Refusal
from tests import support
from tests.exchange.liquidity.floor import letters


def test_a_partner_works_a_case_through_the_api(case):
    api, owner = support.api_client("analyst"), support.member("approver").user
    address = f"/api/v1/orgs/ex/cases/{case.pk}/"
    assert api.post(address + "assign/", {"owner": owner.email}).status_code == 200
    assert [each.to for each in letters("Assigned to you")] == [owner.email]
    api.post(address + "comment/", {"text": "Asked the member."})
    assert api.post(address + "decide/", {"decision": "suspicious"}).status_code == 400
    assert api.post(address + "decide/", {"decision": "suspicious", "grounds": "100% sure"}).json()["state"] == "closed"
    again = api.post(address + "decide/", {"decision": "explained", "grounds": "No"})
    assert "Only an open case" in again.json()["error"]["message"]
    api.post(address + "reopen/", {"grounds": "New facts."})
    found = api.get(address).json()
    assert (found["state"], found["decision"], found["owner"]) == ("open", "", owner.email)
    assert [(each["kind"], each["text"]) for each in found["history"]] == [
        ("opened", "Deviation -9.0909, threshold 8.0000 per cent."),
        ("assigned", owner.email),
        ("commented", "Asked the member."),
        ("decided", "Signs of manipulation: for the regulator. 100% sure"),
        ("reopened", "New facts."),
    ]
    assert api.get("/api/v1/orgs/ex/reports/cases/?person=client7&sort=-deviation").json()["count"] == 1


def test_only_this_exchanges_analysts_and_approvers_own_or_decide_a_case(case):
    analyst, outsider = support.member("analyst"), support.member("analyst", of=support.organisation("exchange"))
    for user in (outsider.user, support.member("auditor").user):
        with pytest.raises(Refusal, match="owner must be"):
            cases.assign(analyst, case, user)
    with pytest.raises(PermissionDenied):
        cases.decide(support.member("operator"), case, "explained", "No")
    page = support.logged_in(support.member("auditor")).get(f"/o/ex/cases/{case.pk}/")
    assert "Close the case" not in page.text


def chart_of(case):
    page = support.logged_in(support.member("analyst")).get(f"/o/ex/cases/{case.pk}/").text
    data = json.loads(html.unescape(re.search(r'data-chart="([^"]+)"', page)[1]))
    return {each["label"]: [value for value in each["values"] if value] for each in data["series"]}


def test_the_chart_marks_the_persons_trades_even_at_one_moment(case, monkeypatch):
    assert chart_of(case) == {
        "Other trades": [100, 100],
        "CLIENT7": [130, 130],
        "Weighted average without these trades": [100, 100],
        "Weighted average of all trades": [110, 110],
    }
    monkeypatch.setattr(evidence, "MOST_POINTS", 2)
    assert chart_of(case)["CLIENT7"] == [130]
    assert "A sample" in str(evidence.Evidence(case.finding).chart.title)


def test_the_workbook_holds_the_evidence_and_a_comment_stays_text(case):
    analyst = support.member("analyst")
    cases.comment(analyst, case, "=1+1 <b>")
    assert "=1+1 &lt;b&gt;" in support.logged_in(analyst).get(f"/o/ex/cases/{case.pk}/").text
    content = support.api_client("auditor").get(f"/api/v1/orgs/ex/cases/{case.pk}/?format=xlsx").content
    facts, trades, parts, history = openpyxl.load_workbook(io.BytesIO(content))
    assert ("Deviation, per cent", -9.0909, None) in list(facts.values)
    assert [(row[2], row[5], row[-1]) for row in list(trades.values)[-2:]] == [(130, "CLIENT7", "yes")] * 2
    assert ("Z1×C×S + f1 + R", 8) in [row[:2] for row in parts.values]
    comment = history.cell(history.max_row, 4)
    assert (comment.value, comment.data_type) == ("=1+1 <b>", "s")


def test_more_cases_take_no_more_queries(case):
    client = support.logged_in(support.member("analyst"))

    def queries():
        with CaptureQueriesContext(connection) as made:
            assert client.get("/o/ex/reports/cases/").status_code == 200
        return len(made)

    before = queries()
    Case.objects.bulk_create(Case(finding=case.finding, owner=support.member("analyst").user) for _ in range(3))
    assert queries() <= before
