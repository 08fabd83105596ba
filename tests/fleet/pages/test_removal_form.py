import pytest

from fleet.models import Installation, Removal
from tests.support import install

URL = "/removals/add/"


@pytest.fixture
def entry(aircraft):
    stay = install("A", "2020-01-01", position="LH", hours_at_install=50)
    return {"aircraft": "G-ABCD", "installation_id": stay.pk, "removed_on": "2020-01-11", "removal_type": "unscheduled"}


def test_ages_are_filled_in_from_utilisation(page_as, entry):
    form = page_as("maintenance").get(f"{URL}ages/", entry).context["form"]
    assert [
        form[name].value()
        for name in ("hours_since_install", "cycles_since_install", "hours_since_new", "cycles_since_new")
    ] == [100, 40, 150, None]


def test_only_an_age_that_was_typed_is_stored(page_as, entry):
    ages = {
        "hours_since_install": 100,
        "shown_hours_since_install": 100,
        "cycles_since_install": 41,
        "shown_cycles_since_install": 40,
    }
    page_as("maintenance").post(URL, entry | ages)
    removal = Removal.objects.get()
    assert (removal.hours_since_install, removal.cycles_since_install, removal.delay_minutes) == (None, 41, 0)


def test_an_impossible_entry_loses_nothing_typed(page_as, entry):
    response = page_as("maintenance").post(
        URL, entry | {"removed_on": "2019-01-01", "reason": "Grinding noise", "serial_on": "B7"}
    )
    assert "before its installation" in response.context["form"].errors["removed_on"][0]
    assert all(
        text in response.text
        for text in ("Grinding noise", 'value="B7"', f'value="{entry["installation_id"]}" checked')
    )
    assert Installation.objects.count() == 1


def test_a_double_submit_makes_one_removal(page_as, entry):
    client = page_as("maintenance")
    first, second = (client.post(URL, entry | {"serial_on": "B"}) for _ in range(2))
    assert first.url == second.url == Removal.objects.get().get_absolute_url()


def test_an_unlisted_unit_needs_its_numbers(page_as, entry):
    client, entry = page_as("maintenance"), entry | {"installation_id": "unlisted"}
    assert set(client.post(URL, entry).context["form"].errors) == {"part", "serial"}
    client.post(URL, entry | {"part": "valve", "serial": "007"})
    assert str(Removal.objects.get()) == "VALVE S/N 007 off G-ABCD"
