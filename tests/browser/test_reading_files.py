"""Files that OnWing has not seen, from the upload to the records or the result."""

import pytest
from playwright.sync_api import expect

from tests.fleet.imports.small_fleet import as_xlsx


def pool(part):
    return {
        "Sheet1": [
            ["Part no. (removed)", "Serial no. of unit", "Date unit came off", "Hours on wing", "Qty"],
            [part, "K1", "2024-02-03", 2410, 1],
            [part, "K2", "2024-03-18", -5, 2],
        ],
        "Sheet2": [
            ["Part no.", "Serial no. of unit", "Present whereabouts", "Hours accrued since last fitted"],
            [part, "K3", "Fitted to A/C", 1830],
            [part, "K1", "Held at vendor", 0],
            [part, "K2", "Loaned", 0],
        ],
    }


def file_of(name, content):
    return {"name": name, "mimeType": "application/octet-stream", "buffer": content}


@pytest.mark.parametrize("phone", [False, True])
def test_a_pools_workbook_with_one_upload(visit, sound, phone):
    page = visit("engineer", phone=phone)
    page.goto("/imports/")
    page.get_by_label("CSV, TSV").set_input_files(file_of("pool.xlsx", as_xlsx(pool(f"POOL-{phone}"))))
    page.get_by_role("button", name="Upload and preview").click()
    expect(page.get_by_text("Of what type are these removals")).to_be_visible()
    expect(page.get_by_role("button", name="Import", exact=True)).to_have_count(0)
    sound(page)
    page.get_by_label("Removal type", exact=True).select_option("unscheduled")
    expect(page.get_by_label("“Held at vendor” means")).to_have_value("off aircraft")
    page.get_by_label("“Loaned” means").select_option("off aircraft")
    page.get_by_role("button", name="Answer and preview").click()
    expect(page.get_by_text("Hours on wing is negative.")).to_be_visible()
    sound(page)
    page.get_by_role("button", name="Import", exact=True).click()
    expect(page.get_by_text("Sheet “Sheet1”, as removals: 2 created")).to_be_visible()
    expect(page.get_by_text("Sheet “Sheet2”, as installed: 1 created")).to_be_visible()
    expect(page.get_by_role("heading", name="Rows imported")).to_be_visible()


def test_the_workbench_shows_its_guesses_first(visit, sound):
    page = visit("engineer", phone=True)
    page.goto("/workbench/life/")
    page.get_by_label("CSV, TSV").set_input_files(file_of("lives.csv", b"Hours,State\n100,F\n200,F\n300,F"))
    page.get_by_role("button", name="Run the analysis").click()
    expect(page.get_by_label("Hours", exact=True)).to_have_value("time")
    sound(page)
    page.get_by_role("button", name="Run the analysis").click()
    expect(page.get_by_text("2.74").first).to_be_visible(timeout=90_000)
