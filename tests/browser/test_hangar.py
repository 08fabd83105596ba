"""A phone on a bad line loses nothing, and says "saved" only of what was stored."""

import re
from datetime import date

import pytest
from playwright.sync_api import expect

WAITING = "Waiting on this device, not saved yet."


@pytest.fixture(scope="module")
def stored(demo):
    """Lists the records that the API finds."""
    token = demo.token("checker", "viewer")
    return lambda query: demo.api(token, query)[1]["results"]


@pytest.fixture
def phone(visit):
    page = visit("mechanic", phone=True, bad_line=True)
    page.set_default_timeout(20_000)
    page.wait_for_load_state()
    return page


def type_defect(page, text):
    page.get_by_label("Aircraft", exact=True).select_option("SIM-103")
    page.get_by_role("textbox", name="Defect").fill(text)


def sign_in_again(page, demo, name):
    page.get_by_label("Username").fill(name)
    page.get_by_label("Password").fill(demo.passwords[name])
    page.get_by_role("button", name="Sign in").click()


def test_defects_saved_offline_wait_and_are_each_stored_once(phone, stored, sound):
    phone.get_by_role("link", name="Report a defect").click()
    phone.wait_for_load_state("networkidle")
    phone.context.set_offline(True)
    for count in (1, 2):
        type_defect(phone, "Galley latch <b>loose</b>")
        phone.get_by_role("button", name="Save defect").click()
        expect(phone.get_by_text(WAITING)).to_have_count(count)
    expect(phone.locator("#outbox")).to_contain_text("SIM-103: Galley latch <b>loose</b>")
    expect(phone.get_by_text("Defect saved")).to_have_count(0)
    sound(phone)
    assert not stored("defects/?q=Galley+latch+<b>")
    phone.context.set_offline(False)
    expect(phone.get_by_text("Defect saved")).to_have_count(2)
    phone.reload()
    expect(phone.get_by_text(WAITING)).to_have_count(0)
    expect(phone.get_by_role("textbox", name="Defect")).to_have_value("")
    assert len(stored("defects/?q=Galley+latch+<b>")) == 2


def test_a_defect_whose_answer_is_lost_is_not_stored_again(phone, stored):
    def lose_the_answer(route):
        route.fetch()
        route.abort()

    phone.goto("/defects/add/")
    type_defect(phone, "Answer lost")
    phone.route("**/defects/add/", lose_the_answer, times=1)
    phone.get_by_role("button", name="Save defect").click()
    expect(phone.get_by_text(WAITING)).to_be_visible()
    phone.goto("/")
    expect(phone.get_by_text("saved already")).to_be_visible()
    assert len(stored("defects/?q=Answer+lost")) == 1


def test_an_expired_sign_in_and_a_reload_keep_the_text(phone, demo, stored):
    phone.goto("/defects/add/")
    phone.wait_for_load_state("networkidle")
    phone.context.clear_cookies(name="onwing_demo")
    type_defect(phone, "Typed while signed out")
    phone.get_by_role("link", name="Sign in again").click()
    sign_in_again(phone, demo, "mechanic")
    expect(phone.get_by_role("textbox", name="Defect")).to_have_value("Typed while signed out")
    phone.reload()
    expect(phone.get_by_label("Aircraft", exact=True)).to_have_value("SIM-103")

    phone.context.clear_cookies(name="onwing_demo")
    phone.get_by_role("button", name="Save defect").click()
    expect(phone.get_by_text(WAITING)).to_be_visible()
    phone.get_by_role("link", name="Sign in again").click()
    sign_in_again(phone, demo, "mechanic")
    expect(phone.get_by_text("Defect saved")).to_be_visible()
    assert [one["created_by"] for one in stored("defects/?q=Typed+while")] == ["mechanic"]


def test_a_removal_offline_lists_no_other_aircraft_and_comes_back_if_it_is_queried(phone, stored):
    stay = stored("installations/?aircraft=SIM-105&part=FP-2810&ended=false")[0]
    phone.goto("/removals/add/?aircraft=SIM-104")
    phone.wait_for_load_state("networkidle")
    phone.context.set_offline(True)
    phone.get_by_label("Aircraft", exact=True).select_option("SIM-105")
    expect(phone.locator("#units input")).to_have_count(1)
    phone.get_by_text("A unit that is not listed").click()
    phone.get_by_label("P/N", exact=True).fill("FP-2810")
    phone.get_by_label("S/N", exact=True).fill(stay["serial"])
    phone.get_by_text("Unscheduled", exact=True).click()
    phone.get_by_label("Delay (minutes)").fill("45,000")
    phone.get_by_role("button", name="Save removal").click()
    expect(phone.get_by_text(WAITING)).to_be_visible()
    phone.context.set_offline(False)
    expect(phone.get_by_text("Not saved: OnWing has a question")).to_be_visible()
    phone.goto("/")
    phone.get_by_role("button", name="Open it").click()
    expect(phone.get_by_text("very long for a delay")).to_be_visible()
    phone.get_by_label("Delay (minutes)").fill("45")
    phone.get_by_role("button", name="Save removal").click()
    expect(phone.get_by_text("Removal saved")).to_be_visible()
    expect(phone.locator("#outbox > *")).to_have_count(0)
    (removal,) = stored(f"removals/?serial={stay['serial']}&date_from={date.today()}")
    assert (removal["installation_id"], removal["delay_minutes"]) == (stay["id"], 45)


