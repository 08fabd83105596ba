"""Makes the README's screenshots from a fresh demo: `make screenshots`."""

import shutil
import tempfile
from pathlib import Path

from playwright.sync_api import sync_playwright

from tests.processes import Site

FOLDER = Path(__file__).parent / "screenshots"


def take(site: Site) -> None:
    token = site.token("reader", "viewer")
    policy = site.api(token, "runs/?method=policy&part=AC-2150")[1]["results"][-1]["id"]
    stay = site.api(token, "installations/?part=FP-2810&ended=false")[1]["results"][0]["id"]
    shots = {
        "removal": ("mechanic", f"/removals/add/?installation={stay}", 390, 860),
        "policy": ("engineer", f"/runs/{policy}/", 1200, 860),
        "due": ("planner", "/due/", 390, 860),
    }
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        for name, (user, address, width, height) in shots.items():
            page = browser.new_page(base_url=site.url, viewport={"width": width, "height": height}, locale="en-GB")
            page.goto(address)
            page.get_by_label("Username").fill(user)
            page.get_by_label("Password").fill(site.passwords[user])
            page.get_by_role("button", name="Sign in").click()
            page.wait_for_load_state("networkidle")
            page.wait_for_function("() => [...document.querySelectorAll('.chart')].every(c => c.querySelector('svg'))")
            page.screenshot(path=FOLDER / f"{name}.png")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        demo = Site(Path(folder), DATABASE_URL="", ONWING_DEMO="1")
        try:
            take(demo.start("demo"))
        finally:
            demo.close()
