import openpyxl
import pytest
from playwright.sync_api import expect

from tests import support

pytestmark = pytest.mark.browser


def downloaded(page, link, folder):
    with page.expect_download() as started:
        link.click()
    path = folder / started.value.suggested_filename
    started.value.save_as(path)
    return [row for sheet in openpyxl.load_workbook(path) for row in sheet.values if row]


def test_an_analyst_finds_a_case_on_the_home_page_and_closes_it(transactional_db, case, browser_page, tmp_path):
    page = browser_page(support.member("analyst"))
    page.get_by_role("link", name="THIN", exact=True).click()
    expect(page.locator(".chart canvas")).to_be_visible()
    expect(page.locator(".u-legend")).to_contain_text("CLIENT7")
    expect(page.get_by_role("cell", name="Z1×C×S + f1 + R")).to_be_visible()

    page.get_by_label("Comment").fill("Asked the member for an explanation.")
    page.get_by_role("button", name="Add the comment").click()
    page.get_by_label("Signs of manipulation: for the regulator").check()
    page.get_by_label("Grounds").fill("Bought 30 % above the market.")
    page.get_by_role("button", name="Close the case").click()
    expect(page.get_by_role("button", name="Reopen")).to_be_visible()

    rows = downloaded(page, page.get_by_role("link", name="Evidence in Excel"), tmp_path)
    assert ("Decision", None, "Signs of manipulation: for the regulator") in rows
    assert any("Asked the member for an explanation." in row for row in rows)
    page.get_by_role("link", name="Today").first.click()
    expect(page.get_by_role("link", name="Open surveillance cases: 0")).to_be_visible()


def test_an_analyst_records_a_regulators_request(transactional_db, case, browser_page):
    page = browser_page(support.member("analyst"))
    page.get_by_role("link", name="Regulator's requests").click()
    page.get_by_role("link", name="Record a regulator's request").click()
    page.get_by_label("The request's number").fill("14-1/7")
    page.get_by_label("Test", exact=True).select_option("13.2")
    page.get_by_label("Ticker").fill("thin")
    page.get_by_label("Trading day").fill("2024-10-14")
    page.get_by_label("Time of the news").fill("10:20")
    page.get_by_role("button", name="Record and test").click()
    expect(page.get_by_role("row").filter(has_text="Significant deviation")).to_contain_text("30.0000")


def test_a_visitor_on_a_phone_with_no_javascript_downloads_both_files(transactional_db, case, browser_page, tmp_path):
    page = browser_page(viewport={"width": 390, "height": 800}, java_script_enabled=False)
    page.goto("/public/ex/")

    def row_of(title):
        card = page.locator("section").filter(has=page.get_by_role("heading", name=title))
        rows = downloaded(page, card.get_by_role("link", name="Excel"), tmp_path)
        return next(row for row in rows if row[0] == "THIN")

    assert f"{row_of('Illiquid securities')[-1]:%Y-%m-%d}" == "2024-10-14"
    assert row_of("Spread and beta")[3] == 2
