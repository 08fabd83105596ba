from datetime import date, timedelta

import pytest
from django.core.exceptions import ValidationError
from django.utils import timezone

from fleet import verbs
from fleet.models import Installation, Removal, Utilisation
from fleet.records.doubts import doubts_about
from tests.support import SYSTEM, install, make, remove

DAY = date(2021, 1, 1)


@pytest.fixture
def removal(aircraft):
    install("A", "2020-01-01")
    return remove("A", "2020-01-11", hours_since_install=9000, confirmed_on=DAY)


@pytest.mark.parametrize(
    ("change", "confirmed_on"),
    [
        ({"hours_since_install": 9001}, None),
        ({"removed_on": date(2020, 1, 12)}, None),
        ({"hours_since_install": 9000, "reason": "Leak"}, DAY),
        ({"hours_since_install": 9001, "confirmed_on": DAY}, DAY),
    ],
)
def test_a_confirmation_holds_for_the_figures_that_it_was_given(removal, change, confirmed_on):
    verbs.correct(removal, change, "Tech log", SYSTEM)
    assert Removal.objects.get().confirmed_on == confirmed_on


def test_a_finished_installation_and_its_removal_share_a_confirmation(removal):
    stay = verbs.correct(removal.installation, {"position": "LH"}, "Tech log", SYSTEM)
    assert not doubts_about(stay)
    stay = verbs.correct(stay, {"installed_on": date(2020, 1, 2)}, "Tech log", SYSTEM)
    assert Removal.objects.get().confirmed_on is None
    assert doubts_about(stay)
    assert not doubts_about(verbs.confirm(stay, SYSTEM))


@pytest.mark.parametrize(("ages", "doubted"), [({}, False), ({"hours_since_install": 90_000}, True)])
def test_a_confirmed_age_outlasts_a_removal_that_states_none(aircraft, ages, doubted):
    install("A", "2020-01-01", hours_since_install=9000, as_of="2020-01-05", confirmed_on=DAY)
    assert bool(doubts_about(remove("A", "2020-01-11", **ages))) is doubted


def test_changing_a_total_clears_its_confirmation(aircraft):
    totals = make(Utilisation, aircraft="G-ABCD", date="2024-01-02", hours=99_000, confirmed_on="2024-01-02")
    assert verbs.correct(totals, {"hours": 98_000}, "Tech log", SYSTEM).confirmed_on is None


def test_a_retry_revives_no_confirmation(removal):
    verbs.correct(removal.installation, {"installed_on": date(2020, 1, 2)}, "Tech log", SYSTEM)
    assert remove("A", "2020-01-11", hours_since_install=9000, confirmed_on=DAY) == removal
    assert Removal.objects.get().confirmed_on is None


@pytest.mark.parametrize("model", [Installation, Removal, Utilisation])
def test_a_confirmation_cannot_be_in_the_future(removal, model):
    with pytest.raises(ValidationError, match=r"confirmed_on.*in the future"):
        verbs.correct(model.objects.first(), {"confirmed_on": timezone.localdate() + timedelta(1)}, "Soon", SYSTEM)
