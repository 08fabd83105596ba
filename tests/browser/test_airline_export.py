"""A new site, from a real airline's export to an approved interval."""

import re

import pytest
from playwright.sync_api import expect

from tests.processes import Site

PART = "NQRH2TD2BP"
# In milliseconds, for 210 parts to be analysed on a busy machine.
PATIENCE = 300_000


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


def test_from_an_empty_site_to_an_approved_interval_by_one_form_of_costs_and_one_question(shared, visit, sound):
    page = visit("engineer")
    page.set_default_timeout(PATIENCE)
    sound(page)
    export = shared / "removals/airline_removals.csv"

    def give_costs():
        page.get_by_label("Cost of a planned replacement").fill("1000")
        page.get_by_label("Extra cost of a failure").fill("4000")
        page.get_by_role("button", name="Save and analyse").click()

    def answer_the_question():
        verdict = page.get_by_role("region", name="Verdict")
        expect(verdict).to_contain_text("pays only if over", timeout=PATIENCE)
        expect(verdict).not_to_contain_text("a year")
        verdict.get_by_role("link", name="Answer the question").click()
        sound(page)
        page.get_by_label("how many were true failures").fill("80")
        page.get_by_role("button", name="Save and analyse").click()

    # Each is on the page that the one before leads to. No address is typed, and no menu is opened.
    clicks = [
        lambda: page.get_by_label("CSV, TSV").set_input_files(export),
        page.get_by_role("button", name="Upload and preview").click,
        lambda: page.get_by_label("Removal type").select_option("unscheduled"),
        page.get_by_role("button", name="Answer and preview").click,
        page.get_by_role("button", name="Import, skipping").click,
        page.get_by_role("link", name="Give costs").click,
        give_costs,
        page.get_by_role("link", name="Answer").click,
        page.get_by_role("row").filter(has_text=PART).get_by_role("link", name="One question").click,
        answer_the_question,
        page.get_by_role("link", name="Review the advice").click,
        page.get_by_role("button", name="Approve").click,
    ]
    for click in clicks:
        click()
    expect(page.get_by_text("Approved by engineer on")).to_be_visible()
    sound(page)

    # The saving is about the fleet that the part's page shows.
    behind_the_saving = figures_under(page, "The fleet that this is about")
    assert 0 < int(re.search(r"Failures avoided\s+(\d+)", page.inner_text("main"))[1]) < 74
    page.get_by_role("heading", level=1).get_by_role("link", name=PART).click()
    expect(page.get_by_role("region", name="Verdict")).to_contain_text("approved by engineer")
    on_its_page = figures_under(page, "Service history")
    first_lines = [text.splitlines()[0] for text in on_its_page.values()]
    assert first_lines == ["14 Jul 2019", "16", "12,000 cycles", "74 removals"]
    sound(page)
    assert "agrees" in behind_the_saving.pop("Today's policy implies").split()
    assert behind_the_saving == on_its_page
    for address in ("/coverage/", "/due/"):
        page.goto(address)
        expect(page.get_by_text("14 Jul 2019").first).to_be_visible(timeout=90_000)
