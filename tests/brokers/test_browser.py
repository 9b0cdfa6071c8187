import openpyxl
import pytest
from django.utils import timezone
from playwright.sync_api import expect

from tests import support
from tests.brokers.desk import load, open_desk, revalue


@pytest.mark.browser
def test_a_price_fall_reaches_the_cabinet_the_closing_plan_and_the_journal(browser_page, broker, request, tmp_path):
    open_desk()
    client = support.member("client")
    load("portfolios", "portfolio,client,email", f"P1,K1,{client.user.email}")
    revalue()
    officer, cabinet = browser_page(support.member("risk_officer")), browser_page(client)
    expect(cabinet.locator("main")).to_contain_text("Covered")
    officer.get_by_role("navigation").get_by_role("link", name="Margin monitor").click()
    row = officer.get_by_role("row").filter(has_text="P1")
    expect(row).to_contain_text("Covered")

    request.getfixturevalue("worker")
    fall = {"time": timezone.now().isoformat(), "ticker": "AAA", "last": "70"}
    assert support.api_client("risk_officer").post("/api/v1/orgs/br/files/prices/", {"rows": [fall]}).status_code == 200
    expect(row).to_contain_text("Close positions")  # The page was not reloaded.

    cabinet.reload()
    cabinet.get_by_role("link", name="Notice no. 1").click()
    expect(cabinet.locator(".prose")).to_contain_text("Стоимость портфеля: 1 000,00 руб.")

    row.get_by_role("link", name="P1").click()
    officer.get_by_role("link", name="Closing plan").click()
    expect(officer.get_by_role("row").filter(has_text="AAA")).to_contain_text("Sell77070")
    officer.get_by_role("link", name="Record the trade").click()
    officer.fill("#id_execution", "T1")
    officer.press("#id_execution", "Enter")
    expect(officer.locator(".alert-success")).to_be_visible()

    officer.get_by_role("link", name="Journal of notices").click()
    with officer.expect_download() as download:
        officer.get_by_role("link", name="Excel").click()
    download.value.save_as(tmp_path / "journal.xlsx")
    *_heading, entry = openpyxl.load_workbook(tmp_path / "journal.xlsx").active.values
    assert entry[:5] == (1, "P1", 1000, 2520, 1400)
    officer.get_by_role("link", name="Margin monitor").click()
    expect(row).to_contain_text("Covered")
