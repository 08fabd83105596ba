"""Makes the README's screenshots from a fresh demo: `make screenshots`."""

import shutil
import tempfile
from pathlib import Path
from typing import Any

from playwright.sync_api import sync_playwright

from tests.processes import Site

FOLDER = Path(__file__).parent / "screenshots"
DESKTOP: dict[str, Any] = {"viewport": {"width": 1440, "height": 900}}
PHONE: dict[str, Any] = {"viewport": {"width": 390, "height": 894}}


def take(site: Site) -> None:
    token = site.token("reader", "viewer")
    advice = site.api(token, "recommendations/?status=open&part=AS-3246")[1]["results"][-1]["id"]
    stay = site.api(token, "installations/?part=FP-2810&ended=false")[1]["results"][0]["id"]
    shots = {
        "home": ("engineer", "/", DESKTOP),
        "parts": ("engineer", "/parts/", DESKTOP),
        "part": ("engineer", "/search/?q=PC-2150", DESKTOP | {"color_scheme": "dark"}),
        "approval": ("engineer", f"/recommendations/{advice}/", DESKTOP),
        "due": ("planner", "/due/", DESKTOP),
        "removal": ("mechanic", f"/removals/add/?installation={stay}", PHONE),
    }
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        for name, (user, address, screen) in shots.items():
            page = browser.new_page(base_url=site.url, locale="en-GB", **screen)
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
