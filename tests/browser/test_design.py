"""The design's promises, in Chromium, on the simulated fleet."""

import re

import pytest
from playwright.sync_api import expect

LONGEST = 2000
PIXEL = bytes.fromhex(
    "89504e470d0a1a0a0000000d4948445200000001000000010802000000907753de"
    "0000000c49444154789c63606060000000040001f61738550000000049454e44ae426082"
)


@pytest.mark.parametrize(("phone", "theme"), [(True, "dark"), (False, "light")])
def test_home_part_and_aircraft_open_with_their_answer_and_are_short(visit, sound, phone, theme):
    page = visit("engineer", phone=phone)
    page.emulate_media(color_scheme=theme)
    # A phone has no room for both, and there the work comes before the chart.
    on_home = ".home-work li" if phone else ".chart"
    answers = {"/": on_home, "/search/?q=FP-2810": ".why", "/search/?q=SIM-101": "[aria-label=Verdict]"}
    for address, answer in answers.items():
        page.goto(address)
        chart = page.locator(".chart").first
        expect(chart.locator("svg").first).to_be_visible(timeout=60_000)
        sound(page)
        expect(page.locator("html")).to_have_attribute("data-bs-theme", theme)
        expect(page.locator(answer).first).to_be_in_viewport(ratio=0.99)
        assert page.evaluate("document.documentElement.scrollHeight") <= LONGEST, address


def test_an_engineer_works_from_the_list_of_parts_to_a_printed_approval(visit, sound):
    page = visit("engineer")
    page.goto("/parts/")
    for label, cost in (("the replacement cost", "3000"), ("the extra cost of a failure", "15000")):
        with page.expect_response(re.compile("/cost/")):
            page.get_by_label(f"BV-3610: {label}").fill(cost)
            page.keyboard.press("Tab")
    page.get_by_role("link", name="Show the new figures").click(timeout=90_000)
    row = page.get_by_role("row").filter(has_text="BV-3610")
    row.get_by_role("checkbox").check()
    expect(page.get_by_text("1 ticked")).to_be_visible()
    sound(page)
    row.get_by_role("link", name="USD").click()

    page.get_by_label("Try another interval").fill("3000")
    page.get_by_role("button", name="Try it").click()
    page.get_by_role("button", name="Use this figure").click()
    expect(page.get_by_label("Figure to approve")).to_have_value("3000")
    page.get_by_label("Photo or file").set_input_files({"name": "seal.png", "mimeType": "image/png", "buffer": PIXEL})
    page.get_by_role("button", name="Add the note").click()
    page.locator(".note img").scroll_into_view_if_needed()
    page.wait_for_function("() => document.querySelector('.note img').naturalWidth === 1")
    sound(page)

    page.emulate_media(media="print")
    expect(page.get_by_text("Checked by")).to_be_visible()
    expect(page.locator(".chart-picture:visible")).to_have_count(page.locator(".chart").count())
    expect(page.get_by_role("navigation")).to_have_count(0)
    page.emulate_media(media="screen")

    point = page.locator("figure", has_text="Probability plot").locator(".point").nth(20)
    point.scroll_into_view_if_needed()
    point.hover(force=True)
    expect(page.locator(".hovertext")).to_be_visible()
    page.mouse.down()
    page.mouse.up()
    expect(page).to_have_url(re.compile(r"/installations/\d+/"))
