from datetime import date, time

import pytest
from django.core.management import CommandError

from apps.market.parameters import BOARDS, MAIN_SESSION
from apps.tenants.models import AuditEntry
from tests import support


def opening(day):
    return MAIN_SESSION.on(date.fromisoformat(day)).start


def test_a_value_applies_from_its_date_on(exchange):
    support.svod("set", "ex", "main_session=09:50-18:50", "--from", "2024-11-01")
    assert (opening("2024-10-31"), opening("2024-11-01")) == (time(10), time(9, 50))


def test_a_value_without_a_date_replaces_every_dated_one(exchange):
    support.svod("set", "ex", "main_session=09:50-18:50", "--from", "01.11.2024")
    support.svod("set", "ex", "main_session=11:00-12:00")
    assert opening("2020-01-01") == opening("2030-01-01") == time(11)
    entry = AuditEntry.objects.latest("number")
    assert (entry.before, entry.after) == ({"2024-11-01": "09:50-18:50"}, {"*": "11:00-12:00"})


@pytest.mark.parametrize(
    ("pair", "said"),
    [
        ("main_session=25:00-26:00", "25:00-26:00"),
        ("main_session=12:00-11:00", "before"),
        ("colour=red", "colour"),
        ("x", "KEY"),
    ],
)
def test_one_bad_setting_stores_none(exchange, pair, said):
    with pytest.raises(CommandError, match=said):
        support.svod("set", "ex", "boards=TQBR", pair)
    assert BOARDS.on(date(2024, 1, 1)) is None


def test_settings_change_by_page_and_by_api(exchange):
    browser = support.logged_in(support.member("administrator"))
    browser.post("/o/ex/settings/boards/", {"value": "tqbr, smal", "from": "2024-01-01"})
    assert BOARDS.on(date(2024, 1, 1)) == ("TQBR", "SMAL")
    assert "10:00-18:50" in browser.post("/o/ex/settings/main_session/", {"value": "soon"}).text
    partner = support.api_client("administrator")
    partner.post("/api/v1/orgs/ex/settings/boards/", {"value": "", "from": "2025-01-01"})
    rows = [
        partner.get("/api/v1/orgs/ex/reports/settings/", {"key": "boards", "date": day}).json()
        for day in ("2024-12-31", "2025-01-01")
    ]
    assert [each["results"][0]["value"] for each in rows] == ["tqbr, smal", None]
