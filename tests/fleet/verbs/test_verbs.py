from datetime import date, timedelta

import pytest
from django.core.exceptions import PermissionDenied, ValidationError
from django.db import IntegrityError, transaction

from fleet import verbs
from fleet.models import Aircraft, Component, Finding, Installation, Part, Removal, Repair
from fleet.records.history import history
from tests.support import SYSTEM, install, make, remove

pytestmark = pytest.mark.usefixtures("aircraft")


def refusal(action, *arguments, **values):
    with pytest.raises(ValidationError) as caught:
        action(*arguments, **values)
    faults = ValidationError(caught.value.update_error_dict({})).message_dict
    return {field: " ".join(texts) for field, texts in faults.items()}


def test_a_swap_ends_one_stay_and_begins_the_next_in_its_place():
    install("A", "2020-01-01", position="lh")
    remove("a", "2021-01-01", serial_on="b")
    (now_on,) = Installation.objects.filter(ended=False)
    assert (now_on.component.serial, now_on.place, now_on.installed_on) == ("B", "G-ABCD LH", date(2021, 1, 1))


def test_an_unseen_unit_is_taken_with_an_unknown_installation_date():
    removal = remove("X", "2021-01-01", part="NEW", aircraft="G-ABCD")
    assert (removal.installation.installed_on, removal.installation.ended) == (None, True)


@pytest.mark.parametrize(
    ("values", "field", "words"),
    [
        ({"removed_on": "2019-12-31"}, "removed_on", "before its installation"),
        ({"removed_on": date.today() + timedelta(days=2)}, "removed_on", "future"),
        ({"serial_on": "B"}, "serial_on", "installed on G-EFGH"),
        ({"aircraft": "G-EFGH"}, "serial", "installed on G-ABCD"),
        ({"hours_since_install": -1}, "hours_since_install", "negative"),
        ({"hours_since_install": float("nan")}, "hours_since_install", "too large"),
        ({"last_good_on": "2021-02-01"}, "last_good_on", "after its removal"),
    ],
)
def test_an_impossible_removal_names_its_field_and_writes_nothing(values, field, words):
    install("A", "2020-01-01")
    install("B", "2020-01-01", aircraft="G-EFGH")
    assert words in refusal(remove, "A", **{"removed_on": "2021-01-01"} | values)[field]
    assert not Removal.with_voided.exists()
    assert Installation.objects.filter(ended=False).count() == 2


@pytest.mark.parametrize("known", [True, False])
@pytest.mark.parametrize("serial_on", ["A", "B"])
def test_the_same_removal_twice_is_one_removal(known, serial_on):
    if known:
        install("A", "2020-01-01")
    first, second = (remove("A", "2021-01-01", aircraft="G-ABCD", serial_on=serial_on) for _ in range(2))
    assert first == second
    assert Installation.objects.count() == 2


def test_a_second_person_is_told_who_was_first(mechanic, engineer):
    install("A", "2020-01-01")
    remove("A", "2021-01-01", actor=mechanic)
    assert "as logged by maintenance" in refusal(remove, "A", "2021-01-01", actor=engineer)["installation"]


def test_a_backdated_stay_may_not_overlap_another():
    install("A", "2020-01-01")
    remove("A", "2021-01-01")
    assert "was on G-ABCD" in refusal(install, "A", "2020-06-01", aircraft="G-EFGH")["installed_on"]
    install("A", "2022-01-01")
    earlier = remove("A", "2021-06-01", installed_on="2021-02-01", aircraft="G-EFGH")
    assert earlier.installation.aircraft.registration == "G-EFGH"
    assert Installation.objects.get(ended=False).installed_on == date(2022, 1, 1)


def test_a_scrapped_unit_or_an_occupied_position_is_refused():
    install("A", "2020-01-01", position="1")
    make(Repair, part="PUMP", serial="B", repaired_on="2020-01-01", action="scrap")
    assert "scrapped" in refusal(install, "B", "2020-02-01")["serial"]
    assert "S/N A is installed there" in refusal(install, "C", "2020-02-01", position="1")["position"]


def test_a_correction_keeps_who_when_why_and_both_values(mechanic):
    install("A", "2020-01-01")
    removal = verbs.correct(remove("A", "2021-01-01"), {"removed_on": date(2021, 1, 2)}, "Misread the log", mechanic)
    change, creation = history(removal)
    assert (change.by, change.via, change.reason, creation.action) == (
        "maintenance",
        "page",
        "Misread the log",
        "created",
    )
    assert [(c.field, c.before, c.after) for c in change.changes] == [("removed_on", "2021-01-01", "2021-01-02")]
    assert "change_reason" in refusal(verbs.correct, removal, {"reason": "x"}, " ", mechanic)


