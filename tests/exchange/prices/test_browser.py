import openpyxl
import pytest
from playwright.sync_api import expect

from apps.tenants.models import JobRun
from apps.tenants.work import schedule
from tests import support


@pytest.mark.browser
def test_a_real_day_goes_in_and_the_exchanges_own_prices_come_out(
    transactional_db, desk, browser_page, worker, tmp_path
):
    tape = support.shared("real/tapes/finam_SBER_2016-10-27.csv")
    desk.set(main_session="09:50-18:50", opening_auction="09:50-10:00", closing_auction="18:40-18:50")
    desk.load("instruments", "ticker,kind,name", "SBER,share,Сбербанк")

    page = browser_page(support.member("operator"))
    page.get_by_role("link", name="Prices by day").first.click()
    page.get_by_role("link", name="Upload trades").click()
    page.get_by_label("Files").set_input_files(tape)
    page.get_by_role("button", name="Upload and preview").click()
    expect(page.get_by_role("cell", name="150.57").first).to_be_visible()
    page.get_by_role("button", name="Load", exact=True).click()
    expect(page.get_by_role("status")).to_contain_text("Rows loaded: 33567")

    # The scheduler's beat finds the day, and its job is watched to the end.
    schedule.tick()
    page.goto(f"/o/ex/runs/{JobRun.objects.get(job='close-due-days').pk}/")
    expect(page.get_by_text("Days closed: 1")).to_be_visible()
    page.get_by_role("link", name="Prices by day").first.click()
    page.get_by_role("link", name="149.30").first.click()
    expect(page.locator("#close")).to_contain_text("The price of the closing auction.")

    visitor = browser_page()
    visitor.goto("/public/ex/")
    visitor.get_by_role("link", name="2016-10-27").click()
    with visitor.expect_download() as download:
        visitor.get_by_role("link", name="Excel").first.click()
    download.value.save_as(tmp_path / "prices.xlsx")
    rows = list(openpyxl.load_workbook(tmp_path / "prices.xlsx").active.values)
    header, sber = (next(row for row in rows if cell in row) for cell in ("Цена открытия", "SBER"))
    figures = dict(zip(header, sber, strict=True))
    assert [figures[name] for name in ("Цена открытия", "Цена закрытия", "Рыночная цена")] == [150.57, 149.30, 150.56]

    visitor.get_by_role("link", name="SBER").click()
    expect(visitor.locator(".chart canvas")).to_have_count(2)
