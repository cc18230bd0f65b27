import os
import shutil

import pytest
from playwright.sync_api import sync_playwright

FLAGS = "disable-gpu disable-quic no-first-run disable-background-networking disable-component-update disable-sync"


@pytest.fixture(scope="module")
def browser():
    """The system's Chromium. Playwright's event loop would disturb other tests, so it ends with the module."""
    program = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if program is None:
        stop = pytest.fail if os.environ.get("LINTEGRATE_REQUIRE_BROWSER") else pytest.skip
        stop("the browser tests need Chromium on the PATH, for example from `apt-get install chromium`")
    with sync_playwright() as playwright:
        launched = playwright.chromium.launch(executable_path=program, args=[f"--{flag}" for flag in FLAGS.split()])
        yield launched
        launched.close()


@pytest.fixture
def visit(browser):
    """Open a file in a new window. The test fails if a page has an error, opens a dialog or asks for another file."""
    windows, troubles = [], []

    def open_file(path, width=1200, **options):
        page = browser.new_page(viewport={"width": width, "height": 1500}, offline=True, **options)
        windows.append(page)
        page.on("pageerror", lambda error: troubles.append(error.message))
        page.on("console", lambda message: troubles.append(message.text))
        page.on("dialog", lambda dialog: (troubles.append(dialog.message), dialog.dismiss()))
        page.on("request", lambda request: request.is_navigation_request() or troubles.append(request.url))
        page.goto(path.as_uri())
        return page

    yield open_file
    for page in windows:
        page.close()
    assert troubles == []
