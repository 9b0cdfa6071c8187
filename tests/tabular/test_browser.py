import pytest
from playwright.sync_api import expect

from apps.market.models import Instrument
from apps.tabular.intake.loading import load_text
from tests import support


@pytest.mark.browser
def test_a_list_is_sorted_and_a_row_entered_with_the_keyboard_alone(transactional_db, broker, browser_page):
    load_text(broker, "instruments", "ticker,kind,lot\nAAA,share,10\nBBB,share,1")
    page = browser_page(support.member("risk_officer"))
    page.goto("/o/br/reports/instruments/")
    heading, first_row = page.get_by_role("link", name="Lot"), page.locator("#listing tbody tr").first
    heading.focus()
    for ticker in ("BBB", "AAA"):
        page.keyboard.press("Enter")
        expect(first_row).to_contain_text(ticker)
        expect(page.locator(".htmx-settling")).to_have_count(0)
        expect(heading).to_be_focused()

    page.goto("/o/br/files/instruments/row/")
    page.get_by_role("link", name="Load a file").focus()
    for text in ("CCC", "Bond", "Third"):
        page.keyboard.press("Tab")
        page.keyboard.type(text)
    page.keyboard.press("Enter")
    expect(page.get_by_role("status").first).to_contain_text("Rows loaded: 1")
    assert Instrument.objects.filter(ticker="CCC", kind="bond", name="Third").exists()
