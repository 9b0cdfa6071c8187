import pytest
from django.utils import timezone
from playwright.sync_api import expect

from apps.tenants.actors import Actor
from apps.tenants.scope import within
from tests import support
from tests.funds import firm

pytestmark = pytest.mark.browser


def press(page, name):
    with page.expect_navigation():
        page.get_by_role("button", name=name, exact=True).click()


def sell_five_futures(page):
    page.goto("/o/am/")
    page.get_by_role("link", name="Try a trade").click()
    page.get_by_label("Fund", exact=True).select_option("F")
    page.get_by_label("Side").first.select_option("sell")
    page.get_by_label("Asset or contract").first.fill("AF")
    page.get_by_label("Quantity").first.fill("5")
    press(page, "Try it")
    return page.locator("#verdict")


def open_the_newest(page, depositary):
    page.goto(f"/o/{depositary.slug}/")
    page.locator("section", has_text="Registers that await a decision: 1").get_by_role(
        "link", name="F", exact=True
    ).click()


def test_from_a_refused_trade_to_an_accepted_register(browser_page):
    manager = support.organisation("manager", "am")
    with within(manager):
        system = Actor.system(manager)
        firm.set_up(system, expiry="2099-01-01")
        firm.day_of(system, timezone.localdate())
        depositary = firm.link(system)
    trader = browser_page(support.member("portfolio_manager", of=manager))
    controller = browser_page(support.member("controller", of=depositary))

    verdict = sell_five_futures(trader)
    expect(verdict).to_contain_text("The deal is refused.")
    expect(verdict).to_contain_text("§2.8")
    trader.get_by_role("link", name="Build a cover: A").click()
    expect(trader.locator("#enough")).to_contain_text("Not enough")
    press(trader, "Propose a cover")
    expect(trader.get_by_label("A", exact=True)).to_have_value("53")
    trader.get_by_label("A", exact=True).fill("101")
    press(trader, "Draw up the register")
    expect(trader.get_by_role("alert")).to_contain_text("the fund has only 100")
    trader.get_by_label("A", exact=True).fill("40")
    press(trader, "Draw up the register")
    press(trader, "Send the register to the depositary")

    open_the_newest(controller, depositary)
    expect(controller.locator("main")).to_contain_text("the cover was less than §2.8 requires")
    expect(controller.locator("#recheck tbody tr").first).to_contain_text("the cover allows 4,000.00")
    controller.get_by_label("Comment").fill("40 shares do not cover 5 futures")
    press(controller, "Object")

    trader.goto("/o/am/")
    trader.locator("section", has_text="The depositary objects").get_by_role("link", name="1", exact=True).click()
    expect(trader.locator("#standing")).to_contain_text("40 shares do not cover 5 futures")
    trader.get_by_role("link", name="Edit the cover").click()
    trader.get_by_label("A", exact=True).fill("50")
    trader.get_by_label("Reason for the change").fill("The depositary's objection")
    press(trader, "Draw up the register")
    press(trader, "Send the register to the depositary")

    open_the_newest(controller, depositary)
    expect(controller.locator("#changes tbody tr")).to_have_text(["ACover4050Quantity"])
    press(controller, "Accept")
    trader.reload()
    expect(trader.locator("#standing")).to_contain_text("Accepted by the depositary")
    expect(sell_five_futures(trader)).to_contain_text("The deal is within the rules.")
