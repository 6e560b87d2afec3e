"""Headless Chromium, found on PATH. Import `browser` and `page` into the tests that use them."""

import shutil
from contextlib import contextmanager
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect, sync_playwright

LAPTOP = {"width": 1366, "height": 768}
PATIENCE_MILLISECONDS = 60_000

_NAMES = ("chromium", "chromium-browser", "google-chrome", "chrome")
_FLAGS = (
    "--disable-gpu",
    "--disable-quic",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
)


@contextmanager
def chromium():
    if not (path := next(filter(None, map(shutil.which, _NAMES)), None)):
        pytest.skip("Chromium is not on PATH. On Debian: apt-get install chromium")
    expect.set_options(timeout=PATIENCE_MILLISECONDS)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=_FLAGS)


@contextmanager
def watched_page(browser):
    """A laptop's page, which must throw no error, break no policy and ask nothing of the world."""
    faults = []

    def refuse(route):
        faults.append(f"It asked for {route.request.url}")
        route.abort()

    def heed(message):
        if "Content Security Policy" in message.text:
            faults.append(message.text)

    with browser.new_context(viewport=LAPTOP) as context:
        context.set_default_timeout(PATIENCE_MILLISECONDS)
        context.route(lambda url: urlsplit(url).hostname not in (None, "127.0.0.1"), refuse)
        context.on("weberror", lambda failure: faults.append(str(failure.error)))
        context.on("console", heed)
        yield context.new_page()
    assert not faults, faults


# Not for the session: while Playwright runs, no other test could start an event loop.
@pytest.fixture(scope="module")
def browser():
    with chromium() as launched:
        yield launched


@pytest.fixture
def page(browser):
    with watched_page(browser) as opened:
        yield opened
