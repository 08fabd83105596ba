"""People's days, in Chromium, on the simulated fleet with a real worker."""

from playwright.sync_api import expect


def fits_the_screen(page):
    return page.evaluate("document.documentElement.scrollWidth <= window.innerWidth")


def test_from_a_logged_removal_to_an_approved_interval(visit, demo):
    phone = visit("mechanic", phone=True)
    phone.get_by_role("navigation").get_by_role("link", name="Log a removal").click()
    phone.get_by_label("Aircraft", exact=True).select_option("SIM-101")
    phone.get_by_label("Find an installed unit").fill("fuel boost lh")
    expect(phone.locator("#units input")).to_have_count(2)
    phone.get_by_text("Fuel boost pump").click()
    expect(phone.get_by_label("TSI (hours)")).not_to_have_value("")
    phone.get_by_text("Unscheduled", exact=True).click()
    phone.get_by_label("Reason").fill("Low pressure light")
    phone.get_by_label("Delay (minutes)").fill("45")
    phone.get_by_label("S/N going on").fill("fp9001")
    assert fits_the_screen(phone)
    phone.get_by_role("button", name="Save removal").click()
    expect(phone.get_by_text("S/N FP9001 is now installed")).to_be_visible()

    desk = visit("engineer")
    desk.get_by_label("Find a registration, P/N or S/N").fill("fp-2810")
    desk.keyboard.press("Enter")
    expect(desk.get_by_text("out of date").first).to_be_visible()
    desk.get_by_role("link", name="Analyse: Replacement interval").click()
    desk.get_by_role("button", name="Run the analysis").click()
    expect(desk.locator(".headline")).to_contain_text("Replace at", timeout=90_000)
    expect(desk.locator(".chart svg").first).to_be_visible(timeout=30_000)
    desk.get_by_role("link", name="Replace at").click()
    proposed = float(desk.get_by_label("Figure to approve").input_value())
    desk.get_by_role("button", name="Approve").click()
    expect(desk.get_by_text("by engineer on")).to_be_visible()

    token = demo.token("integrator", "viewer")
    assert demo.api(token, "parts/by-name/?number=FP-2810")[1]["interval"] == proposed
    (removal,) = demo.api(token, "removals/?q=Low+pressure+light")[1]["results"]
    assert (removal["created_by"], removal["delay_minutes"]) == ("mechanic", 45)
    # The ages shown came from utilisation, so they are not frozen on the record.
    assert removal["hours_since_install"] is None
