from pathlib import Path

import pytest
from django.utils import timezone
from playwright.sync_api import expect

from apps.exchange.indices.publications import NOTICES
from apps.tenants.files import read_file

pytestmark = [pytest.mark.browser, pytest.mark.django_db(transaction=True)]


def test_a_change_goes_from_draft_through_a_refused_date_to_the_public_pdf(running, browser_page, time_machine):
    time_machine.move_to(timezone.now(), tick=True)
    page = browser_page(running.analyst)
    page.goto("/o/ex/indices/main/")
    page.get_by_role("button", name="Draft a change").click()
    page.get_by_label("Ticker", exact=True).fill("s10")
    page.get_by_label("Quantity", exact=True).fill("1000")
    page.get_by_role("button", name="Add", exact=True).click()
    expect(page.get_by_label("S10", exact=True)).to_be_visible()
    page.wait_for_load_state()  # the field is there before the script that hears it
    page.get_by_label("S10", exact=True).fill("10 000")
    expect(page.locator("#factor")).to_have_text("0.5024875622")
    expect(page.get_by_role("row", name="S10")).to_contain_text("49.7512")

    page.get_by_label("Effective date").fill("2024-10-15")
    expect(page.locator("#verdict")).to_contain_text("14 days' notice")
    page.get_by_role("button", name="Submit for approval").click()
    expect(page.get_by_role("status")).to_contain_text("The earliest lawful date is 2024-10-16")
    page.get_by_role("button", name="Use the earliest lawful date").click()
    expect(page.get_by_label("Effective date")).to_have_value("2024-10-16")
    page.get_by_role("button", name="Submit for approval").click()
    expect(page.get_by_role("heading", level=1)).to_contain_text("Awaiting approval")

    page = browser_page(running.approver)
    page.get_by_role("link", name="Approve or return an index change").click()
    page.get_by_role("link", name="Approve and publish").click()
    page.get_by_label("Number of the board's decision").fill("12")
    page.get_by_label("Number of the order").fill("34-п")
    page.get_by_role("button", name="Approve and publish").click()
    expect(page.get_by_role("status")).to_have_text("Approved and published.")

    page = browser_page()
    page.goto("/public/ex/indices/")
    page.get_by_role("link", name="Main", exact=True).click()
    page.get_by_role("link", name="advance notice").click()
    expect(page.get_by_role("article")).to_contain_text("Поправочный коэффициент равен 0,5024875622")
    with page.expect_download() as download:
        page.get_by_role("link", name="PDF", exact=True).click()
    content = Path(download.value.path()).read_bytes()
    assert content.startswith(b"%PDF")
    assert content == read_file(NOTICES.latest("main-1-advance").files.get(name__endswith=".pdf").file)
