"""Explorer pages in headless Chromium. A test fails if its page logs anything or asks for a URL."""

import pytest

from studies.explorer import write_page
from tests import support
from tests.studies.explorer.runs import studied

LAPTOP = {"width": 1366, "height": 768}
FLAGS = ["--disable-gpu", "--disable-quic", "--disable-background-networking"]


@pytest.fixture(scope="session")
def run(tmp_path_factory):
    """A run folder in which every study has run. Tests that would change it take a copy."""
    return studied(tmp_path_factory.mktemp("studied"))


# While Playwright is open it owns the thread's event loop, so it closes with each module.
@pytest.fixture(scope="module")
def browser():
    try:
        from playwright.sync_api import sync_playwright
    except ImportError:
        support.missing("playwright")
    chromium = support.tool("chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=FLAGS)


@pytest.fixture(scope="module")
def complaints():
    return []


@pytest.fixture(scope="module")
def show(browser, complaints, tmp_path_factory):
    """Write the page of a source, open it, and wait until all is drawn."""

    def opened(source):
        file = write_page(source, tmp_path_factory.mktemp("page"))
        page = browser.new_page(viewport=LAPTOP)
        page.set_default_timeout(120_000)
        page.on("console", lambda message: complaints.append(message.text))
        page.on("pageerror", complaints.append)
        page.on(
            "request",
            lambda asked: asked.url.split("#")[0] == file.as_uri() or complaints.append(asked),
        )
        page.goto(file.as_uri())
        page.wait_for_selector("body[data-ready]")
        return page

    return opened


@pytest.fixture(autouse=True)
def _quiet(complaints):
    yield
    heard, complaints[:] = complaints[:], []
    assert not heard
