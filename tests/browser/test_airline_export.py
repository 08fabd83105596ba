"""A new site, from a real airline's export to an approved interval."""

import re

import pytest
from playwright.sync_api import expect

from tests.processes import Site

PART = "NQRH2TD2BP"


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    """In place of the simulated fleet: an empty site with one engineer."""
    site = Site(tmp_path_factory.mktemp("airline"), DATABASE_URL="")
    try:
        site.token("engineer", "reliability")
        site.start().passwords = {"engineer": "a long enough password"}
        site.python(
            "from fleet.models import User; user = User.objects.get();"
            f" user.set_password({site.passwords['engineer']!r}); user.save()"
        )
        yield site
    finally:
        site.close()


def figures_under(page, heading):
    panel = page.locator("section", has=page.get_by_role("heading", name=heading))
    expect(panel).to_be_visible()
    return {one.locator("dt").inner_text(): one.locator("dd").inner_text() for one in panel.locator("dl > div").all()}


def test_the_saving_is_about_the_fleet_that_the_parts_page_shows(shared, visit, sound):
    page = visit("engineer")
    page.goto("/imports/")
    page.get_by_label("CSV, TSV").set_input_files(shared / "removals/airline_removals.csv")
    page.get_by_role("button", name="Upload and preview").click()
    page.get_by_label("Removal type").select_option("unscheduled", timeout=90_000)
    page.get_by_role("button", name="Preview again").click()
    page.get_by_role("button", name="Import, skipping").click(timeout=90_000)
    expect(page.get_by_role("heading", name="Rows imported")).to_be_visible(timeout=90_000)

    page.goto(f"/search/?q={PART}")
    on_its_page = figures_under(page, "Service history")
    first_lines = [text.splitlines()[0] for text in on_its_page.values()]
    assert first_lines == ["14 Jul 2019", "16", "12,000 cycles", "74 removals"]
    sound(page)
    page.get_by_role("link", name="Analyse: Replacement interval").click()
    page.get_by_label("Cost of a planned replacement").fill("1000")
    page.get_by_label("Cost of a failure").fill("5000")
    page.get_by_role("button", name="Run the analysis").click()
    page.get_by_role("link", name="Replace at").click(timeout=120_000)

    behind_the_saving = figures_under(page, "The fleet that this is about")
    assert "agrees" in behind_the_saving.pop("Today's policy implies").split()
    assert behind_the_saving == on_its_page
    assert 0 < int(re.search(r"Failures avoided\s+(\d+)", page.inner_text("main"))[1]) < 74
    sound(page)
    page.get_by_role("button", name="Approve").click()
    expect(page.get_by_text("by engineer on")).to_be_visible()
    for address in ("/coverage/", "/due/"):
        page.goto(address)
        expect(page.get_by_text("14 Jul 2019").first).to_be_visible(timeout=90_000)
