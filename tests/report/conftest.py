"""Headless Chromium, which opens pages from disk with the network off."""

import shutil

import pytest
from playwright.sync_api import sync_playwright

QUIET = (
    *("--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update"),
)


@pytest.fixture(scope="module")
def browser():
    if not (chromium := shutil.which("chromium")):
        pytest.skip("Chromium is not installed")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=QUIET)


@pytest.fixture(scope="module")
def tab(browser):
    """The one tab that the tests share, with its errors and its requests to any server."""
    tab = browser.new_context(offline=True).new_page()
    tab.faults, tab.requests = [], []
    tab.on("pageerror", lambda error: tab.faults.append(error))
    tab.on("console", lambda message: tab.faults.append(message.text))
    tab.on("request", lambda asked: asked.url.startswith("http") and tab.requests.append(asked.url))
    return tab


@pytest.fixture
def visit(tab):
    def open_page(path, link="", width=1300):
        tab.set_viewport_size({"width": width, "height": 900})
        address = (path / "report.html" if path.is_dir() else path).as_uri()
        # A new query makes it a new visit, although only the link may differ from the last.
        tab.goto(f"{address}?{int('?0' in tab.url)}#{link}")
        tab.wait_for_selector("#loading", state="detached")
        return tab

    tab.faults.clear()
    tab.requests.clear()
    yield open_page
    assert tab.faults == tab.requests == []
