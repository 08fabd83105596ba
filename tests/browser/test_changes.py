"""An engineer takes a change from its effect through the review board, at a desk and on a phone."""

import pytest
from playwright.sync_api import expect


@pytest.mark.parametrize(("phone", "number"), [(False, "AS-3246"), (True, "WB-3042")])
def test_a_change_is_previewed_phased_in_and_passed_by_the_board(visit, sound, phone, number):
    page = visit("engineer", phone=phone)
    page.goto(f"/search/?q={number}")
    page.get_by_role("link", name="Review the advice").click()
    expect(page.get_by_text("The spares held cannot carry this")).to_be_visible()
    page.get_by_label("Phase it in").check()
    page.get_by_label("Review board").check()
    page.get_by_role("button", name="Show the effect").click()
    expect(page.get_by_text("the phase-in ends")).to_be_visible()
    sound(page)

    page.get_by_role("button", name="Approve").click()
    expect(page.get_by_text("not in force until every stage has agreed")).to_be_visible()
    page.get_by_role("link", name="Record its answer").click()
    page.get_by_label("Reference").fill("RCB 12")
    sound(page)
    page.get_by_role("button", name="Record it").click()
    expect(page.get_by_text("It has been in force since")).to_be_visible()
    sound(page)

    page.get_by_role("link", name=number).first.click()
    page.get_by_role("tab", name="Analyses").click()
    expect(page.get_by_role("link", name="End: Hard time")).to_be_visible()
    sound(page)
