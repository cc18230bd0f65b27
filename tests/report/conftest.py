import os
import shutil

import pytest
from playwright.sync_api import sync_playwright

FLAGS = "disable-gpu disable-quic no-first-run disable-background-networking disable-component-update disable-sync"
PROGRAMS = {"chromium": ("chromium", "chromium-browser", "google-chrome"), "firefox": ("firefox-esr", "firefox")}


@pytest.fixture(scope="module")
def browser():
    """The system's Chromium, or its Firefox if LINTEGRATE_BROWSER says so.

    Playwright's event loop would disturb other tests, so it ends with the module.
    """
    name = os.environ.get("LINTEGRATE_BROWSER", "chromium")
    program = next(filter(None, map(shutil.which, PROGRAMS[name])), None)
    if program is None:
        stop = pytest.fail if os.environ.get("LINTEGRATE_REQUIRE_BROWSER") else pytest.skip
        stop(f"the browser tests need {name} on the PATH, for example from `apt-get install {PROGRAMS[name][0]}`")
    options = {"channel": "moz-firefox"} if name == "firefox" else {"args": [f"--{flag}" for flag in FLAGS.split()]}
    with sync_playwright() as playwright:
        launched = getattr(playwright, name).launch(executable_path=program, **options)
        yield launched
        launched.close()


@pytest.fixture
def emulation(browser):
    if browser.browser_type.name != "chromium":
        pytest.skip("Playwright cannot make the system's Firefox print, turn dark or do without scripts")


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
