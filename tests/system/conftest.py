"""A headless Chromium, for test files that have a `client` of a running service."""

import os
import shutil

import pytest
from playwright.sync_api import sync_playwright

from tests.support import servers
from tests.support.oracle import stamp


@pytest.fixture(scope="module")
def browser():
    names = (os.environ.get("CHROMIUM", "chromium"), "chromium-browser", "google-chrome")
    if (program := next(filter(None, map(shutil.which, names)), None)) is None:
        pytest.skip("no Chromium was found, so the browser tests were skipped; install it, or set CHROMIUM")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


@pytest.fixture
def page(browser, client):
    """It fails the test on any error in the console, and on any request to another host."""
    page = browser.new_page(base_url=str(client.base_url))
    page.clock.set_fixed_time(stamp(servers.START_S))
    page.errors = []
    page.on("console", lambda message: message.type == "error" and page.errors.append(message.text))
    page.on("pageerror", lambda error: page.errors.append(str(error)))
    page.on("dialog", lambda dialog: page.errors.append("a name was run as a script"))

    def only_ours(route):
        page.errors.append(route.request.url)
        route.abort()

    page.route(lambda url: url.startswith("http") and not url.startswith(str(client.base_url)), only_ours)
    yield page
    page.close()
    assert page.errors == []
