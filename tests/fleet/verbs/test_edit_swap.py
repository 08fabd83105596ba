"""A swap is shown, edited and undone as one."""

from datetime import date

import pytest
from django.core.exceptions import ValidationError

from fleet import verbs
from fleet.models import Component, Installation, Part, Removal
from fleet.records.whereabouts import units_on
from fleet.verbs.by_name import amend
from tests.support import SYSTEM, install, load, make, remove

pytestmark = pytest.mark.usefixtures("aircraft")
DAY = date(2021, 1, 1)
EARLIER = date(2020, 12, 1)
LATER = date(2021, 2, 1)
IN_ENGINE = {"parent_part": "ENGINE", "parent_serial": "E1"}


def fitted():
    return Installation.objects.get(ended=False, component__part__number="PUMP")


def dates():
    return Removal.objects.get().removed_on, fitted().installed_on


def places():
    return [stay.place for stay in Installation.objects.filter(component__part__number="PUMP").order_by("pk")]


def edit(record, **changes):
    return amend(record, changes, "Tech log", SYSTEM)


def as_shown(client, record):
    form = client.get(f"{record.get_absolute_url()}correct/").context["form"]
    data = {field.name: field.value() for field in form if field.value() not in (None, False)}
    return data | {f"initial-{name}": data.get(name, "") for name in form.borrowed} | {"change_reason": "Tech log"}


@pytest.fixture
def swap():
    install("A", "2020-01-01", position="LH")
    return remove("A", DAY, serial_on="B")


@pytest.mark.parametrize("serial_on", ["A", "B"])
def test_either_half_takes_the_other_to_its_date(serial_on):
    install("A", "2020-01-01")
    removal = remove("A", DAY, serial_on=serial_on)
    for day in (LATER, EARLIER):
        edit(removal, removed_on=day)
        assert dates() == (day, day)
    for day in (LATER, DAY):
        edit(fitted(), installed_on=day)
        assert dates() == (day, day)


def test_any_of_its_records_takes_the_others_to_its_place(swap, api_as):
    reply = api_as("maintenance").patch(f"/api/v1/removals/{swap.pk}/", {"aircraft": "G-EFGH", "position": "rh"})
    assert (reply.json()["position"], places()) == ("RH", ["G-EFGH RH"] * 2)
    edit(fitted(), position="C")
    assert places() == ["G-EFGH C"] * 2
    edit(swap.installation, aircraft="G-ABCD")
    assert places() == ["G-ABCD C"] * 2


def test_a_gap_can_be_stated_and_is_then_kept(swap, api_as):
    changes = {"installed_on": LATER, "this_half_only": True}
    assert api_as("maintenance").patch(f"/api/v1/installations/{fitted().pk}/", changes).status_code == 200
    edit(swap, removed_on=EARLIER)
    assert dates() == (EARLIER, LATER)


def test_nothing_moves_if_the_other_half_cannot(swap):
    remove("B", "2021-01-15")
    with pytest.raises(ValidationError, match=r"other half of the swap, PUMP S/N B.*before its installation"):
        edit(swap, removed_on=LATER)
    assert Removal.objects.get(pk=swap.pk).removed_on == DAY


def test_a_late_retry_does_not_move_it_back(swap):
    edit(swap, removed_on=LATER, position="RH")
    assert remove("A", DAY, serial_on="B") == swap
    assert (dates(), places()) == ((LATER, LATER), ["G-ABCD RH"] * 2)


@pytest.mark.parametrize(("position", "quantity", "moved"), [("LH", 2, LATER), ("", 1, LATER), ("", 2, DAY)])
def test_an_imported_swap_moves_where_the_records_leave_no_doubt(position, quantity, moved):
    make(Part, number="PUMP", quantity_per_aircraft=quantity)
    header = "part,serial,aircraft,position,installed_on"
    load("removals", f"{header},removed_on,removal_type\nPUMP,A,G-ABCD,{position},2020-01-01,{DAY},U")
    load("installed", f"{header}\nPUMP,B,G-ABCD,{position},{DAY}")
    edit(Removal.objects.get(), removed_on=LATER)
    assert dates() == (LATER, moved)


def test_each_page_shows_the_other_half_and_a_stale_form_keeps_the_new_place(swap, page_as):
    client = page_as("maintenance")
    assert f'href="{fitted().get_absolute_url()}">PUMP S/N B' in client.get(swap.get_absolute_url()).text
    assert f'href="{swap.get_absolute_url()}">PUMP S/N A' in client.get(fitted().get_absolute_url()).text
    shown = as_shown(client, swap)
    address = f"{swap.get_absolute_url()}correct/"
    client.post(address, shown | {"position": "RH"})
    client.post(address, shown | {"removed_on": LATER})
    assert (dates(), places()) == ((LATER, LATER), ["G-ABCD RH"] * 2)


def test_a_module_is_swapped_in_the_shop_and_the_swap_is_edited(page_as):
    client = page_as("maintenance")
    install("E1", "2020-01-01", part="ENGINE")
    install("E2", "2020-01-01", part="ENGINE")
    module = make(Installation, part="PUMP", serial="A", installed_on="2020-01-01", **IN_ENGINE)
    remove("E1", "2020-12-15", "scheduled", part="ENGINE")
    assert "in S/N E1" in client.get(f"/removals/add/?installation={module.pk}").text
    entry = {"installation_id": module.pk, "removed_on": DAY, "removal_type": "scheduled", "serial_on": "B"}
    assert client.post("/removals/add/", entry).status_code == 302
    removal = module.removal
    changes = {"removed_on": EARLIER, "parent_serial": "E2"}
    client.post(f"{removal.get_absolute_url()}correct/", as_shown(client, removal) | changes)
    assert (fitted().installed_on, places()) == (EARLIER, ["ENGINE S/N E2"] * 2)
    (now,) = units_on([fitted().component_id], DAY).values()
    assert (now.registration, now.ages["hours_since_install"]) == ("G-ABCD", 310)


def test_wrong_unit_leaves_no_ghost_and_keeps_what_was_known():
    make(Component, part=make(Part, number="PUMP").number, serial="SPARE")
    for unit_on in ({"serial_on": "SPARE"}, {"serial_on": "X"}, {"serial_on": "X", "part_on": "FAN"}):
        verbs.undo_swap(remove("A", DAY, aircraft="G-ABCD", **unit_on), "Wrong unit", SYSTEM)
        assert [str(one) for one in (*Part.objects.all(), *Component.objects.all())] == ["PUMP", "PUMP S/N SPARE"]
