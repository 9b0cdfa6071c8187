"""Chromium against a live server, with a worker beside it."""

import os
import shutil
import threading
from contextlib import contextmanager

import pytest
from django.db import connection
from playwright.sync_api import expect, sync_playwright

from tests import support

FLAGS = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]
#: What htmx logs when a page is left during its refresh. A request that really fails is logged by Chromium itself.
ABANDONED_REFRESH = ("htmx:afterRequest", "htmx:sendAbort", "htmx:sendError")


@contextmanager
def chromium():
    names = (os.environ.get("CHROMIUM", "chromium"), "chromium-browser", "google-chrome")
    program = next(filter(None, map(shutil.which, names)), None)
    if program is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Chromium is not on PATH, and CHROMIUM does not name it")
    expect.set_options(timeout=60_000)
    with sync_playwright() as playwright:
        try:
            yield playwright.chromium.launch(executable_path=program, args=FLAGS)
        finally:
            # Under Playwright's event loop Django opens a second connection for this thread.
            connection.close()


def watched_page(browser, address, faults, **options):
    """A page that notes in `faults` each console error and each request to another host."""
    page = browser.new_context(base_url=address, **{"locale": "en", **options}).new_page()
    page.set_default_timeout(60_000)

    def on_console(said):
        if said.type == "error" and not said.text.startswith(ABANDONED_REFRESH):
            faults.append(f"{page.url}: {said.text} {said.location.get('url')}")

    page.on("console", on_console)
    page.on("pageerror", lambda error: faults.append(f"{page.url}: {error}"))
    page.on("request", lambda asked: asked.url.startswith((address, "data:", "blob:")) or faults.append(asked.url))
    return page


@pytest.fixture
def browser_page(live_server, transactional_db):
    """`browser_page(actor)` is a page logged in as that member; `browser_page()` is an anonymous visitor's."""
    faults = []
    with chromium() as browser:

        def open_page(actor=None, **options):
            page = watched_page(browser, live_server.url, faults, **options)
            if actor:
                page.goto("/login/")
                page.fill("#id_username", actor.user.email)
                page.fill("#id_password", support.PASSWORD)
                page.press("#id_password", "Enter")
                page.wait_for_url(lambda url: "/login/" not in url)
            return page

        yield open_page
    # A page's last refresh may still be reading the tables that are about to be emptied.
    for thread in threading.enumerate():
        if "process_request_thread" in thread.name:
            thread.join(60)
    assert not faults, "\n".join(faults)


@pytest.fixture
def worker(transactional_db):
    """Runs queued jobs in a thread while the test goes on."""
    stop, errors = threading.Event(), []

    def loop():
        try:
            while not stop.wait(0.1):
                support.work()
        except Exception as error:
            errors.append(error)
        finally:
            connection.close()

    thread = threading.Thread(target=loop)
    thread.start()
    yield
    stop.set()
    thread.join()
    assert errors == []
