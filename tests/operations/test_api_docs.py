import pytest
from playwright.sync_api import expect


@pytest.mark.browser
def test_the_api_docs_work_under_the_content_security_policy(browser_page):
    """The fixture fails on any console error, which is how a browser reports what the policy blocked."""
    page = browser_page()
    assert "default-src 'self'" in page.goto("/api/v1/docs/").headers["content-security-policy"]
    page.click("button.authorize")
    page.click("button.close-modal")
    page.click("[data-tag=events]")
    page.locator(".opblock-summary-control").first.click()
    page.click("button.try-out__btn")
    expect(page.locator("button.execute")).to_be_visible()
