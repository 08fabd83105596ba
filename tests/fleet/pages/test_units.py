"""What a swap and a unit's page hold, and how numbers are typed."""

from datetime import date, timedelta
from itertools import pairwise

import pytest
from django import forms
from django.utils import timezone

from fleet.models import Component, Defect, Finding, Installation, Removal, Repair
from fleet.pages.forms import Form
from fleet.verbs.notes import add_note
from tests.support import install, load, make, remove


def swap(stay, **values):
    return {"installation_id": stay.pk, "removed_on": "2021-06-01", "removal_type": "unscheduled"} | values


def test_a_swap_takes_a_used_spare_s_ages_and_names_it(aircraft, page_as):
    form = swap(install("1", "2021-01-01"), serial_on="SPARE", hours_at_install="9,000", cycles_at_install="3600")
    page = page_as("maintenance").post("/removals/add/", form, follow=True)
    fitted = Installation.objects.get(ended=False)
    assert (fitted.hours_at_install, fitted.cycles_at_install) == (9000, 3600)
    assert f'href="{fitted.get_absolute_url()}">PUMP S/N SPARE' in page.text


@pytest.mark.parametrize(
    ("values", "field"),
    [
        ({"serial_on": "KNOWN", "hours_at_install": "31000"}, "hours_at_install"),
        ({"serial_on": "OTHER", "hours_at_install": "310", "new_unit": "on"}, "new_unit"),
        ({"serial_on": "OTHER", "hours_at_install": "-1"}, "hours_at_install"),
        ({"hours_at_install": "310"}, "serial_on"),
    ],
)
def test_a_spare_s_ages_are_checked(aircraft, page_as, values, field):
    install("KNOWN", "2020-01-01", hours_at_install=0)
    remove("KNOWN", "2020-02-01")
    page = page_as("maintenance").post("/removals/add/", swap(install("1", "2021-01-01"), **values))
    assert list(page.context["form"].errors) == [field]
    assert Removal.objects.count() == 1


def test_the_timeline_shows_the_shop_and_a_photo(aircraft, page_as, mechanic):
    install("1", "2021-01-01")
    removal = remove("1", "2021-02-01")
    make(Finding, removal_id=removal.pk, outcome="confirmed", shop="Northside")
    make(Repair, part="PUMP", serial="1", repaired_on="2021-03-01", action="repair", shop="Southside")
    photo = add_note("removal", removal.pk, "", mechanic, ("seal.png", b"\x89PNG\r\n\x1a\n"))
    page = page_as("viewer").get(Component.objects.get().get_absolute_url()).text
    assert all(shown in page for shown in ("Northside", "Southside", f'<img src="/notes/{photo.pk}/file/"'))


def test_a_unit_with_2000_installations_has_a_small_page(aircraft, page_as):
    days = [date(2015, 1, 1) + timedelta(number) for number in range(2001)]
    rows = "".join(f"PUMP,1,G-ABCD,{on},{off},U\n" for on, off in pairwise(days))
    load("removals", f"pn,sn,ac,installed on,removed on,removal type\n{rows}")
    page = page_as("viewer").get(Component.objects.get().get_absolute_url())
    assert len(page.content) < 200_000
    assert "all installations" in page.text


def test_a_long_repeat_is_shown_a_page_at_a_time(aircraft, page_as):
    stamps = dict.fromkeys(("created_at", "updated_at"), timezone.now())
    days = (date(2021, 1, 1) + timedelta(number) for number in range(120))
    first, *_ = Defect.objects.bulk_create(
        Defect(aircraft=aircraft, reported_on=day, text="Pack fault", **stamps) for day in days
    )
    client = page_as("reliability")
    shown = [client.get(f"/repeats/{first.pk}/?page={page}").text.count('name="apart_ids"') for page in (1, 2, 3)]
    assert shown == [50, 50, 20]


class Figure(Form):
    value = forms.FloatField(min_value=1e-6)


@pytest.mark.parametrize(
    ("typed", "value"), [("9,000", 9000), ("1,490,000.5", 1_490_000.5), ("9 000", 9000), ("1.5", 1.5)]
)
def test_a_field_takes_a_number_as_pages_print_it(typed, value):
    form = Figure({"value": typed})
    assert form.is_valid()
    assert form.cleaned_data["value"] == value


@pytest.mark.parametrize("typed", ["1,5", "0,500", "12,34", "1.000,5", "1,0000"])
def test_a_decimal_comma_is_refused(typed):
    assert not Figure({"value": typed}).is_valid()


def test_an_error_quotes_no_exponent():
    assert Figure({"value": "0"}).errors["value"] == ["That is too small. Give a figure above zero."]
