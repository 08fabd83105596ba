from datetime import date

import pytest

from fleet.models import Installation
from tests.support import install, remove


@pytest.fixture
def client(page_as, aircraft):
    install("A", "2020-01-01")
    return page_as("maintenance")


def test_it_leads_to_the_removal_form_with_what_was_typed(client):
    address = remove("A", "2021-01-01", serial_on="B", reason="Leak").get_absolute_url()
    for page in (address, f"{address}void/"):
        assert f"{address}undo-swap/" in client.get(page).text
    form = client.post(f"{address}undo-swap/", {"reason": "Wrong unit"}, follow=True).context["form"]
    values = [form[name].value() for name in ("aircraft", "removed_on", "reason", "serial_on")]
    assert values == ["G-ABCD", date(2021, 1, 1), "Leak", "B"]
    assert client.post(f"{address}undo-swap/", {"reason": "Wrong unit"}).url == "/removals/add/?aircraft=G-ABCD"
    assert Installation.objects.get().component.serial == "A"


@pytest.mark.parametrize(("replaced", "left"), [(True, 1), (False, 2)])
def test_it_asks_which_unit_went_on(client, replaced, left):
    address = f"{remove('A', '2021-01-01').get_absolute_url()}undo-swap/"
    fitted = install("B", "2021-01-01")
    assert list(client.post(address, {"reason": "Wrong unit"}).context["form"].errors) == ["replacement_id"]
    client.post(address, {"reason": "Wrong unit", "replacement_id": fitted.pk if replaced else 0})
    assert Installation.objects.filter(ended=False).count() == left


def test_a_refusal_says_why(client):
    address = f"{remove('A', '2021-01-01', serial_on='B').get_absolute_url()}undo-swap/"
    remove("B", "2021-02-01")
    assert "has since been removed" in client.post(address, {"reason": "Wrong unit"}).text
