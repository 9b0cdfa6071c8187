import pytest
from playwright.sync_api import expect

from apps.market.models import FxRate
from tests import support


@pytest.mark.browser
def test_a_file_with_no_header_is_mapped_previewed_and_loaded(transactional_db, broker, browser_page, worker):
    page = browser_page(support.member("risk_officer"))
    page.get_by_role("link", name="Load data").first.click()
    page.get_by_role("main").get_by_role("link", name="Exchange rates").click()
    content = "Доллар;USD;93,50\r\nЕвро;EUR;104,17\r\n".encode("cp1251")
    page.get_by_label("Files").set_input_files({"name": "курсы.csv", "mimeType": "text/csv", "buffer": content})
    page.get_by_role("button", name="Upload and preview").click()
    expect(page.get_by_role("alert")).to_contain_text("No header was found")

    page.select_option("#id_column_currency", label="2. USD")
    page.select_option("#id_column_rate", label="3. 93,50")
    page.fill("#id_date", "2024-10-01")
    page.fill("#id_save_as", "Bank")
    page.press("#id_save_as", "Enter")
    expect(page.get_by_role("cell", name="104.17")).to_be_visible()
    assert not FxRate.objects.exists()

    page.get_by_role("button", name="Load", exact=True).click()
    expect(page.get_by_role("status")).to_contain_text("Rows loaded: 2")
    assert FxRate.objects.count() == 2
