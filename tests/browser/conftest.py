import os
import re
import shutil

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import Error, expect, sync_playwright

from tests.processes import Site

PHONE, DESKTOP = {"width": 390, "height": 844}, {"width": 1440, "height": 900}
# One in a closed tab is drawn when that opens.
CHARTS_DRAWN = "() => [...document.querySelectorAll('.chart')].every(c => !c.offsetWidth || c.querySelector('svg'))"
# What the browser and htmx report when a test cuts the line or ends the session on purpose.
FAILED_REQUEST = re.compile(r"net::ERR_|htmx:(sendError|afterRequest|sendAbort)|\b401\b")


@pytest.fixture(scope="module")
def browser():
    if not (program := shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Chromium is not installed")
    # On a busy machine a page can take longer than the five seconds that are usually allowed.
    expect.set_options(timeout=20_000)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


@pytest.fixture(scope="module")
def demo(tmp_path_factory, demo_folder):
    site = Site(tmp_path_factory.mktemp("demo"), DATABASE_URL="", ONWING_DEMO="1")
    shutil.copytree(demo_folder, site.folder / "data")
    try:
        yield site.start("demo")
    finally:
        site.close()


@pytest.fixture(scope="module")
def sound():
    """Asserts that the page fits its screen and that axe-core finds no fault in it."""
    axe = Axe()

    def check(page):
        # A page reloads itself once its figures have caught up with the records.
        try:
            check_as_it_stands(page)
        except Error as error:
            if "navigation" not in error.message:
                raise
            check_as_it_stands(page)

    def check_as_it_stands(page):
        page.wait_for_load_state("networkidle")
        page.wait_for_function(CHARTS_DRAWN)
        assert page.evaluate("document.documentElement.scrollWidth <= window.innerWidth"), page.url
        found = axe.run(page).response["violations"]
        assert not [(one["id"], one["nodes"][0]["html"]) for one in found], page.url

    return check


@pytest.fixture
def visit(browser, demo):
    """Signs a demo user in. The test fails on any console error, or request to another host."""
    faults, contexts = [], []

    def signed_in(name, *, phone=False, bad_line=False):
        def note_error(message):
            if message.type == "error" and not (bad_line and FAILED_REQUEST.search(message.text)):
                faults.append(message.text)

        contexts.append(browser.new_context(viewport=PHONE if phone else DESKTOP, base_url=demo.url))
        page = contexts[-1].new_page()
        page.on("console", note_error)
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on(
            "request",
            lambda request: request.url.startswith((demo.url, "data:", "blob:")) or faults.append(request.url),
        )
        page.goto("/")
        page.get_by_label("Username").fill(name)
        page.get_by_label("Password").fill(demo.passwords[name])
        page.get_by_role("button", name="Sign in").click()
        return page

    yield signed_in
    for context in contexts:
        context.close()
    assert not faults
