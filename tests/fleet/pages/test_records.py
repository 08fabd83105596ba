import pytest

from fleet.models import (
    Accomplishment,
    Aircraft,
    Component,
    Defect,
    Finding,
    Interruption,
    Modification,
    Part,
    Repair,
    Task,
)
from fleet.web import catalogue
from tests.support import install, make, remove

NEW = {
    "aircraft": {"registration": "n123"},
    "parts": {"number": "valve", "life_unit": "cycles", "life_starts": "installation"},
    "components": {"part": "PUMP", "serial": "Z"},
    "installations": {"part": "PUMP", "serial": "Z", "aircraft": "G-EFGH", "installed_on": "2022-01-01"},
    "utilisation": {"aircraft": "G-EFGH", "date": "2022-01-01", "hours": "5"},
    "findings": {"part": "PUMP", "serial": "B", "outcome": "nff"},
    "repairs": {"part": "PUMP", "serial": "A", "repaired_on": "2022-01-01", "action": "repair", "place": "shop"},
    "defects": {"aircraft": "G-ABCD", "reported_on": "2022-01-01", "text": "Pack tripped", "ata_chapter": "21-50"},
    "interruptions": {"aircraft": "G-ABCD", "occurred_on": "2022-01-01", "kind": "diversion"},
    "modifications": {"part": "PUMP", "serial": "B", "reference": "sb 29-1"},
}


@pytest.fixture
def records(aircraft):
    install("A", "2020-01-01")
    remove("A", "2021-01-01", serial_on="B")
    remove("B", "2021-06-01", serial_on="C")
    make(Finding, part="PUMP", serial="A", outcome="confirmed")
    make(Repair, part="PUMP", serial="A", repaired_on="2021-02-01")
    make(Defect, aircraft="G-ABCD", reported_on="2021-01-01", text="Low pressure\non taxi", mel_category="C")
    make(Interruption, aircraft="G-ABCD", occurred_on="2021-01-01", kind="delay", delay_minutes=20)
    make(Modification, part="PUMP", serial="A", reference="SB 29-1", embodied_on="2021-02-01")
    make(Task, number="T1")
    make(Accomplishment, task="T1", aircraft="G-ABCD", done_on="2021-01-01", result="finding")


@pytest.mark.parametrize("slug", NEW)
def test_add_then_void(page_as, records, slug):
    client = page_as("maintenance")
    address = client.post(f"/{slug}/add/", NEW[slug]).url
    assert "Created by maintenance" in client.get(address).text
    client.post(f"{address}void/", {"reason": "Entered in error"})
    assert "Entered in error" in client.get(address).text
    assert address not in client.get(f"/{slug}/").text
    assert address in client.get(f"/{slug}/?voided=only").text


@pytest.mark.parametrize(
    ("slug", "field"), [("aircraft", "registration"), ("parts", "number"), ("components", "serial")]
)
def test_a_voided_record_is_found_by_its_name(page_as, records, slug, field):
    client = page_as("maintenance")
    address = client.post(f"/{slug}/add/", NEW[slug]).url
    client.post(f"{address}void/", {"reason": "Entered in error"})
    assert address in client.get(f"/{slug}/", {"q": NEW[slug][field], "voided": "only"}).text
    assert address not in client.get(f"/{slug}/", {"q": NEW[slug][field]}).text
    assert address not in client.get("/search/", {"q": NEW[slug][field]}, follow=True).text


@pytest.mark.parametrize("kind", catalogue.KINDS, ids=lambda kind: kind.slug)
def test_saving_an_untouched_form_changes_nothing(page_as, records, kind):
    client, record = page_as("reliability"), kind.model.objects.first()
    address = f"{record.get_absolute_url()}correct/"
    form = client.get(address).context["form"]
    data = {field.name: field.value() for field in form if field.value() not in (None, False)}
    assert client.post(address, data | {"change_reason": "None"}).status_code == 302
    assert kind.model.objects.get(pk=record.pk).updated_at == record.updated_at


def test_a_form_left_open_does_not_undo_anothers_correction(page_as, aircraft):
    client, address = page_as("maintenance"), f"{aircraft.get_absolute_url()}correct/"
    data = {"registration": "G-ABCD", "version": aircraft.updated_at.isoformat(), "change_reason": "Fix"}
    client.post(address, data | {"operator": "First"})
    assert "Somebody changed this record" in client.post(address, data | {"aircraft_type": "Second"}).text
    assert Aircraft.objects.get(pk=aircraft.pk).operator == "First"


def test_search_goes_straight_to_a_single_match(page_as, records, aircraft):
    client = page_as("viewer")
    assert client.get("/search/?q=g-abcd").url == aircraft.get_absolute_url()
    assert client.get("/search/?q=b").url == Component.objects.get(serial="B").get_absolute_url()
    assert [len(found) for found in client.get("/search/?q=G-").context["groups"].values()] == [2]


@pytest.mark.parametrize(("sort", "numbers"), [("interval", "ACB"), ("-interval", "CAB")])
def test_blank_figures_sort_last(page_as, sort, numbers):
    for number, interval in zip("ABC", (1, None, 2), strict=True):
        make(Part, number=number, interval=interval)
    rows = page_as("viewer").get(f"/parts/?sort={sort}").context["table"].paginated_rows
    assert "".join(row.record.number for row in rows) == numbers


def test_lists_search_filter_and_sort(page_as, records, monkeypatch):
    def serials(query):
        rows = page_as("viewer").get(f"/removals/?{query}").context["table"].paginated_rows
        return [row.record.installation.component.serial for row in rows]

    assert serials("") == serials("q=abcd") == ["B", "A"]
    assert serials("sort=removed_on") == ["A", "B"]
    assert serials("finding=confirmed") == serials("date_to=2021-01-01") == ["A"]
    assert serials("date_to=soon") == []
    assert serials("q=abcd&sort=removal_type") == ["A", "B"]  # a tie, broken by id
    assert serials("q=abcd&sort=-removal_type") == ["B", "A"]
    monkeypatch.setattr("fleet.pages.listing.FEW", 1)
    assert serials("q=abcd") == ["B", "A"]
