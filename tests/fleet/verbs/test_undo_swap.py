from datetime import date, timedelta

import pytest
from django.core.exceptions import ValidationError
from django.db.models import F

from fleet import verbs
from fleet.models import Change, Finding, Installation, Removal, Repair
from fleet.records.history import history
from tests.support import SYSTEM, install, load, make, remove

pytestmark = pytest.mark.usefixtures("aircraft")
DAY = "2021-01-01"


def installed():
    return sorted(Installation.objects.filter(ended=False).values_list("component__serial", flat=True))


def undo(removal, **choice):
    return verbs.undo_swap(removal, "Wrong unit", SYSTEM, **choice)


@pytest.mark.parametrize("position", ["", "LH"])
@pytest.mark.parametrize("fitted", [{"serial_on": "B"}, {"serial_on": "B", "part_on": "PUMP-2"}, {"serial_on": "A"}])
def test_the_whole_swap_is_undone_once(mechanic, position, fitted):
    stay = install("A", "2020-01-01", position=position)
    removal = remove("A", DAY, **fitted)
    replacement = Installation.objects.get(ended=False)
    finding = make(Finding, removal_id=removal.pk, outcome="nff")
    verbs.undo_swap(removal, "Wrong unit", mechanic)
    assert [(one, one.ended) for one in Installation.objects.all()] == [(stay, False)]
    for record in (removal, finding, replacement):
        entry = history(record)[0]
        assert (entry.action, entry.by, entry.reason) == ("voided", "maintenance", "Wrong unit")
    changes = Change.objects.count()
    assert undo(removal).voided_at
    assert Change.objects.count() == changes


def test_other_swaps_of_that_day_are_left_alone():
    for serial in "ABC":
        install(serial, "2020-01-01")
    without_replacement = remove("C", DAY)
    remove("A", DAY, serial_on="X")
    undo(remove("B", DAY, serial_on="Y"))
    undo(without_replacement)
    assert installed() == ["B", "C", "X"]


def test_a_swap_is_found_after_its_date_is_corrected():
    install("A", "2020-01-01")
    undo(verbs.correct(remove("A", DAY, serial_on="B"), {"removed_on": date(2020, 12, 30)}, "Tech log", SYSTEM))
    assert installed() == ["A"]


def test_the_second_swap_of_a_day_is_undone_before_the_first():
    install("A", "2020-01-01", position="LH")
    first = remove("A", DAY, serial_on="B")
    undo(remove("B", DAY, serial_on="C"))
    assert installed() == ["B"]
    undo(first)
    assert installed() == ["A"]


def test_an_unlisted_unit_does_not_go_back_on():
    undo(remove("A", DAY, aircraft="G-ABCD", installed_on="2020-01-01", serial_on="B"))
    assert not Installation.objects.exists()


def test_a_position_tells_which_unit_went_on():
    install("A", "2020-01-01", position="LH")
    install("F", DAY, position="LH", part="FAN")
    removal = remove("A", DAY)
    install("B", DAY, position="LH")
    undo(removal)
    assert installed() == ["A", "F"]


def test_an_imported_swap_is_undone():
    rows = "P/N,S/N,Aircraft,Position,Installed on,Removal date,Type\n"
    load("removals", f"{rows}PUMP,A,G-ABCD,LH,2020-01-01,{DAY},U\nPUMP,Z,G-ABCD,RH,2020-01-01,{DAY},U")
    install("B", DAY, position="LH")
    undo(Removal.objects.get(installation__position="LH"))
    assert installed() == ["A"]
    assert Installation.objects.count() == 2


@pytest.mark.parametrize(("chosen", "left"), [("B", ["A", "C"]), (None, ["A", "B", "C"])])
def test_it_asks_where_the_records_do_not_tell(chosen, left):
    other = install("A", "2020-01-01")
    removal = remove("A", DAY)
    fitted = {serial: install(serial, DAY).pk for serial in "BC"}
    for choice in ({}, {"replacement_id": other.pk}):
        with pytest.raises(ValidationError, match=r"Say which unit.*S/N B.*S/N C"):
            undo(removal, **choice)
    undo(removal, replacement_id=fitted.get(chosen), no_replacement=chosen is None)
    assert installed() == left


def test_a_swap_stamped_by_the_first_release_is_asked_about():
    install("A", "2020-01-01")
    removal = remove("A", DAY, serial_on="B", part_on="PUMP-2")
    Installation.objects.filter(ended=False).update(created_at=F("created_at") + timedelta(milliseconds=5))
    with pytest.raises(ValidationError, match="S/N B"):
        undo(removal)


@pytest.mark.parametrize(
    ("later", "why"),
    [
        (lambda: remove("B", "2021-02-01"), "S/N B, which went on, has since been removed"),
        (lambda: install("A", "2021-02-01", "G-EFGH"), "S/N A has since been installed on G-EFGH"),
        (lambda: install("A", None, "G-EFGH"), "S/N A is installed on G-EFGH"),
        (lambda: make(Repair, part="PUMP", serial="A", repaired_on=DAY), "S/N A has a repair"),
        (lambda: make(Repair, part="PUMP", serial="B", repaired_on=DAY, place="on_wing"), "S/N B has a repair"),
    ],
)
def test_later_records_stop_it_and_nothing_changes(later, why):
    install("A", "2020-01-01")
    removal = remove("A", DAY, serial_on="B")
    make(Finding, removal_id=removal.pk, outcome="nff")
    later()
    before = installed(), Change.objects.count()
    with pytest.raises(ValidationError, match=why):
        undo(removal)
    assert (installed(), Change.objects.count()) == before


def test_plain_voiding_does_not_leave_two_units_installed():
    install("A", "2020-01-01")
    with pytest.raises(ValidationError, match=r"S/N B went on in its place.*Wrong unit"):
        verbs.void(remove("A", DAY, serial_on="B"), "Mistake", SYSTEM)
    assert installed() == ["B"]
