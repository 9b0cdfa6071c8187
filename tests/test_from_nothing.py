"""A new administrator gets from an empty installation to a first result by the pages and their checklists alone."""

import io
from datetime import datetime
from zoneinfo import ZoneInfo

import pytest
import time_machine
from playwright.sync_api import expect

from apps.tenants.actors import Actor
from apps.tenants.models import User
from tests import support

pytestmark = pytest.mark.browser
INSTRUMENTS = "ticker;kind\nAAA;share"


class Newcomer:
    def __init__(self, page):
        self.page = page

    def found(self, slug, kind):
        self.page.goto("/account/")
        self.page.get_by_role("link", name="New organisation").click()
        self.page.fill("#id_name", f"First {slug}")
        self.page.fill("#id_slug", slug)
        self.page.select_option("#id_kind", kind)
        self.submit()
        self.home = f"/o/{slug}/"

    def step(self, words):
        self.page.goto(self.home)
        self.page.locator(".checklist").get_by_role("link", name=words).click()

    def submit(self):
        with self.page.expect_navigation():
            self.page.locator("main form[method=post] button").first.press("Enter")

    def load(self, step, text):
        self.step(step)
        file = {"name": "first.csv", "mimeType": "text/csv", "buffer": text.encode()}
        self.page.get_by_label("Files").set_input_files(file)
        self.page.get_by_role("button", name="Upload and preview").click()
        self.page.get_by_role("button", name="Load", exact=True).click()
        expect(self.page.get_by_role("status")).to_contain_text("Rows loaded")

    def run(self, step, **fields):
        self.step(step)
        for name, value in fields.items():
            self.page.fill(f"#id_{name}", value)
        self.submit()
        self.page.get_by_role("link", name="See the result").click()

    def sees(self, text):
        expect(self.page.get_by_role("main")).to_contain_text(text)


@pytest.fixture
def newcomer(transactional_db, browser_page, worker, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.StringIO(support.PASSWORD))
    support.svod("admin", "add", "first@test.example")
    with time_machine.travel(datetime(2024, 11, 1, 20, 0, tzinfo=ZoneInfo("Europe/Moscow"))):
        yield Newcomer(browser_page(Actor(None, "", frozenset(), User.objects.get())))


def test_an_exchange_reaches_its_first_published_price(newcomer):
    newcomer.found("ex", "exchange")
    newcomer.step("Set the hours")
    newcomer.page.fill("#id_value", "10:00-10:40")
    newcomer.submit()
    newcomer.load("Load the securities", INSTRUMENTS)
    newcomer.load("Load a day of trades", "time;ticker;price;quantity\n01.11.2024 10:05;AAA;101,50;10")
    newcomer.run("Close the day", **{"from": "2024-11-01", "to": "2024-11-01"})
    newcomer.sees("101.50")
    newcomer.page.goto("/public/ex/prices/latest/")
    newcomer.sees("101.50")


def test_a_broker_reaches_its_first_margin_figures(newcomer):
    newcomer.found("br", "broker")
    newcomer.load("Load instruments", INSTRUMENTS)
    newcomer.load("Load last prices", "time;ticker;last\n01.11.2024 18:00;AAA;100")
    newcomer.load("risk rates", "date;asset;down;up;days\n01.11.2024;AAA;0,2;0,2;2")
    newcomer.load("liquid list", "ticker\nAAA")
    newcomer.load("clients and portfolios", "portfolio;client\nP1;C1")
    newcomer.load("Load positions", "portfolio;asset;quantity\nP1;AAA;1000\nP1;RUB;-70000")
    newcomer.run("Revalue the book")
    # 100,000 of shares less 70,000 of debt; a standard client's rate is 1 - 0.8 * 0.8.
    newcomer.sees("30,000.00")
    newcomer.sees("36,000.00")


def test_a_manager_reaches_its_first_check_and_a_depositary_its_first_link(newcomer):
    newcomer.found("am", "manager")
    newcomer.load("Load instruments", INSTRUMENTS)
    newcomer.load("Load closing prices", "date;ticker;close\n01.11.2024;AAA;100")
    newcomer.load("Add the funds", "fund;name;kind;qualified\nF1;First fund;closed;no")
    newcomer.load("each fund's limits", "fund;subject;max_share\nF1;AAA;25")
    holdings = "date;fund;asset;quantity;account\n01.11.2024;F1;AAA;300;securities\n01.11.2024;F1;RUB;70000;bank"
    newcomer.load("holdings", holdings)
    newcomer.run("See the day's checks", date="2024-11-01")
    newcomer.page.get_by_role("link", name="F1").click()
    # A quarter of the fund's 100,000.
    newcomer.sees("25,000.00")

    newcomer.found("dep", "depositary")
    newcomer.step("Link a manager")
    newcomer.page.get_by_role("link", name="Invite to link").click()
    newcomer.page.fill("#id_partner", "am")
    newcomer.submit()
    newcomer.page.goto("/o/am/")
    newcomer.page.get_by_role("link", name="invites you").first.click()
    newcomer.page.get_by_role("link", name="Accept").click()
    newcomer.submit()
    newcomer.page.goto("/o/dep/reports/links/")
    newcomer.sees("First am")
    newcomer.page.goto("/o/dep/")
    expect(newcomer.page.locator(".checklist")).to_have_count(0)