def test_ages_that_arrive_late_leave_what_was_typed_and_a_reload_keeps_the_unit(phone):
    held = []
    phone.goto("/removals/add/")
    phone.get_by_label("Aircraft", exact=True).select_option("SIM-106")
    phone.get_by_label("Find an installed unit").fill("fp2810 lh")
    expect(phone.locator("#units input")).to_have_count(2)
    phone.route("**/removals/add/ages/**", lambda route: held.append(route))
    with phone.expect_request("**/removals/add/ages/**"):
        phone.get_by_text("Fuel boost pump").click()
    phone.get_by_label("TSI (hours)").press_sequentially("12")
    held.pop().continue_()
    expect(phone.get_by_label("CSI (cycles)")).not_to_have_value("")
    phone.keyboard.type("34")
    expect(phone.get_by_label("TSI (hours)")).to_have_value("1234")
    phone.reload()
    expect(phone.locator("#units label:has(:checked)")).to_contain_text("Fuel boost pump")
    expect(phone.get_by_label("TSI (hours)")).to_have_value("1234")
    phone.get_by_role("button", name="Clear it").click()
    expect(phone.get_by_label("Aircraft", exact=True)).to_have_value("")


def test_a_note_offline_says_that_it_is_not_saved(phone):
    phone.goto("/search/?q=pc666")
    phone.get_by_label("Add a note").fill("Connector is bent")
    phone.context.set_offline(True)
    phone.get_by_role("button", name="Add the note").click()
    expect(phone.get_by_text("Not saved")).to_be_in_viewport()
    phone.context.set_offline(False)
    phone.reload()
    phone.get_by_role("button", name="Add the note").click()
    expect(phone.locator(".note")).to_contain_text("Connector is bent")
    expect(phone.get_by_label("Add a note")).to_have_value("")


def test_a_defect_s_text_and_a_unit_s_ages_fit_a_phone(phone):
    def right_edge(selector):
        return phone.locator(selector).first.evaluate("cell => cell.getBoundingClientRect().right")

    expect(phone.locator(".chart")).to_have_count(0)
    phone.goto("/defects/")
    assert 0 < right_edge("td.prose") <= 390
    phone.goto("/search/?q=td1001")
    expect(phone.get_by_text("CSN today")).to_be_in_viewport()
    phone.get_by_text("Installations, with their ages").click()
    assert 0 < right_edge("td[data-label=CSN]") <= 390


def test_an_alert_says_why_in_two_clicks_and_assign_keeps_the_action(visit, demo, sound):
    page = visit("engineer")
    page.set_default_timeout(20_000)
    page.set_viewport_size({"width": 1280, "height": 800})
    page.get_by_role("link", name="Alerts", exact=True).click()
    page.get_by_role("link", name="PC-2150", exact=True).click()
    for cause in ("PC-2150 S/N PC666", "PC-2150 on SIM-102 LH", "Pack fault message"):
        expect(page.locator(".why").get_by_text(cause).first).to_be_in_viewport()
    sound(page)

    page.get_by_label("Note", exact=True).fill("Rewire the LH pack")
    page.get_by_label("Owner").select_option(label="engineer")
    page.get_by_role("button", name="Assign").click()
    expect(page.get_by_text("Owner: engineer").first).to_be_visible()
    expect(page.get_by_label("Note", exact=True)).to_have_value("Rewire the LH pack")
    page.context.clear_cookies(name="onwing_demo")
    page.get_by_role("button", name="Set corrective action").click()
    sign_in_again(page, demo, "engineer")
    page.get_by_role("button", name="Set corrective action").click()
    expect(page.get_by_role("heading", name="Corrective action")).to_be_visible()
    expect(page.get_by_label("Note", exact=True)).to_have_value("")

    page.goto("/parts/")
    expect(page.get_by_role("link", name=re.compile(r"\d USD")).first).to_be_in_viewport(ratio=1)
