"""People's days, in Chromium, on the simulated fleet with a real worker."""

import re
from datetime import date

from playwright.sync_api import expect

from fleet.tabular import read_table


def test_from_a_logged_removal_to_an_approved_interval(visit, demo, sound):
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
    sound(phone)
    phone.get_by_role("button", name="Save removal").click()
    expect(phone.get_by_text("S/N FP9001 is now installed")).to_be_visible()

    desk = visit("engineer")
    desk.get_by_label("Find a registration, P/N or S/N").fill("fp-2810")
    desk.keyboard.press("Enter")
    expect(desk.get_by_text("out of date").first).to_be_visible()
    desk.get_by_role("tab", name="Analyses").click()
    desk.get_by_role("link", name="Analyse: Best policy").click()
    desk.get_by_role("button", name="Run the analysis").click()
    expect(desk.locator(".headline")).to_contain_text("Replace it at", timeout=90_000)
    expect(desk.locator(".chart svg").first).to_be_visible(timeout=30_000)
    desk.get_by_role("link", name="Replace it at").click()
    sound(desk)
    proposed = float(desk.get_by_label("Figure to approve").input_value())
    desk.get_by_role("button", name="Approve").click()
    expect(desk.get_by_text("by engineer on")).to_be_visible()

    token = demo.token("integrator", "viewer")
    assert demo.api(token, "parts/by-name/?number=FP-2810")[1]["interval"] == proposed
    (removal,) = demo.api(token, "removals/?q=Low+pressure+light")[1]["results"]
    assert (removal["created_by"], removal["delay_minutes"]) == ("mechanic", 45)
    # The ages shown came from utilisation, so they are not frozen on the record.
    assert removal["hours_since_install"] is None


def menu(page, entry):
    if (toggle := page.get_by_role("button", name="Menu")).is_visible():
        toggle.click()
    page.get_by_role("navigation", name="Main").get_by_role("link", name=entry).click()


def test_a_mechanic_clears_an_overdue_item_and_asks_about_a_repair(visit, sound):
    page = visit("mechanic", phone=True)
    sound(page)
    overdue = page.locator(".due-item").first
    serial = re.search(r"S/N (\S+)", overdue.inner_text())[1]
    overdue.get_by_role("link", name="Log removal").click()
    page.get_by_text("Scheduled", exact=True).click()
    page.get_by_label("Removed on").fill("2001-01-01")
    page.get_by_label("Reason").fill("Wear pin at its limit")
    page.get_by_role("button", name="Save removal").click()
    expect(page.get_by_text("is before its installation")).to_be_visible()
    expect(page.get_by_label("Reason")).to_have_value("Wear pin at its limit")
    sound(page)
    page.get_by_label("Removed on").fill(date.today().isoformat())
    page.get_by_role("button", name="Save removal").dblclick()
    expect(page.get_by_text("Removal saved").first).to_be_visible()
    page.goto("/")
    expect(page.locator(".due-item").filter(has_text=serial)).to_have_count(0)

    page.get_by_role("link", name="Log a repair").click()
    page.get_by_role("textbox", name="P/N").fill("FL-5750")
    page.get_by_role("textbox", name="S/N").fill("FL1001")
    page.get_by_label("Damage type").fill("debond")
    page.get_by_label("Work order").focus()
    expect(page.locator("main [aria-live]")).to_contain_text(re.compile("repair|replace", re.I), timeout=30_000)
    sound(page)


def test_an_engineer_imports_compares_policies_and_reads_every_kind_of_result(visit, demo, sound, tmp_path):
    page = visit("engineer")
    sound(page)
    rows = "".join(f"ACT-1;{n};13.05.2023;{900 + 11 * n},5;U\n" for n in range(60))
    (file := tmp_path / "export.csv").write_text(f"Teil;S/N;Removal date;TSI;Removal type\n{rows}")
    menu(page, "Imports")
    page.get_by_label("CSV, TSV").set_input_files(file)
    page.get_by_role("button", name="Upload and preview").click()
    page.get_by_label("Teil").select_option("part")
    page.get_by_role("button", name="Preview again").click()
    sound(page)
    page.get_by_role("button", name="Import", exact=True).click()
    expect(page.get_by_role("heading", name="Rows imported")).to_be_visible()

    page.goto("/search/?q=ACT-1")
    page.get_by_role("tab", name="Analyses").click()
    page.get_by_role("link", name="Analyse: Best policy").click()
    page.get_by_label("Cost of a planned replacement").fill("1000")
    page.get_by_label("Cost of a failure").fill("6000")
    page.get_by_role("button", name="Run the analysis").click()
    expect(page.locator(".headline")).to_contain_text("cheaper than today's policy", timeout=90_000)
    page.get_by_role("button", name="Propose it").click()
    page.get_by_role("link", name="Replace it at").click(timeout=90_000)
    page.get_by_role("button", name="Reject").click()
    expect(page.get_by_text("Give a reason.")).to_be_visible()

    for entry in ("Reliability programme", "Alerts"):
        menu(page, entry)
        sound(page)
    for entry, tab in (("Parts", "Remaining life"), ("Recommendations", "Workbench")):
        menu(page, entry)
        page.get_by_role("navigation", name="Related pages").get_by_role("link", name=tab).click()
        sound(page)
    token = demo.token("reader", "viewer")
    finished = {run["method"]: run["id"] for run in demo.api(token, "runs/?status=finished")[1]["results"][::-1]}
    assert set(finished) == {analysis["name"] for analysis in demo.api(token, "analyses/")[1]}
    for pk in finished.values():
        page.goto(f"/runs/{pk}/")
        sound(page)
        assert page.locator(".chart").count() or "Too early" in page.inner_text(".headline"), page.url


def test_a_planner_takes_the_due_list_away(visit, sound):
    page = visit("planner", phone=True)
    sound(page)
    menu(page, "Due list")
    page.get_by_role("navigation", name="Related pages").get_by_role("link", name="Work plan").click()
    sound(page)
    page.get_by_role("link", name="Budget").first.click()
    expect(page.locator(".chart .barlayer .point").first).to_be_attached()
    sound(page)
    menu(page, "Due list")
    page.get_by_label("Aircraft").fill("sim-102")
    page.get_by_label("Due within (days)").fill("365")
    page.get_by_role("button", name="Show").click()
    expect(page.get_by_role("heading", level=2).first).to_contain_text("SIM-102", timeout=90_000)
    sound(page)
    with page.expect_download() as download:
        page.get_by_role("link", name="xlsx").click()
    assert set(read_table(download.value.path().read_bytes()).texts("Aircraft")) == {"SIM-102"}
    page.get_by_role("link", name="Calendar").click()
    page.get_by_role("button", name="Make an address").click()
    assert "BEGIN:VEVENT" in page.request.get(page.inner_text("#feed")).text()
    page.goto("/search/?q=SIM-102")
    sound(page)
