"""The menu, its tabs, and search."""

import re

import pytest

from fleet.models import Component, Part, Task
from fleet.web import site
from tests.support import install, make


def menu_of(client):
    side = client.get("/").text.partition('aria-label="Main"')[2].partition("side-foot")[0]
    return re.findall(r'href="([^"]+)"', side.partition("side-links")[2])


def test_the_menu_is_short_and_every_page_is_one_tab_from_it(page_as, users):
    assert len(menu_of(page_as("maintenance"))) <= 6
    client = page_as("admin")
    entries = menu_of(client)
    assert len(entries) <= 16
    assert {"/runs/", "/workbench/", "/default-costs/"}.isdisjoint(entries)
    pages = {entry.address: client.get(entry.address).text for _, entry in set(site.pages_for(users["admin"]))}
    assert pages.keys() == {*entries, "/account/"} - {"/"}
    for tab, entry in site.pages_for(users["admin"]):
        assert f'href="{tab.address}"' in pages[entry.address], tab
    assert "/workbench/" not in page_as("viewer").get("/recommendations/").text


def test_search_finds_a_name_however_it_is_punctuated(aircraft, page_as):
    install("AB 12/3", "2021-01-01", part="PV-100")
    task = make(Task, number="32-41.00-1", interval_days=10)
    part, unit = Part.objects.get(), Component.objects.get()
    client = page_as("viewer")
    for text, record in {"gabcd": aircraft, "pv100": part, "p.v 100": part, "ab-123": unit, "3241001": task}.items():
        assert client.get("/search/", {"q": text}).url == record.get_absolute_url()
    assert unit.get_absolute_url() in client.get("/search/?q=b12").text
    assert "PV-100" in client.get("/parts/?q=pv10").text


def test_search_prefers_the_exact_name_and_offers_both_near_ones(db, page_as):
    parts = [make(Part, number=number) for number in ("12-3", "1-23")]
    client = page_as("viewer")
    assert client.get("/search/?q=1-23").url == parts[1].get_absolute_url()
    assert list(client.get("/search/?q=123").context["groups"]["Parts"]) == parts[::-1]


@pytest.mark.parametrize("text", ["-", "%", "_", "\\"])
def test_punctuation_alone_finds_nothing(aircraft, page_as, text):
    assert "No aircraft, part, unit, task or page" in page_as("viewer").get("/search/", {"q": text}).text


def test_search_finds_the_pages_that_a_role_may_open(page_as):
    assert [page.address for page in page_as("reliability").get("/search/?q=work-bench").context["pages"]] == [
        "/workbench/"
    ]
    assert not page_as("maintenance").get("/search/?q=workbench").context["pages"]