def test_voiding_a_removal_puts_the_unit_back_unless_its_place_is_taken():
    install("A", "2020-01-01", position="1")
    verbs.void(remove("A", "2021-01-01"), "Wrong unit", SYSTEM)
    assert Installation.objects.get().ended is False
    removal = remove("A", "2021-02-01", serial_on="B")
    assert "cannot go back" in refusal(verbs.void, removal, "Wrong unit", SYSTEM)["__all__"]
    verbs.void(removal, "Never there", SYSTEM, with_stay=True)
    assert [stay.component.serial for stay in Installation.objects.all()] == ["B"]
    assert Removal.with_voided.count() == 2


def test_a_record_in_use_cannot_be_voided():
    install("A", "2020-01-01")
    assert (
        "Other records depend"
        in refusal(verbs.void, Aircraft.objects.get(registration="G-ABCD"), "Sold", SYSTEM)["__all__"]
    )


def test_the_shop_report_replaces_a_pending_finding_but_not_a_final_one():
    remove("A", "2021-01-01")
    for outcome in ("pending", "nff"):
        make(Finding, part="PUMP", serial="A", outcome=outcome)
    assert Finding.objects.get().outcome == "nff"
    assert "already has a finding" in refusal(make, Finding, part="PUMP", serial="A", outcome="confirmed")["removal"]


def test_limits_are_the_reliability_offices(mechanic, engineer):
    part = make(Part, mechanic, number="P")
    with pytest.raises(PermissionDenied):
        verbs.correct(part, {"interval": 100}, "Why not", mechanic)
    part = verbs.correct(part, {"mandatory_limit": 50}, "Directive", engineer)
    assert "mandatory limit" in refusal(verbs.correct, part, {"interval": 100}, "Longer", engineer)["interval"]
    assert (
        "still in hours" in refusal(verbs.correct, part, {"life_unit": "cycles"}, "Unit", engineer)["mandatory_limit"]
    )


def test_the_database_holds_the_invariants_too():
    stay = install("A", "2020-01-01")
    make(Part, number="P", mandatory_limit=50)
    stay.pk = None
    for write in (stay.save, lambda: Part.objects.update(interval=60), lambda: Component.objects.update(serial=None)):
        with pytest.raises(IntegrityError), transaction.atomic():
            write()


@pytest.mark.parametrize("change", [{"life_starts": "installation"}, {"life_unit": "cycles", "mandatory_limit": 900}])
def test_a_mechanic_cannot_move_a_limit_by_recounting_life(mechanic, engineer, change):
    limited, free = make(Part, number="LLP", life_starts="new", mandatory_limit=900), make(Part, number="FREE")
    with pytest.raises(PermissionDenied):
        verbs.correct(limited, change, "Recount", mechanic)
    assert verbs.correct(free, {"life_starts": "new"}, "Recount", mechanic).life_starts == "new"
    assert verbs.correct(limited, {"life_starts": "overhaul"}, "Recount", engineer).life_starts == "overhaul"


def test_what_is_sent_again_after_its_correction_is_not_added_again():
    swap = {"aircraft": "G-ABCD", "position": "1", "serial_on": "B"}
    removal = remove("A", "2021-03-01", **swap)
    for day in (27, 26):
        verbs.correct(removal, {"removed_on": date(2021, 2, day)}, "Tech log", SYSTEM)
    assert remove("A", "2021-03-01", **swap) == Removal.objects.get()
    assert Installation.objects.count() == 2

    sent = {"part": "PUMP", "serial": "A", "repaired_on": "2021-04-01", "cost": 100}
    verbs.correct(repair := make(Repair, **sent), {"cost": 150, "repaired_on": date(2021, 4, 2)}, "Invoice", SYSTEM)
    assert make(Repair, **sent) == repair != make(Repair, **sent | {"cost": 101})


def test_a_real_removal_on_a_day_that_was_once_logged_in_error_is_kept():
    verbs.correct(remove("A", "2021-03-01"), {"removed_on": date(2021, 1, 1)}, "Tech log", SYSTEM)
    install("A", "2021-02-01")
    remove("A", "2021-03-01")
    assert Removal.objects.count() == 2
